import json
import subprocess
import sys

import numpy as np
import pytest

from bril_core import InputError, PluginError, bril, hookimpl, register_plugin, with_scan
from bril_core.cli import main
from bril_core.files import atomic_path
from bril_plugins.simulation import simulate_mixture

MIXTURE = simulate_mixture(n=200, share=0.7, seed=0)


def nearness(points, data):
    """Nearness to the median."""
    return -np.linalg.norm(points - np.median(data, axis=0), axis=1)


def plugin(**hooks):
    return type("Lab", (), {hook: hookimpl(_returning(offer)) for hook, offer in hooks.items()})


def _returning(offer):
    return lambda: offer


def test_a_depth_is_a_locator_by_name_in_any_case_or_as_a_function(clean_registry):
    register_plugin(plugin(bril_depths={"Near": nearness}), "lab")
    by_name = bril(MIXTURE.data, locator="NEAR").mode
    assert np.linalg.norm(by_name - MIXTURE.mode) < 0.5
    assert {"Near", "med-Near", "max-Near", "sup-Near"} <= set(clean_registry.names("locators"))
    clean_registry.unregister_plugin("lab")
    assert "Near" not in clean_registry.names("locators")
    assert np.array_equal(bril(MIXTURE.data, locator=nearness).mode, by_name)


def test_a_cell_may_register_again_but_not_over_a_built_in(clean_registry):
    clean_registry.register("normality_tests", "mine", lambda data, center: 0.1)
    clean_registry.register("normality_tests", "mine", lambda data, center: 0.9)
    assert clean_registry.get("normality_tests", "mine").function(None, None) == 0.9
    with pytest.raises(PluginError, match="'Mardia' is already used"):
        clean_registry.register("normality_tests", "Mardia", lambda data, center: 0.9)


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"bril_depths": {"fine": nearness, "mcd": nearness}}, "'mcd' is already used"),
        ({"bril_depths": [nearness]}, "must return a dict"),
        ({"bril_depths": {"x": 3}}, "needs to be a function"),
        ({"bril_mappings": {"x": nearness}}, "needs fit and apply"),
        ({"bril_depts": {}}, "unknown hook 'bril_depts'"),
    ],
)
def test_a_faulty_plugin_is_refused_whole_and_by_name(clean_registry, hooks, message):
    before = clean_registry.names("locators")
    with pytest.raises(PluginError, match=f"Plugin 'lab'.*{message}"):
        register_plugin(plugin(**hooks), "lab")
    assert clean_registry.names("locators") == before


@pytest.mark.parametrize(
    ("hook", "argument", "function", "message"),
    [
        ("depths", "locator", lambda points, data: np.ones(2), r"shape \(2,\)"),
        ("depths", "locator", lambda points, data: points[:, 0] * np.nan, "NaN"),
        ("locators", "locator", lambda data, rng: None, "NoneType"),
        ("locators", "locator", lambda data, rng: 1 / 0, "ZeroDivisionError"),
        ("scatter_estimators", "scatter", lambda data, rng: np.ones(2), r"shape \(2, 2\)"),
        ("unimodality_tests", "unimodality", lambda values: 7, "not a p-value"),
        ("normality_tests", "normality", lambda data, center: (1, 0.5), "one number"),
        ("unimodality_tests", "unimodality", with_scan(lambda *_: -1)(lambda v: 1), "scan"),
    ],
)
def test_a_wrong_answer_names_the_plugin(clean_registry, hook, argument, function, message):
    register_plugin(plugin(**{f"bril_{hook}": {"odd": function}}), "lab")
    with pytest.raises(PluginError, match=f"'odd' \\(plugin 'lab'.*{message}"):
        bril(MIXTURE.data, **{argument: "odd"})


def test_a_plugin_that_works_in_place_harms_nothing():
    def careless(data, rng):
        data.sort(axis=0)
        return data[len(data) // 2]

    def careful(data, rng):
        return np.sort(data, axis=0)[len(data) // 2]

    assert np.array_equal(bril(MIXTURE.data, careless).labels, bril(MIXTURE.data, careful).labels)


def test_bril_plugins_lists_each_method_with_its_package_and_a_line(capsys):
    assert main(["plugins", "--json"]) == 0
    listing = json.loads(capsys.readouterr().out)
    assert listing.pop("failures") == []
    assert all(m["package"] == "bril" and m["summary"] for kind in listing.values() for m in kind)
    assert main(["plugins", "depths"]) == 0
    assert "zonoid" in capsys.readouterr().out


def test_unusable_arguments_exit_with_2_and_one_json_document(capsys):
    assert main(["demo", "--nonsense", "--json"]) == 2
    out, err = capsys.readouterr()
    assert json.loads(out)["ok"] is False
    assert "--nonsense" in err


def test_the_demo_beats_the_plain_mean(capsys, tmp_path):
    assert main(["demo", "--json", "-o", str(tmp_path / "demo.json")]) == 0
    errors = json.loads(capsys.readouterr().out)["error_px"]
    assert errors["bril"] < errors["mean"] / 10
    assert (tmp_path / "demo.json").is_file()
    assert main(["demo", "--attention", "0", "--targets", "5"]) == 1
    assert "REJECTED" in capsys.readouterr().out


def test_the_core_and_the_help_load_no_heavy_library():
    code = (
        "import sys, bril_core\n"
        "assert 'bril_plugins' not in sys.modules\n"
        "bril_core.registry.names('commands')\n"
        "heavy = 'psychopy ipywidgets dask sklearn pandas matplotlib scipy.stats'.split()\n"
        "print([name for name in heavy if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept.json"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
