"""How kernels are compiled, cached and threaded, and their vector code."""
