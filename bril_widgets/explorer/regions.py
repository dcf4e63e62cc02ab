"""The controls for a recording's regions: which moment is drawn, and which may set the map."""

from collections.abc import Callable

from bril_core import Calibration
from bril_widgets.explorer.repair import Change, region_fitted
from bril_widgets.explorer.settings import REFIT
from bril_widgets.explorer.view import View, choose, dropdown, reveal, row
from bril_widgets.figures import wording
from bril_widgets.figures.samples import Samples


class RegionControls:
    """They set the `moment` and the `region` of a view's state, and hand changes to `refit`."""

    def __init__(self, view: View, refit: Callable[[Change], None]) -> None:
        self._view, self._refit = view, refit
        #: Whether the chosen region may move the map, as last shown.
        self._fitted = True
        # A stimulus stands for its first moment.
        self.stimulus = view.bound(dropdown("Stimulus"), "moment")
        self.moment = view.bound(dropdown("Moment"), "moment")
        self.region = view.bound(dropdown("Region"), "region")
        self.switch = view.button("Do not fit it", self._switch, REFIT)
        self.row = row(self.stimulus, self.moment, self.region, self.switch)

    def _switch(self) -> None:
        self._refit(region_fitted(self._view.state.region, not self._fitted))

    def sync(self, cal: Calibration, samples: Samples | None) -> None:
        """Show the view's state, or hide if there are no regions."""
        regions, state = samples.regions if samples else None, self._view.state
        reveal(self.row, regions is not None)
        if samples is None or regions is None:
            return
        moments = samples.moments
        firsts: dict[int, tuple[str, int]] = {}
        for index, moment in enumerate(moments):
            firsts.setdefault(moment.showing, (moment.stimulus, index))
        showing = moments[state.moment].showing
        choose(self.stimulus, list(firsts.values()), firsts[showing][1])
        own = [(each.when, k) for k, each in enumerate(moments) if each.showing == showing]
        choose(self.moment, own, state.moment)
        uses = {use.name: use for use in cal.viewing.regions} if cal.viewing else {}
        names = [
            (f"{name}: {wording.region_role(cal, uses[name])}" if name in uses else name, name)
            for name in sorted(regions.names, key=wording.natural)
        ]
        choose(self.region, [("none", ""), *names], state.region)
        by_hand = (cal.settings.get("fit_regions") or {}).get(state.region, True)
        self._fitted = uses[state.region].fitted if state.region in uses else by_hand
        self.switch.description = "Do not fit it" if self._fitted else "Fit it"
        self.switch.disabled = not state.region
