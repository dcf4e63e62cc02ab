"""The component, for use inside an ordinary routine."""

from typing import Any, ClassVar

from psychopy.alerts import alert
from psychopy.experiment.components import BaseComponent

from bril_psychopy.builder import dialog, fields, older_versions, script


class BrilInTrialComponent(BaseComponent):
    """Calibrates beside a routine's other components, or from its own fixation targets."""

    categories: ClassVar[list[str]] = ["Eyetracking"]
    targets: ClassVar[list[str]] = ["PsychoPy"]
    plugin = "bril"
    iconFile = dialog.ICON.with_name("bril_component.png")
    iconSVG = iconFile.with_suffix(".svg")
    tooltip = "BRIL calibration inside this routine, or from the routine's own stimuli."

    def __init__(self, exp: Any, parentName: str, name: str = "bril", **values: Any) -> None:
        super().__init__(exp, parentName, name=name, startVal="0", syncScreenRefresh=True)
        self.type = "BrilCalibration"
        self.url = ""
        self.params["stopVal"].hint = (
            "Leave it blank to let a calibration end by itself; a stop fits what there is by then. "
            "When collecting, give the stop of your target or stimuli."
        )
        actions = (fields.CALIBRATE, *fields.COLLECTS, fields.DRIFT, fields.COLLECTED, fields.UNDO)
        dialog.add_params(self, actions, values)

    @property
    def _collects(self) -> bool:
        return bool(self.params["action"].val in fields.COLLECTS)

    @property
    def _has_a_target(self) -> bool:
        return bool(self.params["action"].val == fields.COLLECT)

    def writeInitCode(self, buff: Any) -> None:
        """Write the making of the object that bears the component's name."""
        if self.exp.eyetracking == "None" and script.tracker(self) == "eyetracker":
            alert(code=4505)
        name = self.name
        common = f"win, {script.tracker(self)}, name={name!r}, experiment=thisExp"
        if self._collects:
            make, end = f"Collector({common})", "close"
        else:
            make, end = f"Calibrator({common}, depth={-float(self.getPosInRoutine())})", "abort"
        older_versions.write_run_at_exit(buff)
        # After Escape, Builder skips the code at the end of the routine.
        buff.writeIndentedLines(f"{name} = bril_psychopy.{make}\nrunAtExit.append({name}.{end})\n")

    def writeRoutineStartCode(self, buff: Any) -> None:
        """Write the mark between two trials. Every field is read when the component starts."""
        if self._has_a_target and script.value(self, "followDrift"):
            buff.writeIndentedLines(f"{self.name}.new_trial()\n")

    def writeFrameCode(self, buff: Any) -> None:
        """Write the start, each frame's update, and the stop."""
        name = self.name
        indented = self.writeStartTestCode(buff)
        if indented:
            fixation = f"    {script.code(self, 'fixation')},\n" if self._has_a_target else ""
            buff.writeIndentedLines(f"{name}.start(\n{fixation}{script.options(self)})\n")
        buff.setIndentLevel(-indented, relative=True)
        indented = self.writeStopTestCode(buff)
        if indented:
            buff.writeIndentedLines(f"{name}.stop()\n")
        buff.setIndentLevel(-indented, relative=True)
        buff.writeIndentedLines(
            f"if {name}.status == STARTED and not {name}.update():\n"
            f"    {name}.status = FINISHED\n"
            "    # the operator's keys are no responses to what follows\n"
            "    deviceManager.getDevice('defaultKeyboard').clearEvents()\n"
            f"if {name}.status == FINISHED and {name}.outcome.stop:\n"
            "    thisExp.status = FINISHED\n"
        )

    def writeRoutineEndCode(self, buff: Any) -> None:
        """Write the stop, for a routine that ends first."""
        buff.writeIndentedLines(f"{self.name}.stop()\nif {self.name}.outcome.stop:\n")
        buff.setIndentLevel(1, relative=True)
        buff.writeIndentedLines(script.END_EXPERIMENT)
        buff.setIndentLevel(-1, relative=True)


class BrilCalibrationComponent(BrilInTrialComponent):
    """The same under the name that saved experiments may hold.

    Builder labels a button by its class's name, and this one's would be the routine's label too.
    """

    hidden = True
    # PsychoPy 2024.2 hides nothing, but makes no button for what is in no category.
    categories: ClassVar[list[str]] = ["Eyetracking"] if hasattr(BaseComponent, "hidden") else []
