"""Two visits in a real window, of a subject who looks at whatever its pixels show."""

import json
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

# PsychoPy lists the serial ports as it loads, which wine cannot do.
sys.modules["serial.tools.list_ports"] = SimpleNamespace(comports=list)

from psychopy import core, data, visual  # noqa: E402

from bril_psychopy import Calibrator, correction  # noqa: E402
from bril_psychopy.setup_check.screen import _flip_and_copy  # noqa: E402

win = visual.Window((320, 200), units="height", color="black", useFBO=True, checkTiming=False)


class Card:
    units = "volts"

    def __init__(self):
        self.place, self.last, self.rng = np.zeros(2), core.getTime(), np.random.default_rng(0)

    def look(self, pixels):
        rows, columns = np.nonzero(pixels.sum(axis=2) > 200)
        if len(rows):
            self.place = np.array([columns.mean() - 159.5, rows.mean() - 99.5]) / 200

    def read(self):
        count = int((core.getTime() - self.last) * 120)
        self.last += count / 120
        return None, self.rng.normal(self.place, 0.002, (count, 2)) * (-4, 3) + (1, 2)


outcomes = []
for day in (1, 2):
    card = Card()
    handler = data.ExperimentHandler(dataFileName=f"data/Zoë_{day}", savePickle=False)
    calibrator = Calibrator(win, card, name="cal", experiment=handler)
    quick = {"duration": 1, "gap": 0.1, "result_duration": 0, "time_limit": 30, "attempts": 1}
    calibrator.start(load="data/Zoë_*.json", layout=5, **quick)
    while calibrator.update():
        card.look(_flip_and_copy(win))
        time.sleep(0.02)
    outcomes.append(calibrator.outcome)
said = {
    "statuses": [outcome.status for outcome in outcomes],
    "warnings": [text for outcome in outcomes for text in outcome.warnings],
    "error": float(np.hypot(*(correction(card).apply((1 - 4 * 0.2, 2)) - (0.2, 0)))),
}
Path("said.json").write_text(json.dumps(said))
