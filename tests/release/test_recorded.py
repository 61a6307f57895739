"""Both environments, and the policies in them, do what they did in release be4e1e8.

The tolerances cover the last digits of float32, which differ between processors. A near tie can
then fall the other way, so one value in a thousand of an observation or action may differ.
"""

import numpy as np
import pytest

from tests.release.recordings import CASES, FILE, play


@pytest.mark.parametrize("case", CASES)
def test_an_episode_goes_as_it_was_recorded(case):
    with np.load(FILE) as file:
        recorded = {key.split("/")[1]: file[key] for key in file if key.startswith(f"{case}/")}
    found = play(case, recorded["actions"])

    np.testing.assert_array_equal(found["ends"], recorded["ends"])
    np.testing.assert_allclose(found["rewards"], recorded["rewards"], rtol=2e-5)
    np.testing.assert_allclose(found["infos"], recorded["infos"], rtol=2e-5)
    for key in ("observations", "actions"):
        assert (found[key].shape, found[key].dtype) == (recorded[key].shape, recorded[key].dtype)
        assert np.mean(~np.isclose(found[key], recorded[key], rtol=0, atol=2e-5)) <= 1e-3, key
