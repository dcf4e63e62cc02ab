"""HTML from plain text. Every function escapes its text, and returns HTML."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from bril_core.files import readable

#: Nothing is fetched and nothing runs, whatever text the page holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def asset(name: str, folder: str = "pages") -> str:
    """Returns the text of a file in one of this package's folders."""
    return resources.files(f"bril_widgets.{folder}").joinpath(name).read_text("utf-8")


def stylesheet(name: str, folder: str = "pages") -> str:
    """Returns a `<style>` element from such a file."""
    return f"<style>{asset(name, folder)}</style>"


def document(title: str, parts: Iterable[str], styles: Sequence[str], script: str = "") -> str:
    """Returns a whole page from fragments of HTML. Only the file `script` may run in it."""
    policy, body = _POLICY, [tag("h1", title), *parts]
    if script:
        code = asset(script)
        digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'"
        body.append(f"<script>{code}</script>")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">{tag("title", title)}'
        + "".join(map(stylesheet, ("common.css", *styles)))
    )
    lines = ["<!DOCTYPE html>", '<html lang="en">', f"<head>{head}</head>", '<body class="bril">']
    return readable("\n".join([*lines, *body, "</body>", "</html>", ""]))


def section(heading: str, body: str, kind: str = "") -> str:
    """Returns a fragment of HTML under a heading."""
    return f'<section class="bril-{kind or "section"}">{tag("h2", heading)}{body}</section>'


def folded(summary: str, body: str) -> str:
    """Returns a fragment of HTML that opens at a click."""
    return f"<details>{tag('summary', summary)}{body}</details>"


def tabs(group: str, parts: Sequence[tuple[str, str]]) -> str:
    """Returns fragments of HTML, each with its label, of which one shows. It needs no script."""
    choices = (
        f'<input type="radio" name="{group}" id="{group}-{k}"{" checked" * (k == 0)}>'
        f'<label for="{group}-{k}">{escape(readable(label))}</label><div>{body}</div>'
        for k, (label, body) in enumerate(parts)
    )
    return f'<div class="bril-tabs">{"".join(choices)}</div>'


def tag(name: str, text: object, kind: str = "") -> str:
    """Returns an element of class `bril-<kind>` that holds text."""
    attribute = f' class="bril-{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(readable(str(text)))}</{name}>"


def note(text: str) -> str:
    """Returns small print."""
    return tag("p", text, "note")


def banner(
    good: bool, word: str, sentence: str = "", items: Iterable[str] = (), summary: str = ""
) -> str:
    """Returns a verdict, with a sign as well as a colour. A `summary` folds the items away."""
    head = tag("strong", f"{'✔' if good else '✘'} {word}") + f" {escape(sentence)}"
    bullets = "".join(tag("li", item) for item in items)
    bullets = bullets and f"<ul>{bullets}</ul>"
    body = f"<p>{head}</p>" + (folded(summary, bullets) if summary and bullets else bullets)
    return f'<div class="bril-verdict bril-{"good" if good else "bad"}">{body}</div>'


def table(
    header: Sequence[str],
    body: Iterable[Sequence[object]],
    *,
    text: int = 0,
    kinds: Sequence[str] = (),
    swatches: Sequence[str] = (),
) -> str:
    """Returns a table whose first `text` columns are words, and the rest numbers.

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
    """Returns names with their values."""
    pairs = (f"<div>{tag('dt', name)}{tag('dd', value)}</div>" for name, value in values.items())
    return f"<dl>{''.join(pairs)}</dl>"


def figure(source: str, description: str, caption: bool = True) -> str:
    """Returns a picture from its data URI."""
    image = f'<img src="{source}" alt="{escape(description)}">'
    below = tag("figcaption", description, "note") if caption else ""
    return f'<figure class="bril-figure">{image}{below}</figure>'
