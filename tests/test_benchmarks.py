"""The benchmarks run, and do their sums right. No time is asserted."""

import json
import sys

from benchmarks import __main__ as command
from benchmarks.suite import Ratio, interleave


def test_a_ratio_is_of_medians_and_leaves_out_the_warm_up():
    slow, fast = iter([900, 8, 30, 6]), iter([900, 1, 2, 50])
    ratios = [
        Ratio("cost", "", slow, fast, most=3),
        Ratio("lead", "", slow, fast, 10, least=40),
        Ratio("rate", "", None, fast),
    ]
    figures = interleave(ratios, 3, print)
    assert [(f.value, f.seconds, f.met) for f in figures] == [
        (4, 8, False),
        (40, 8, True),
        (0.5, 2, None),
    ]


def test_a_short_run_reports_its_figures_and_what_it_left_out(tmp_path, monkeypatch, capsys):
    out, groups = tmp_path / "bench.json", ["vector", "decision", "peer", "breakdown"]
    monkeypatch.setattr("benchmarks.workloads.EPISODES", 1)
    monkeypatch.setattr(sys, "argv", ["", "--rounds", "1", "--json", str(out), "--only", *groups])
    command.main()
    names = [figure["name"] for figure in json.loads(out.read_text())["figures"]]
    printed = capsys.readouterr().out
    assert {"decision of paper", "step: Python and NumPy"} < set(names)
    assert "decision of paper" in printed
    assert "Not measured: peer" in printed
