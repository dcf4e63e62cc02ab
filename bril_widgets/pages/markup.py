"""HTML from plain text. Every function here escapes what it is given."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources


def stylesheet(name: str) -> str:
    """A `<style>` element from a file beside this module."""
    return f"<style>{resources.files(__package__).joinpath(name).read_text('utf-8')}</style>"


def tag(name: str, text: object, kind: str = "") -> str:
    """An element of class `bril-<kind>` that holds text."""
    attribute = f' class="bril-{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def note(text: str) -> str:
    """Small print."""
    return tag("p", text, "note")


def banner(good: bool, word: str, sentence: str = "", items: Iterable[str] = ()) -> str:
    """A verdict. It carries a sign as well as a colour."""
    head = tag("strong", f"{'✔' if good else '✘'} {word}") + f" {escape(sentence)}"
    bullets = "".join(tag("li", item) for item in items)
    body = f"<p>{head}</p>" + (f"<ul>{bullets}</ul>" if bullets else "")
    return f'<div class="bril-verdict bril-{"good" if good else "bad"}">{body}</div>'


def table(
    header: Sequence[str],
    body: Iterable[Sequence[object]],
    *,
    text: int = 0,
    kinds: Sequence[str] = (),
    swatches: Sequence[str] = (),
) -> str:
    """A table whose first `text` columns are words, and the rest numbers.

    `kinds` gives each row a class, and `swatches` a dot of colour before its first cell.
    """

    def cells(name: str, values: Sequence[object]) -> str:
        return "".join(tag(name, v, "text" if k < text else "") for k, v in enumerate(values))

    lines = []
    for k, values in enumerate(body):
        line = cells("td", values)
        if swatches:
            dot = f'<span class="bril-dot" style="background:{swatches[k]}"></span>'
            line = line.replace(">", f">{dot}", 1)
        lines.append(f'<tr class="bril-{kinds[k] if kinds else "line"}">{line}</tr>')
    head = f"<thead><tr>{cells('th', header)}</tr></thead>" if header else ""
    whole = f'<table class="bril-table">{head}<tbody>{"".join(lines)}</tbody></table>'
    return f'<div class="bril-scroll">{whole}</div>'


def terms(values: dict[str, str]) -> str:
    """Names with their values."""
    pairs = (f"<div>{tag('dt', name)}{tag('dd', value)}</div>" for name, value in values.items())
    return f"<dl>{''.join(pairs)}</dl>"


def figure(source: str, description: str, caption: bool = True) -> str:
    """A picture from its data URI."""
    image = f'<img src="{source}" alt="{escape(description)}">'
    below = tag("figcaption", description, "note") if caption else ""
    return f'<figure class="bril-figure">{image}{below}</figure>'
