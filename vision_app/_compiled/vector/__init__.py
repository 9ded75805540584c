"""Vector code for Numba kernels. `lanes` has the functions; the other modules compile them."""
