"""Every snippet of the README and the docs, and every example, runs."""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

import uav_gym
from agents.cli import main
from docs import tables

ROOT = Path(__file__).parents[1]
PAGES = [*tables.PAGES, ROOT / "CHANGELOG.md"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]

# `console` blocks run as printed. The commands of `sh` blocks take minutes, so they are cut short.
TINY = "--set episode_steps=1 --set users.count=12 --set uavs.count=2"
SHORTENED = {
    "compare": f"{TINY} --episodes 1 --workers 1",
    "benchmark": "--tasks harvest --episodes 1 --workers 1",
    "scoreboard": "",
    "reproduce": f"{TINY} --episodes 1 --workers 1",
    "sweep": f"{TINY} --episodes 1 --workers 1",
    "render": TINY,
    "train": f"{TINY} --steps 1 --eval-episodes 1 --workers 1 --hyper n_envs=3 "
    "--hyper validation_episodes=3",
    "examples/multi_agent.py": "--scenario small --steps 1 --episodes 1",
    "examples/joint_agent.py": "--steps 1 --episodes 1",
    "examples/maskable_ppo.py": "--scenario small --steps 1 --episodes 2",
    "examples/mappo.py": "--tasks harvest-v1 --steps 1 --episodes 1",
    "examples/stock_ppo.py": "--tasks harvest-v1 --steps 1 --episodes 1",
    "examples/own_policy.py": "",
    "examples/fair_agent.py": "--trial --workers 1",
    "examples/tune_baseline.py": "--rounds 0",
    "examples/trade_off.py": "--scenario small --steps 1 --episodes 2 --weights 0.2",
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def run(words, monkeypatch):
    if words[0] == "python":
        monkeypatch.setattr(sys, "argv", words[1:])
        runpy.run_path(words[1], run_name="__main__")
        return
    with pytest.raises(SystemExit) as ended:
        main(words[1:])
    assert ended.value.code == 0, words


def commands(text):
    return [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]


def shortened(words):
    if "--resume" in words:  # Its settings are those of the shortened run.
        return [*words, "--eval-episodes", "0"]
    has_rollouts = words[1] == "train" and not {"sac", "td3", "dqn"} & set(words)
    return [*words, *SHORTENED[words[1]].split(), *["--hyper", "n_steps=4"] * has_rollouts]


def is_ours(words):
    """Those for a cluster or for other anchors are left to the tests that make one."""
    return not {"--scheduler", "--anchors"} & set(words) and bool(
        re.match(r"uav-gym |python examples/", " ".join(words))
    )


def path_of(page):
    return page.relative_to(ROOT).as_posix()


# test_notebooks.py runs the notebooks, and test_libraries.py the Python of this page.
RECIPES = ROOT / "docs/guides/own-code.md"
WITH_SNIPPETS = [page for page in PAGES if blocks(page) and page.parent.name != "notebooks"]


@pytest.mark.parametrize("page", WITH_SNIPPETS, ids=path_of)
def test_the_snippets_of_a_page_run_in_order(page, tmp_path, monkeypatch, request):
    # A worker process takes longer to start than these snippets do to run.
    monkeypatch.setattr("agents.workers.usable_cores", lambda: 1)
    if page.name != "README.md":
        request.getfixturevalue("no_plot")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name in re.findall(r"--city (\w+\.\w+)", page.read_text("utf-8")):  # The reader's own map
        shutil.copy(ROOT / "examples/data/district.geojson", tmp_path / name)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "snippet"}
    for language, text in blocks(page):
        if language == "python" and page != RECIPES:
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for words in commands(text):
                run(words[1:], monkeypatch)
        elif language == "yaml":
            Path("config.yaml").write_text(text, "utf-8")
            assert uav_gym.make_config("paper", "config.yaml") == uav_gym.make_config(
                f"{page.stem}-v1"
            )
        elif language == "sh":
            for words in filter(is_ours, commands(text)):
                run(shortened(words), monkeypatch)


def test_each_example_is_among_the_snippets():
    shown = [text for page in PAGES for language, text in blocks(page) if language == "sh"]
    for example in (ROOT / "examples").glob("*.py"):
        assert f"python examples/{example.name}" in "".join(shown)


@pytest.mark.parametrize("page", PAGES, ids=path_of)
def test_links_extras_and_make_targets_exist(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
    for extras in re.findall(r'"\.\[([\w,]+)\]"', text):
        assert set(extras.split(",")) <= set(PROJECT["optional-dependencies"])
    for target in re.findall(r"(?:^|`)make (\w+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text("utf-8")


def test_there_is_one_version():
    assert PROJECT["version"] == uav_gym.__version__
    assert f"\nversion: {uav_gym.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
