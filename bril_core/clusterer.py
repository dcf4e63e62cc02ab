"""BRIL as a scikit-learn clusterer, which the paper's conclusion calls BRIC."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

from bril_core.algorithm.estimate import Choice, bril
from bril_core.numerics.space import as_floats


@dataclass(eq=False, repr=False)
class BRIC(ClusterMixin, BaseEstimator):
    """Bootstrap and Refine Iterative Clustering: needs no number of clusters, and labels noise -1.

    The parameters are those of `bril`. Lower `min_unassigned` to find clusters that together hold
    under a tenth of the samples.

    Attributes:
        labels_: (n,) each sample's cluster; -1 for noise and for rows with NaN or a mask.
        cluster_centers_: (k, p).
        mode_: (p,) the main cluster's centre.
        result_: The whole `Result`.
    """

    locator: Choice = "projection"
    unimodality: Choice = "dip"
    scatter: Choice = "mcd"
    normality: Choice = "mardia"
    max_iterations: int | None = None
    consolidate: bool = True
    random_state: Any = 0
    _: KW_ONLY
    center: Choice | None = None
    trim: float = 0.5
    alpha_unimodality: float = 0.05
    alpha_normality: float = 0.05
    min_size: int | None = None
    min_unassigned: float = 0.1

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: ArrayLike, y: Any = None) -> "BRIC":
        """Cluster (n, p) samples. `y` is ignored. Returns the fitted clusterer itself."""
        if isinstance(X, np.ma.MaskedArray):  # scikit-learn would drop the mask
            X = as_floats(X, "X")
        data = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan")
        self.result_ = bril(data, **self.get_params(deep=False))
        self.labels_ = self.result_.labels
        self.cluster_centers_ = np.array([group.center for group in self.result_.groups])
        self.mode_ = self.result_.mode
        return self
