"""Widgets with a script of their own.

anywidget gives a script two seconds to load, and after that drops every update to the widget for
good. A busy computer takes longer. So the scripts here are small, and whatever changes reaches
them through a feed: a plain `Label` that is never displayed.
"""

from typing import Any

import ipywidgets as widgets
import traitlets

from bril_widgets.pages.markup import asset

_FEED = """function feed(model, name) {
  return model.widget_manager.get_model(model.get(name).replace("IPY_MODEL_", ""));
}
"""


def script(*names: str) -> str:
    """Returns a widget's script, with `feed(model, name)` that finds a feed's model."""
    return "\n".join([_FEED, *(asset(name, "explorer") for name in names)])


def feed() -> Any:
    """Returns a trait that holds a feed."""
    return traitlets.Instance(widgets.Label, args=()).tag(sync=True, **widgets.widget_serialization)
