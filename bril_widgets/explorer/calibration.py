"""The calibration view: see why each point was chosen, and repair what is wrong."""

from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

from bril_core import Calibration, CalibrationSet, Recording
from bril_core.calibration import OPTIONS, label_text
from bril_widgets.explorer import repair as changes
from bril_widgets.explorer import view
from bril_widgets.explorer.datasets import Dataset
from bril_widgets.explorer.regions import RegionControls
from bril_widgets.explorer.repair import Change, Repair
from bril_widgets.explorer.saving import Saving
from bril_widgets.explorer.settings import REFIT, SettingControls
from bril_widgets.explorer.view import Drawing, Host, View, choose, dropdown, reveal, row
from bril_widgets.figures import gaze, regions, wording
from bril_widgets.figures.samples import (
    REGIONS,
    Samples,
    Trial,
    combined_gaze,
    mismatch,
    samples_of,
)
from bril_widgets.figures.scene import Panel
from bril_widgets.figures.timeline import drift, timeline
from bril_widgets.pages import markup, tables, verdicts

#: A dropdown's value for no choice; None would leave it blank.
_NONE = -1


@dataclass(frozen=True)
class _State:
    """`trial` and `last` are the two ends of the selected trials, as indices.

    `moment` is the index of the moment of regions that is drawn, and `region` a name or empty.
    """

    repair: Repair
    eye: str
    in_study: bool = False
    both: bool = True
    target: int | None = None
    trial: int | None = None
    last: int | None = None
    moment: int = 0
    region: str = ""

    @property
    def trials(self) -> range:
        if self.trial is None:
            return range(0)
        return range(self.trial, max(self.trial, self.last or 0) + 1)


@dataclass(frozen=True)
class _Key:
    """Stands for one eye in a cache. It holds its objects, so that their ids stay theirs."""

    identity: tuple[int, int]
    eye: str
    calibrations: CalibrationSet = field(compare=False)
    recording: Recording | None = field(compare=False)

    @property
    def cal(self) -> Calibration:
        return self.calibrations[self.eye]


