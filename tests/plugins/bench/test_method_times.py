import pytest

from bril_core import InputError
from bril_plugins.bench import method_times
from bril_plugins.bench.plan import Plan


def test_a_row_for_each_method_and_size(monkeypatch):
    monkeypatch.setattr(method_times, "_SIZES", (60,))
    rows = method_times.method_times(Plan(entered=("MVE", "max-l2", "folding", "chisq"))).rows
    assert [(row["step"], row["name"], row["size"]) for row in rows] == [
        ("locator", "mve", 60),
        ("scatter", "mve", 60),
        ("locator", "max-l2", 60),
        ("unimodality", "folding", 60),
        ("normality", "chisq", 60),
    ]
    assert all(row["step_seconds"] > 0 for row in rows)
    assert [row["bril_seconds"] is None for row in rows] == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("name", "words"), [("kankanen", "Did you mean 'kankainen'"), ("affine", "not a mapping")]
)
def test_a_name_that_cannot_be_timed_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        method_times.method_times(Plan(entered=(name,)))
