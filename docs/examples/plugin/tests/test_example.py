from bril_core.testing import check_depth, check_installed, check_normality_test


def test_installed():
    check_installed("bril-example")


def test_box():
    check_depth("box")


def test_jarque_bera():
    check_normality_test("jarque_bera")
