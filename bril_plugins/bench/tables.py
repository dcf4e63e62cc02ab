"""A benchmark's results, with 95% confidence intervals, as text, CSV and plots."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import text
from bril_core.files import atomic_path, write_text

_Z = 1.96


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% confidence interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        if not self.low <= self.high:
            return text.number(self.value)
        size = max(abs(self.value), self.high - self.low) or 1.0
        digits = min(max(2 - math.floor(math.log10(size)), 0), 4)
        return f"{self.value:.{digits}f} [{self.low:.{digits}f}, {self.high:.{digits}f}]"


def mean(values: ArrayLike, least: float = 0.0) -> Estimate:
    """The mean of values that cannot be below `least`, with Student's interval."""
    from scipy.special import stdtrit

    x = np.asarray(values, dtype=float)
    x = x[np.isfinite(x)]
    if len(x) < 2:
        return Estimate(float(x[0]) if len(x) else math.nan, math.nan, math.nan)
    half = stdtrit(len(x) - 1, 0.975) * x.std(ddof=1) / np.sqrt(len(x))
    return Estimate(float(x.mean()), float(max(x.mean() - half, least)), float(x.mean() + half))


def median(values: ArrayLike) -> Estimate | None:
    """The median, with an interval from its order statistics; None of no values."""
    from scipy.stats import binom

    x = np.sort(np.asarray(values, dtype=float))
    if not len(x):
        return None
    rank = int(binom.ppf(0.025, len(x), 0.5))
    low, high = (x[rank - 1], x[-rank]) if rank else (math.nan, math.nan)
    return Estimate(float(np.median(x)), float(low), float(high))


def percent(successes: ArrayLike) -> Estimate | None:
    """A rate in percent, with Wilson's interval, which holds near 0 and 100; None of no cases."""
    x = np.asarray(successes, dtype=bool)
    if not len(x):
        return None
    n, rate = len(x), float(x.mean())
    middle = (rate + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * math.sqrt(rate * (1 - rate) / n + _Z**2 / (4 * n * n)) / (1 + _Z**2 / n)
    return Estimate(100 * rate, 100 * max(middle - half, 0), 100 * min(middle + half, 1))


@dataclass(frozen=True)
class Table:
    """Rows with the same keys, the first of which names the row.

    Attributes:
        name: The stem of its files.
        x: The key swept, if any. The plot then has a line for each name, and otherwise a dot.
    """

    name: str
    title: str
    rows: list[dict[str, Any]]
    x: str | None = None

    def __str__(self) -> str:
        cells = [
            [text.number(v) if isinstance(v, float) or v is None else str(v) for v in row.values()]
            for row in self.rows
        ]
        return f"{self.title}\n\n{text.table(list(self.rows[0]), cells)}"

    def flat(self) -> list[dict[str, Any]]:
        """The rows, with each estimate as three numbers."""
        rows = []
        for row in self.rows:
            flat: dict[str, Any] = {}
            for key, v in row.items():
                if isinstance(v, Estimate):
                    flat |= {key: v.value, f"{key} low": v.low, f"{key} high": v.high}
                else:
                    flat[key] = v
            rows.append(flat)
        return rows

    def save(self, folder: Path) -> None:
        """Write NAME.csv and NAME.png."""
        rows, out = self.flat(), io.StringIO()
        writer = csv.DictWriter(out, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)
        write_text(folder / f"{self.name}.csv", out.getvalue().replace("\r\n", "\n"))
        with atomic_path(folder / f"{self.name}.png") as path:
            _figure(self).savefig(path, dpi=110)


def _figure(table: Table) -> Any:
    from matplotlib.figure import Figure

    label = next(iter(table.rows[0]))
    keys = [key for key, value in table.rows[0].items() if isinstance(value, Estimate)]
    keys = keys or [key for key, value in table.rows[0].items() if isinstance(value, float)]
    names = list(dict.fromkeys(row[label] for row in table.rows))
    height = max(4.0, 0.22 * len(names) + 1.3)
    figure = Figure((3.6 * len(keys) + 3.2, height), layout="constrained")
    figure.suptitle(table.title, fontsize="medium", wrap=True)
    panels = figure.subplots(1, len(keys), sharey=table.x is None, squeeze=False)[0]
    for ax, key in zip(panels, keys, strict=True):
        for i, name in enumerate(names):
            rows = [row for row in table.rows if row[label] == name]
            cells = [row[key] for row in rows]
            value, low, high = np.array(
                [(c.value, c.low, c.high) if isinstance(c, Estimate) else (c, c, c) for c in cells],
                dtype=float,
            ).T
            bars = np.abs([value - low, high - value])
            if table.x:
                style = {"marker": "osD^v"[i % 5], "linestyle": ("-", "--", ":")[i // 10 % 3]}
                ax.errorbar([r[table.x] for r in rows], value, bars, label=name, ms=4, **style)
            else:
                ax.errorbar(value, [i] * len(value), xerr=bars, fmt="o", color="#0072B2", ms=4)
        low, high = ax.dataLim.intervaly if table.x else ax.dataLim.intervalx
        scale = "log" if "%" not in key and high > 50 * max(low, 1e-3) else "linear"
        if table.x:
            ax.set(xlabel=table.x, ylabel=key, yscale=scale)
            if isinstance(table.rows[0][table.x], str):
                ax.tick_params("x", labelrotation=90)
        else:
            ax.set(xlabel=key, xscale=scale, ylim=(len(names) - 0.5, -0.5))
            ax.set_yticks(range(len(names)), names)
        ax.grid(alpha=0.3)
    if table.x:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure
