"""What the views and the other controls have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import ipywidgets as widgets

from bril_core import registry
from bril_widgets.explorer.datasets import Datasets
from bril_widgets.figures.scene import Panel


class Host(Protocol):
    """What a view may ask of the explorer."""

    datasets: Datasets
    syncing: bool

    def act(self, doing: str, action: Callable[[], str | None], low: bool = False) -> None:
        """Run an action under the busy sign, then draw.

        It may return a sentence to show: above the figures, or with `low` by the footer.
        """

    def progress(self, done: int, total: int) -> None:
        """Show under the busy sign how far an action has come."""


@dataclass(frozen=True)
class Drawing:
    """A view's panels by name, and the HTML above and below them."""

    panels: dict[str, Panel] = field(default_factory=dict)
    above: str = ""
    below: str = ""


class View:
    """Controls, and a drawing that follows from `state`.

    The state is frozen and replaced whole, so the explorer can put it back after an error.
    """

    name = ""
    state: Any

    def __init__(self, host: Host) -> None:
        self.host = host
        self.controls = widgets.VBox()
        self.footer = widgets.VBox()

    def draw(self) -> Drawing:
        """Returns what the state looks like."""
        raise NotImplementedError

    def sync(self) -> None:
        """Make the controls show the state."""
        raise NotImplementedError

    def click(self, key: str) -> None:
        """Answer a click on a marker."""

    def update(self, **changes: Any) -> None:
        """Change part of the state."""
        self.state = replace(self.state, **changes)

    def watch(self, control: Any, action: Callable[[Any], Any], doing: str = "Working") -> Any:
        """Returns the control, whose changes by the user now call `action` with the new value."""

        def changed(change: Any) -> None:
            if not self.host.syncing:
                self.host.act(doing, lambda: action(change["new"]))

        control.observe(changed, "value")
        return control

    def bound(self, control: Any, name: str) -> Any:
        """Returns the control, which now sets one field of the state."""
        return self.watch(control, lambda value: self.update(**{name: value}))

    def button(
        self, label: str, action: Callable[[], Any], doing: str = "Working", low: bool = False
    ) -> Any:
        """Returns a button that calls `action`; `low` if it is in the footer."""
        button = widgets.Button(description=label, layout={"width": "auto"})
        button.on_click(lambda _: self.host.act(doing, action, low))
        return button


def dropdown(label: str) -> Any:
    """Returns a dropdown as wide as its content. `choose` fills it."""
    layout = {"width": "auto"}
    return widgets.Dropdown(description=label, layout=layout, style={"description_width": "auto"})


def checkbox(label: str) -> Any:
    """Returns a checkbox that takes no more room than its label."""
    return widgets.Checkbox(description=label, indent=False, layout={"width": "auto"})


def text_box(label: str, value: str = "", width: int = 420, **more: Any) -> Any:
    """Returns a box for a line of text, `width` pixels wide with its label."""
    layout, style = {"width": f"{width}px", "max_width": "100%"}, {"description_width": "auto"}
    return widgets.Text(value, description=label, layout=layout, style=style, **more)


def toggle(label: str) -> Any:
    """Returns a button that stays down, to show more controls."""
    return widgets.ToggleButton(description=label, layout={"width": "auto"})


def row(*children: Any) -> Any:
    """Returns controls side by side, which wrap in a narrow window."""
    return widgets.HBox(children).add_class("bril-row")


def choose(control: Any, options: Sequence[Any], value: Any) -> None:
    """Set a control's options and value, without flicker where they have not changed."""
    with control.hold_sync():
        if tuple(options) != control.options:
            control.options = tuple(options)
        control.value = value


def choose_method(control: Any, kind: str, name: str, *first: str) -> None:
    """Fill a dropdown from the registry. The current method is offered even if it is not there."""
    # The three further forms of every depth would bury the methods that people look for.
    known = sorted(registry.methods(kind), key=lambda method: method.form not in (None, "rec"))
    names = [*first, *(method.name for method in known)]
    name = next((each for each in names if each.casefold() == name.casefold()), name)
    choose(control, names if name in names else [*names, name], name)


def reveal(control: Any, visible: bool) -> None:
    """Show or hide a control."""
    control.layout.display = None if visible else "none"
