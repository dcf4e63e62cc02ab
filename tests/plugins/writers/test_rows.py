"""The lines of a delimited text, against Python's own reading of them."""

import csv
import io

import numpy as np
import pytest

from bril_plugins.writers.rows import lines


def read(columns, missing=""):
    text = lines(columns, ",", missing).decode()
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("decimals", [*range(13), None])
def test_every_number_reads_back_exactly_and_has_no_idle_digit(decimals):
    rng = np.random.default_rng(decimals)
    for power in range(-6, 19, 2):
        values = rng.normal(0, 1, 300) * 10.0 ** rng.integers(power - 3, power, 300)
        values = values if decimals is None else values.round(decimals)
        values[:3] = np.nan, 0, 10_000
        cells = [row[1] for row in read([np.arange(300), values], "n/a")]
        assert cells[:3] == ["n/a", "0", "10000"]
        assert [float(cell) for cell in cells[1:]] == values[1:].tolist()
        plain = [cell.lstrip("-") for cell in cells[1:] if "e" not in cell]
        assert not any(cell.endswith(("0", ".")) for cell in plain if "." in cell)
        assert not any(cell[0] == "0" and cell[1:2].isdigit() for cell in plain)


def test_other_kinds_of_number():
    columns = [np.array([2**62 + 1, -3]), np.array([np.inf, np.nan]), np.float32([0.1, 2.5])]
    assert read([*columns, np.full(2, np.nan), np.uint8([7, 255])]) == [
        [str(2**62 + 1), "inf", "0.1", "", "7"],
        ["-3", "", "2.5", "", "255"],
    ]


def test_flags_and_constants():
    flags, same = np.array([0, 1, np.nan, 9]), np.full(4, -42.5)
    assert read([flags, same], "n/a") == [[text, "-42.5"] for text in ("0", "1", "n/a", "9")]


def test_text_of_any_length_keeps_its_place():
    texts = np.array(["", "é" * 500, 'a "b",\nc', "x" * 49, "é" * 500, "short"], object)
    rows = read([texts, np.arange(6) > 2, texts[::-1]])
    assert [row[0] for row in rows] == [row[2] for row in rows][::-1] == texts.tolist()
    assert [row[1] for row in rows] == ["FALSE"] * 3 + ["TRUE"] * 3
