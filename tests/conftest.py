import os

import pytest
from hypothesis import HealthCheck, settings

# Each core has a test process, so the libraries' own threads would only spin against each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# No deadline, since the first example may have to compile kernels.
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture
def no_figures(monkeypatch):
    """For tests that look at no figure of a report, where drawing them takes most of the time."""
    monkeypatch.setattr("agents.reports.figures.picture", lambda *_: b"")


@pytest.fixture
def no_plot(monkeypatch, no_figures):
    """The baselines of the learning curve take longer than a short run does."""
    monkeypatch.setattr("agents.training.final_scoring._draw", lambda *_: None)
