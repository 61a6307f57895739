import pytest


@pytest.fixture
def no_plot(monkeypatch, no_figures):
    """Drawing takes longer than these runs do."""
    monkeypatch.setattr("agents.training.final_scoring._draw", lambda *_: None)
