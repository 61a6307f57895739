"""The environments, and the policies in them, do what they did in each release.

The tolerances cover the last digits of float32, which differ between processors. A near tie can
then fall the other way, so one value in a thousand of an observation or action may differ.
"""

import json

import numpy as np
import pytest

from tests.release.programs import PROGRAMS, run
from tests.release.recordings import CASES, HERE, INFO, play


@pytest.mark.parametrize(("release", "case"), [(one, case) for one in CASES for case in CASES[one]])
def test_an_episode_goes_as_it_was_recorded(release, case):
    if case.startswith("pettingzoo"):
        pytest.importorskip("pettingzoo")
    with np.load(HERE / release / "recorded.npz") as file:
        recorded = {key.split("/")[1]: file[key] for key in file if key.startswith(f"{case}/")}
    found = play(CASES[release][case], recorded.get("keys", INFO), recorded["actions"])
    if len(recorded["observations"]) == 2:
        found["observations"] = found["observations"][[0, -1]]

    np.testing.assert_array_equal(found["ends"], recorded["ends"])
    np.testing.assert_allclose(found["rewards"], recorded["rewards"], rtol=2e-5)
    for column, key in enumerate(found["keys"]):
        now, then = found["infos"][:, column], recorded["infos"][:, column]
        np.testing.assert_allclose(now, then, rtol=2e-5, err_msg=key)
    for key in ("observations", "actions"):
        assert (found[key].shape, found[key].dtype) == (recorded[key].shape, recorded[key].dtype)
        assert np.mean(~np.isclose(found[key], recorded[key], rtol=0, atol=2e-5)) <= 1e-3, key


@pytest.mark.parametrize(
    ("release", "name"), [(one, name) for one in PROGRAMS for name in PROGRAMS[one]]
)
def test_a_program_gives_what_it_gave(release, name):
    recorded = json.loads((HERE / release / "programs.json").read_text(encoding="utf-8"))
    assert run(PROGRAMS[release][name]) == [
        value if isinstance(value, str) else pytest.approx(value, rel=1e-4, abs=1e-6)
        for value in recorded[name]
    ]
