"""Runs that take a fraction of a second."""

import json
import time

import agents
from agents.training import final_scoring, loop, preparation
from uav_gym.envs.base import SimulatorEnv

ASSOCIATION = "UAVmmWaveAssociation-v0"
WORLD = {"users.count": 12, "uavs.count": 2, "uavs.capacity": 5, "episode_steps": 4}
_ALL = {"n_envs": 2, "validate_every": 16, "validation_episodes": 2}
_OFF_POLICY = _ALL | {"learning_starts": 8, "batch_size": 8, "gradient_steps": 1}
HYPER = {
    "ppo": _ALL | {"n_steps": 8, "batch_size": 8, "n_epochs": 1},
    "a2c": _ALL | {"n_steps": 4},
    "sac": _OFF_POLICY | {"ent_coef": "auto_0.01"},
    "td3": _OFF_POLICY,
}


def train(out, algo="ppo", *, hyper=None, config=None, **options):
    options = {"scenario": "small", "steps": 48, "eval_episodes": 0, "workers": 1} | options
    hyper, config = HYPER[algo] | (hyper or {}), WORLD | (config or {})
    return agents.train(algo, out=out, hyper=hyper, config=config, progress=False, **options)


def flags(algo):
    """The command line of `train`."""
    words = ["train", "--algo", algo, "--scenario", "small", "--eval-episodes", "0"]
    for flag, settings in (("--set", WORLD), ("--hyper", HYPER[algo])):
        words += [word for key, value in settings.items() for word in (flag, f"{key}={value}")]
    return words


def record(run):
    return json.loads((run / "run.json").read_text())


def weights(run):
    return [(run / f"{name}.safetensors").read_bytes() for name in ("best", "last")]


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def note_resets(monkeypatch, note):
    """For each phase of training in this process, a list of `note(world, seed)` at each reset."""
    met, phases, reset = {}, ["training"], SimulatorEnv.reset

    def noting(self, *, seed=None, options=None):
        result = reset(self, seed=seed, options=options)
        met.setdefault(phases[-1], []).append(note(self, seed))
        return result

    def during(phase, function):
        def call(*args, **kwargs):
            phases.append(phase)
            result = function(*args, **kwargs)
            phases.pop()
            return result

        return call

    monkeypatch.setattr(SimulatorEnv, "reset", noting)
    monkeypatch.setattr(loop, "validation_figures", during("validation", loop.validation_figures))
    monkeypatch.setattr(preparation, "_try_worlds", during("validation", preparation._try_worlds))
    monkeypatch.setattr(final_scoring, "_draw", during("baselines", final_scoring._draw))
    monkeypatch.setattr(final_scoring, "compare", during("scoring", final_scoring.compare))
    return met


def wait_for_a_round(run, alive=lambda: True):
    deadline = time.monotonic() + 300
    while not ((run / "run.json").exists() and record(run)["steps_done"]):
        assert alive()
        assert time.monotonic() < deadline
        time.sleep(0.02)
