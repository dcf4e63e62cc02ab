"""Weighted moments and Mahalanobis distances, each as one matrix product.

With z = (1, x), the weighted mean M of z z' holds both the mean and the covariance of x. Its
determinant is the covariance's, and z' inv(M) z is 1 plus the squared Mahalanobis distance.
"""

import numpy as np

from bril_core.types import Array

#: Products are stored only up to this many per sample, which keeps memory linear in the input.
_MOST_PRODUCTS = 64
#: What is added to a diagonal, relative to its size, to keep a matrix from being singular.
RIDGE = 1e-12


def mean_and_covariance(data: Array) -> tuple[Array, Array]:
    """Returns the maximum-likelihood normal. A constant column has a variance of exactly 0."""
    centred = data - data[0]
    shift = np.full(len(data), 1 / len(data)).dot(centred)
    centred -= shift
    return data[0] + shift, centred.T.dot(centred) / len(data)


class Moments:
    """For (n, p) samples near the origin and of about unit spread."""

    def __init__(self, data: Array) -> None:
        n, self.side = len(data), data.shape[1] + 1
        self.rows = np.ones((self.side, n))
        self.rows[1:] = data.T
        self.products = None
        if self.side**2 <= _MOST_PRODUCTS:
            self.products = (self.rows[:, None] * self.rows).reshape(-1, n)
        self._ridge = RIDGE * np.eye(self.side)

    def sums(self, weights: Array) -> Array:
        """Returns (s, p + 1, p + 1) sums of z z' under (s, n) weights, nudged away from
        singular."""
        if self.products is None:
            sums = np.stack([(self.rows * w) @ self.rows.T for w in weights])
        else:
            sums = (weights @ self.products.T).reshape(-1, self.side, self.side)
        return sums + self._ridge * (sums + sums[:, :1, :1] + 1e-100)

    def forms(self, matrices: Array) -> Array:
        """Returns (s, n) values of z' A z, for (s, p + 1, p + 1) matrices A."""
        if self.products is None:
            return np.stack([((each @ self.rows) * self.rows).sum(axis=0) for each in matrices])
        return matrices.reshape(len(matrices), -1) @ self.products
