"""Figures, the HTML report and the notebook explorer.

Names load on first use: every `bril` command imports this package, and few of them draw.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bril_widgets.explorer.entry import explore
    from bril_widgets.pages.contests import compare_methods
    from bril_widgets.pages.methods import methods_paragraph
    from bril_widgets.pages.report import report, save_report
    from bril_widgets.plots import (
        plot_bootstrap,
        plot_corrected,
        plot_depth,
        plot_distances,
        plot_drift,
        plot_errors,
        plot_estimates,
        plot_groups,
        plot_iterations,
        plot_map,
        plot_normality,
        plot_p_values,
        plot_pursuit,
        plot_raw,
        plot_regions,
        plot_timeline,
        plot_unimodality,
    )

__all__ = [
    "compare_methods",
    "explore",
    "methods_paragraph",
    "plot_bootstrap",
    "plot_corrected",
    "plot_depth",
    "plot_distances",
    "plot_drift",
    "plot_errors",
    "plot_estimates",
    "plot_groups",
    "plot_iterations",
    "plot_map",
    "plot_normality",
    "plot_p_values",
    "plot_pursuit",
    "plot_raw",
    "plot_regions",
    "plot_timeline",
    "plot_unimodality",
    "report",
    "save_report",
]

_HOMES = {
    "compare_methods": "pages.contests",
    "explore": "explorer.entry",
    "methods_paragraph": "pages.methods",
    "report": "pages.report",
    "save_report": "pages.report",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'plots')}"), name)


def __dir__() -> list[str]:
    return __all__
