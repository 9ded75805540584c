"""One matrix that is changed again and again, by our update and by its peers."""

import numpy as np
import scipy.linalg

from vision_app import grassmann


class Updates:
    """Each method has its own float64 factors of the same matrix, in Fortran order."""

    def __init__(self, n: int, p: int) -> None:
        self._random = np.random.default_rng(0)
        Q, R = scipy.linalg.qr(self._random.standard_normal((p, n)).T, mode="economic")
        self.U, self.W = Q.copy(order="F"), R.copy()
        self.Q, self.R = np.asfortranarray(Q), np.asfortranarray(R)
        left, self.s, self.Vt = np.linalg.svd(R)
        self.left, self._spare = (np.empty((n, p + 1), order="F") for _ in range(2))
        np.matmul(Q, left, out=self.left[:, :p])

    def draw(self) -> None:
        """A new a and b. One that was used already would lie almost inside the subspace."""
        n, p = self.U.shape
        self.a, self.b = self._random.standard_normal(n), self._random.standard_normal(p) / p
        self._consumed = self.a.copy(), self.b.copy()  # SciPy overwrites these too

    def ours(self) -> None:
        grassmann.rank_one_update(self.U, self.W, self.a, self.b, overwrite=True)

    def scipy_qr(self) -> None:
        self.Q, self.R = scipy.linalg.qr_update(
            self.Q, self.R, *self._consumed, overwrite_qruv=True, check_finite=False
        )

    def brand_svd(self) -> None:
        """Append q, take the SVD of a (p+1)×p core, and rotate all columns by its left factor."""
        U, q = self.left[:, :-1], self.left[:, -1]
        inside = U.T @ self.a
        np.subtract(self.a, U @ inside, out=q)
        outside = np.linalg.norm(q)
        q /= outside
        core = np.outer(np.append(inside, outside), self.Vt @ self.b)
        core[:-1] += np.diag(self.s)
        rotation, self.s, right = np.linalg.svd(core, full_matrices=False)
        np.matmul(rotation.T, self.left.T, out=self._spare[:, :-1].T)
        self.left, self._spare, self.Vt = self._spare, self.left, right @ self.Vt
