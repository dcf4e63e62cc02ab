import pandas as pd
import pytest

from bril_core import InputError, read_recording
from bril_core.errors import PooledError
from bril_core.reading import list_sessions

TWO = pd.DataFrame({"subject": ["a", "A", "b"], "x": [1, 3, 5], "y": 2})


def test_the_recordings_of_a_file_are_listed():
    assert list_sessions(TWO) == list_sessions(TWO, session="b") == ("a", "A", "b")
    assert list_sessions(TWO[:1]) == ()
    with pytest.raises(PooledError) as caught:
        read_recording(TWO)
    assert tuple(caught.value.sessions) == ("a", "A", "b")


def test_a_name_that_is_not_there():
    with pytest.raises(InputError, match="no recording is named 'c'") as caught:
        read_recording(TWO, session="c")
    assert not isinstance(caught.value, PooledError)
