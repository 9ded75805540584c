"""SOAP, by N. Vyas and others: Adam along the principal axes of a layer's gradients.

The features are strongly correlated, so Adam alone needs several times the steps.
"""

import numpy as np

_MOMENTUM, _MEMORY = 0.95, 0.99
_STEPS_BETWEEN_AXES = 20


class Soap:
    def __init__(self, rows: int, columns: int) -> None:
        self._steps = 0
        self._drift, self._spread = np.zeros((2, rows, columns))
        self._products = [np.zeros((side, side)) for side in (rows, columns)]
        self._axes = [np.eye(side) for side in (rows, columns)]

    def direction(self, gradient: np.ndarray) -> np.ndarray:
        """The step to take against this gradient, for a rate of 1."""
        self._steps += 1
        fresh = max(1 - _MEMORY, 1 / self._steps)
        for product, side in zip(self._products, (gradient, gradient.T), strict=True):
            product += fresh * (side @ side.T - product)
        if self._steps % _STEPS_BETWEEN_AXES == 1:
            self._axes = [np.linalg.eigh(product)[1] for product in self._products]
        left, right = self._axes
        self._drift += (1 - _MOMENTUM) * (gradient - self._drift)
        self._spread += fresh * ((left.T @ gradient @ right) ** 2 - self._spread)
        scaled = left.T @ self._drift @ right / (np.sqrt(self._spread) + 1e-9)
        return left @ scaled.clip(-3, 3) @ right.T
