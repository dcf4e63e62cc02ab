"""What BRIL is compared with. Each clusterer's estimate is the centre of its largest cluster.

They come from libraries, and choose their own parameters from the data as the paper's did.
"""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from importlib.util import find_spec

import numpy as np

from bril_core import BrilWarning
from bril_core.types import Array

#: An eye with fewer samples than this is left out: a line through them would be no estimate.
_FEWEST = 10


def _largest(data: Array, labels: Array) -> Array:
    if labels.max() < 0:
        return data.mean(axis=0)
    return data[labels == np.bincount(labels[labels >= 0]).argmax()].mean(axis=0)


def _by_silhouette(data: Array, distances: Array, partitions: Iterable[Array]) -> Array:
    from sklearn.metrics import silhouette_score

    def score(labels: Array) -> float:
        proper = 1 < len(np.unique(labels)) < len(labels)
        return float(silhouette_score(distances, labels, metric="precomputed")) if proper else -1

    return _largest(data, max(partitions, key=score))


def _distances(data: Array) -> Array:
    from scipy.spatial.distance import cdist

    return cdist(data, data)


def pam(data: Array) -> Array:
    """k-medoids, with k from 2 to 9 by silhouette."""
    import kmedoids

    distances = _distances(data)
    fits = (kmedoids.fasterpam(distances, k, random_state=0, n_cpu=1) for k in range(2, 10))
    return _by_silhouette(data, distances, (fit.labels.astype(int) for fit in fits))


def gaussian_mixture(data: Array) -> Array:
    """A Gaussian mixture, with 1 to 9 components by BIC."""
    from sklearn.mixture import GaussianMixture

    fits = (GaussianMixture(k, random_state=0).fit(data) for k in range(1, 10))
    best = min(fits, key=lambda fit: fit.bic(data))
    return best.means_[best.weights_.argmax()]


def dbscan(data: Array) -> Array:
    """DBSCAN, its radius by silhouette among quantiles of the 10th neighbour's distance."""
    from sklearn.cluster import DBSCAN

    distances = _distances(data)
    radii = np.quantile(np.partition(distances, 10, axis=1)[:, 10], np.linspace(0.3, 0.95, 8))
    fits = (DBSCAN(max(r, 1e-12), min_samples=10, metric="precomputed") for r in radii)
    return _by_silhouette(data, distances, (fit.fit_predict(distances) for fit in fits))


def hdbscan(data: Array) -> Array:
    """HDBSCAN, with clusters of 25 samples or more."""
    from sklearn.cluster import HDBSCAN

    return _largest(data, HDBSCAN(min_cluster_size=25, copy=True).fit_predict(data))


def mean_shift(data: Array) -> Array:
    """Mean shift, as wide as the usual distance to the nearest tenth of the samples."""
    from sklearn.cluster import MeanShift

    # The median, as scikit-learn's own rule takes the mean, which outliers inflate many times.
    tenth = len(data) // 10
    width = 2 * np.median(np.partition(_distances(data), tenth, axis=1)[:, tenth])
    return (
        MeanShift(bandwidth=width, bin_seeding=True, min_bin_freq=3).fit(data).cluster_centers_[0]
    )


def _bisquare_line(x: Array, y: Array) -> Array:
    """The offset and the gain of y against x."""
    from statsmodels.robust.norms import TukeyBiweight
    from statsmodels.robust.robust_linear_model import RLM

    with warnings.catch_warnings():
        # A fit that has not converged still gives its map, and is judged by that.
        warnings.simplefilter("ignore")
        return RLM(y, np.column_stack([np.ones(len(x)), x]), TukeyBiweight()).fit().params


def robust_regression(gaze: Array, targets: Array) -> Callable[[Array], Array]:
    """A bisquare regression on each axis over all samples (Frank, Vul and Saxe, 2012)."""
    offset, gain = np.transpose(list(map(_bisquare_line, targets.T, gaze.T)))
    return lambda raw: (raw - offset) / gain


def bisquare(gaze: Array, targets: Array) -> Callable[[Array], Array] | None:
    """Returns the map from a regression of the target on gaze, or None with too few samples.

    Labs use this on infants, and it is the baseline of protocols E to J. An axis on which the
    targets do not vary gets an offset alone. On the infants this direction harms fewer recordings
    than that of `robust_regression`, so it is the harder rival.
    """
    seen = np.isfinite(gaze + targets).all(axis=1)
    if seen.sum() < _FEWEST:
        return None
    lines = [
        _bisquare_line(raw, shown) if np.ptp(shown) else np.array([np.median(shown - raw), 1.0])
        for raw, shown in zip(gaze[seen].T, targets[seen].T, strict=True)
    ]
    offset, gain = np.transpose(lines)
    return lambda raw: offset + gain * raw


def mean(data: Array) -> Array:
    """The plain mean."""
    return data.mean(axis=0)


def locators() -> dict[str, Callable[[Array], Array]]:
    """Every baseline that estimates a mode, by its name in the tables."""
    if not (has_pam := find_spec("kmedoids") is not None):
        message = "PAM is left out: it needs kmedoids, from BRIL's `bench` extra."
        warnings.warn(message, BrilWarning, stacklevel=2)
    return {
        **({"PAM": pam} if has_pam else {}),
        "Gaussian mixture": gaussian_mixture,
        "DBSCAN": dbscan,
        "HDBSCAN": hdbscan,
        "Mean shift": mean_shift,
        "Coordinate-wise median": partial(np.median, axis=0),
        "Mean": mean,
    }