class CalibrationView(View):
    """The verdict, the figures and the table of one eye, with the controls that change it."""

    name = "Calibration"
    state: Any = None

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        # Whether the recording is the calibration's own was settled when it was opened.
        self._samples = lru_cache(4)(lambda key: samples_of(key.cal, key.recording, force=True))
        self._combined = lru_cache(2)(lambda key: combined_gaze(key.calibrations, key.recording))
        self._mismatch = lru_cache(2)(lambda key: mismatch(key.calibrations, key.recording))
        self._panels = lru_cache(4)(self._make_panels)
        self._dataset = lru_cache(4)(self._make_dataset)

        self.eye = self.bound(dropdown("Eye"), "eye")
        self.both = self.bound(view.checkbox("Change both eyes"), "both")
        self._settings = SettingControls(self, self._set)
        self.settings = self._settings.controls
        self.target = self.watch(dropdown("Target"), partial(self._select, "target"))
        self.group = self.watch(dropdown("Its point"), self._pick, REFIT)
        self.trial = self.watch(dropdown("Trial"), partial(self._select, "trial"))
        self.last = self.watch(dropdown("to"), partial(self._select, "last"))
        self.drop_target = self.button("Drop target", self._toggle_target, REFIT)
        self.drop_trial = self.button("Drop trial", self._toggle_trials, REFIT)
        self.undo = self.button("Undo", lambda: self.update(repair=self.state.repair.undo()))
        self.redo = self.button("Redo", lambda: self.update(repair=self.state.repair.redo()))
        self.saving = Saving(self, lambda: self.state.repair, self._saved)
        self.regions = RegionControls(self, self._refit)
        self._targets = row(self.target, self.group, self.drop_target)
        self.controls.children = [
            row(
                row(self.eye, self.both),
                self._targets,
                row(self.trial, self.last, self.drop_trial),
                row(self.undo, self.redo),
            ),
            self.regions.row,
            *self._settings.rows,
        ]
        self.footer.children = self.saving.rows

    def open(self, repair: Repair, in_study: bool) -> None:
        """Show a calibration, and offer its targets' samples to the other views."""
        if self.state is not None and self.state.repair.calibrations is repair.calibrations:
            self.update(repair=repair, in_study=in_study)
        else:
            both = self.state is None or self.state.both
            self.state = _State(repair, next(iter(repair.calibrations.eyes)), in_study, both)
            if self.samples and self.samples.moments:
                self.update(moment=regions.fullest(self.calibration, self.samples, 1)[0])
        if self.samples is not None:
            for index, point in enumerate(self.calibration.points):
                name = f"Target {index + 1}: {wording.target_name(point)}"
                self.host.datasets.offer(name, partial(self._target_dataset, index))

    @property
    def _key(self) -> _Key:
        cals, recording = self.calibrations, self.state.repair.recording
        return _Key((id(cals), id(recording)), self.state.eye, cals, recording)

    @property
    def calibrations(self) -> CalibrationSet:
        """Every eye, as it now stands."""
        return self.state.repair.calibrations

    @property
    def calibration(self) -> Calibration:
        """The eye shown."""
        return self.calibrations[self.state.eye]

    @property
    def samples(self) -> Samples | None:
        """The samples of the eye shown."""
        return self._samples(self._key)

    def _target_dataset(self, index: int) -> Dataset:
        return self._dataset(self._key, index)

    def _make_dataset(self, key: _Key, index: int) -> Dataset:
        samples, cal = self._samples(key), key.cal
        assert samples is not None
        settings = self.state.repair.with_functions(cal.settings)
        options = {name: value for name, value in settings.items() if OPTIONS[name].of_bril}
        return Dataset(
            samples.gaze[samples.target == index], cal.units or "tracker units", options=options
        )

    def _refit(self, change: Change, shared: bool = True) -> None:
        eyes = self.calibrations.eyes if shared and self.state.both else [self.state.eye]
        self.update(repair=self.state.repair.refit(eyes, change))

    def _set(self, name: str, value: Any) -> None:
        self._refit(changes.setting(name, value))

    def _select(self, what: str, index: int) -> None:
        self.update(**{what: None if index == _NONE else index})
        if what == "trial":
            self.update(last=None)
            self._show_moment_of(self._selected_trials())
        if what == "target" and index != _NONE:
            self.update(trial=None, last=None)
            if self.samples is not None:
                self.host.datasets.current = self.host.datasets.names[index]

    def _show_moment_of(self, trials: list[Trial]) -> None:
        if trials and trials[0].target == REGIONS and (samples := self.samples):
            onset = samples.clock[trials[0].start]
            later = (k for k, moment in enumerate(samples.moments) if moment.end > onset)
            self.update(moment=next(later, self.state.moment))

    def _toggle_target(self) -> None:
        point = self.calibration.points[self.state.target]
        self._refit(changes.target_dropped(point.target, point.status != "excluded"))

    def _selected_trials(self) -> list[Trial]:
        return [self.samples.trials[i] for i in self.state.trials] if self.samples else []

    def _toggle_trials(self) -> None:
        trials = self._selected_trials()
        drop = not all(trial.dropped for trial in trials)
        self._refit(changes.trials_dropped([trial.label for trial in trials], drop))

    def _saved(self) -> None:
        self.update(repair=replace(self.state.repair, saved=self.calibrations))

    def _pick(self, group: int, target: int | None = None) -> None:
        point = self.calibration.points[self.state.target if target is None else target]
        raw = None if group == _NONE else point.candidates[group].raw
        # A raw position means nothing to the other eye.
        self._refit(changes.pinned(point.target, raw), shared=False)

    def click(self, key: str) -> None:
        kind, *numbers = key.split()
        index, *group = map(int, numbers)
        if kind == "region" and self.samples and self.samples.regions:
            self.update(region=self.samples.regions.names[index])
        elif kind == "group" and group != [self.calibration.points[index].chosen]:
            self._pick(group[0], index)
        else:
            what = "trial" if kind == "trial" else "target"
            self._select(what, _NONE if getattr(self.state, what) == index else index)

    def _make_panels(self, key: _Key, target: int | None, trials: range) -> dict[str, Panel]:
        cal, samples = key.cal, self._samples(key)
        before = gaze.before(cal, samples, target)
        if samples is not None and cal.points:
            before = replace(before, caption=f"{before.caption} Click a ring to choose that group.")
        square = {"before": before, "after": gaze.after(cal, samples, target)}
        if samples and (both := self._combined(key)) is not None:
            square["both"] = gaze.combined(cal, samples, both, target)
        if samples and cal.mapping and cal.points and samples.moving.any():
            square["pursuit"] = gaze.pursuit(cal, samples)
        if cal.mapping is not None:
            square["map"] = gaze.the_map(cal, samples)
        wide = {}
        if samples is not None and samples.trials:
            across = timeline(cal, samples, 0, selected=trials, keys=True)
            wide["x over time"] = replace(across, caption="")
            wide["y over time"] = timeline(cal, samples, 1, selected=trials)
        if cal.drift_track:
            wide["drift"] = drift(cal, samples)
        # Three fit in a row. More go below, so that the timelines stay near the controls.
        # Without targets, the two panels of regions that `draw` adds come first.
        room = 1 if samples and samples.moments and not cal.points else 3
        if room == 1:
            square = {"after": square.pop("after")} | square
        first, rest = list(square.items())[:room], list(square.items())[room:]
        if len(rest) == 1 and cal.points:
            rest.append(("errors", gaze.errors(cal)))
        return dict(first) | wide | dict(rest)

    def draw(self) -> Drawing:
        cal, state = self.calibration, self.state
        panels = self._panels(self._key, state.target, state.trials)
        if (samples := self.samples) and samples.moments:
            before, after = regions.over_regions(cal, samples, samples.moments[state.moment])
            over = {"regions before": before, "regions after": after}
            panels = panels | over if cal.points else over | panels
        warning = self._mismatch(self._key)
        above = markup.banner(False, "Take care", warning) if warning else ""
        above += verdicts.brief(self.calibrations, cal)
        key = f"{verdicts.BOUND * wording.has_bound(cal)} {tables.KEY if cal.points else ''}"
        below = tables.quality(cal, state.target) + markup.note(key)
        below += tables.regions(cal, state.region) + verdicts.evidence(cal)
        return Drawing(panels, above, below)

    def sync(self) -> None:
        state = self.state
        choose(self.eye, list(self.calibrations.eyes), state.eye)
        self.both.value = state.both
        for control in (self.eye, self.both):
            reveal(control, len(self.calibrations.eyes) > 1)
        self._settings.sync(self.calibration, self.samples is not None)
        self._sync_targets()
        self._sync_trials()
        self.regions.sync(self.calibration, self.samples)
        self.undo.disabled, self.redo.disabled = not state.repair.past, not state.repair.future
        self.saving.sync(state.in_study)

    def _sync_targets(self) -> None:
        cal, index = self.calibration, self.state.target
        reveal(self._targets, bool(cal.points))
        names = [f"{i} {wording.target_name(p)}" for i, p in enumerate(cal.points, 1)]
        _offer(self.target, "all", names, index)
        point = None if index is None else cal.points[index]
        groups = [
            f"{index + 1}.{j + 1}: {gaze.describe_group(point, j)}"
            for point in ([point] if point else [])
            for j in range(len(point.candidates))
        ]
        by_hand = point is not None and changes.is_pinned(cal, point.target)
        _offer(self.group, "automatic", groups, point.chosen if point and by_hand else None)
        reveal(self.group, bool(groups) and self.samples is not None)
        excluded = point is not None and point.status == "excluded"
        self.drop_target.description = "Restore target" if excluded else "Drop target"
        self.drop_target.disabled = point is None or self.samples is None

    def _sync_trials(self) -> None:
        cal, state, samples = self.calibration, self.state, self.samples
        trials = samples.trials if samples else []
        names = [samples.describe(cal, i) for i in range(len(trials))] if samples else []
        _offer(self.trial, "none", [name.removeprefix("Trial ") for name in names], state.trial)
        after = len(trials) if state.trial is None else state.trial + 1
        labels = [label_text(trial.label) for trial in trials[after:]]
        _offer(self.last, "itself", labels, state.last, after)
        reveal(self.last, bool(labels))
        selected = self._selected_trials()
        verb = "Restore" if selected and all(trial.dropped for trial in selected) else "Drop"
        noun = f"{len(selected)} trials" if len(selected) > 1 else "trial"
        self.drop_trial.description, self.drop_trial.disabled = f"{verb} {noun}", not selected


def _offer(
    control: object, nothing: str, names: list[str], index: int | None, first: int = 0
) -> None:
    options = [(nothing, _NONE), *((name, i) for i, name in enumerate(names, first))]
    choose(control, options, _NONE if index is None else index)
