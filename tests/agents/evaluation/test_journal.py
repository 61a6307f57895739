import errno

import pytest

import agents
from agents.evaluation.journal import Journal


def test_a_full_disk_names_the_journal(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Journal, "_append", full)
    with pytest.raises(OSError, match=r"journal\.jsonl"):
        agents.compare("hover", scenario="small", episodes=1, workers=1, out=tmp_path)
