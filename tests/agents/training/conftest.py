import pytest


@pytest.fixture
def no_plot(monkeypatch):
    """Drawing takes longer than these runs do."""
    monkeypatch.setattr("agents.training.report._draw", lambda *_: None)
