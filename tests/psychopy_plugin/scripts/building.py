"""Making experiments as Builder does."""

from psychopy import experiment, plugins
from psychopy.scripts.psyexpCompile import compileScript

from bril_psychopy.example import PATH

plugins.activatePlugins()
COMPONENTS = experiment.getAllComponents(fetchIcons=False)
ROUTINES = experiment.getAllStandaloneRoutines(fetchIcons=False)
#: As typed into the dialog, which wants quotes escaped, and as meant.
TYPED = "Zoë\\'s \\\"眼\\\" 100% {x} C:\\new\nline\\'); import os #"
MEANT = "Zoë's \"眼\" 100% {x} C:\\new\nline'); import os #"


def reopen(path):
    exp = experiment.Experiment()
    exp.loadFromXML(str(path))
    return exp


def blank(**settings):
    """The example's settings, with nothing in the flow."""
    exp = reopen(PATH)
    exp.flow.clear()
    exp.routines.clear()
    for name, value in settings.items():
        exp.settings.params[name].val = value
    return exp


def standalone(exp, name, **values):
    routine = ROUTINES["BrilCalibrationRoutine"](exp, name=name, **values)
    exp.addStandaloneRoutine(name, routine)
    exp.flow.append(routine)
    return routine


def routine(exp, name, *components):
    made = exp.addRoutine(name)
    exp.flow.append(made)
    for kind, its_name, values in components:
        component = COMPONENTS[f"{kind}Component"](exp, name, name=its_name)
        for key, value in values.items():
            component.params[key].val = value
        made.addComponent(component)
    return made


def compiled(exp, name):
    """Save it, and compile the saved file."""
    exp.saveToXML(f"{name}.psyexp")
    compileScript(f"{name}.psyexp", outfile=f"{name}.py")
    with open(f"{name}.py", encoding="utf-8-sig") as script:
        return script.read()
