import numpy as np

from bril_core import hookimpl


def box(points, data):
    """Smallest share of the samples to one side of the point, along any axis."""
    axes = list(zip(np.sort(data.T), points.T, strict=True))
    below = [column.searchsorted(x, "right") for column, x in axes]
    above = [len(column) - column.searchsorted(x) for column, x in axes]
    return np.min(below + above, axis=0) / len(data)


def jarque_bera(data, center):
    """Jarque-Bera test of each axis, with a Bonferroni correction."""
    z = (data - data.mean(axis=0)) / np.maximum(data.std(axis=0), 1e-12)
    scores = len(z) * ((z**3).mean(axis=0) ** 2 / 6 + ((z**4).mean(axis=0) - 3) ** 2 / 24)
    return min(1.0, len(scores) * np.exp(-scores.max() / 2))


@hookimpl
def bril_depths():
    return {"box": box}


@hookimpl
def bril_normality_tests():
    return {"jarque_bera": jarque_bera}
