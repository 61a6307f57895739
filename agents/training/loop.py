"""Training in rounds: learn, validate, save.

A round draws all its random numbers from the run's seed and the steps done before it. So a run
that resumes from a checkpoint plays the same rounds as one that never stopped.
"""

import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor

from agents.training import algorithms, seeds
from agents.training.actor import one_thread
from agents.training.agent import WEIGHTS
from agents.training.curve import Row, tensorboard, write_curve
from agents.training.folder import SCRATCH, holding
from agents.training.problems import PROBLEMS
from agents.training.record import Record, read_record, write_record
from agents.training.replay import Replay
from agents.training.weights import all_finite, prefixed, read_tensors, under, write_tensors
from agents.training.worlds import episode_reward, make_worlds, validate
from uav_gym import InputError

CHECKPOINT = "checkpoint.safetensors"
# SB3 draws from the process's global generators, so two runs in one process take turns.
_TURN = threading.Lock()

# Takes the steps done and the best validation reward so far.
Watcher = Callable[[int, float | None], None]


def train_folder(folder: Path, threads: int | None = None, watch: Watcher | None = None) -> None:
    """Bring the run in `folder` from wherever it stands to its last step."""
    with _TURN, holding(folder), one_thread():
        record = read_record(folder)
        for leftover in folder.glob(SCRATCH):
            leftover.unlink()
        with closing(make_worlds(record, threads)) as worlds:
            Trainer(folder, record, worlds, watch or (lambda steps, best: None)).run()


class Trainer:
    def __init__(self, folder: Path, record: Record, worlds: VecEnv, watch: Watcher) -> None:
        self.folder, self.record, self.worlds, self.watch = folder, record, worlds, watch
        self.model = algorithms.make_model(record, worlds)
        self.curve: list[Row] = []
        self.best: dict[str, Tensor] = {}
        buffer = getattr(self.model, "replay_buffer", None)
        self.replay = None if buffer is None else Replay(folder, buffer)
        if (folder / CHECKPOINT).exists():
            self._restore()
        elif record.steps_done:
            raise InputError(f"{folder} has no {CHECKPOINT}: its agent can act, but not resume.")
        self._began = time.monotonic() - (self.curve[-1]["seconds"] if self.curve else 0)

    def run(self) -> None:
        if self.curve:
            self._publish()
        with tensorboard(self.folder) as log:
            if not self.curve:
                log(self._close_round({}))
            while self.model.num_timesteps < self.record.steps:
                log(self._close_round(self._learn()))
        if self.replay:
            self.replay.discard()

    def _learn(self) -> Row:
        """One round. Returns the reward while exploring, and SB3's figures of the last update."""
        model, done = self.model, self.model.num_timesteps
        seed = seeds.training_seed(self.record.seed, done)
        model.set_random_seed(int(np.random.SeedSequence(seed).generate_state(1)[0]))
        self.worlds.seed(seed)
        model.set_env(self.worlds, force_reset=True)
        rewards: list[float] = []

        def on_step(variables: dict[str, Any], _: Any) -> bool:
            rewards.extend(episode_reward(info) for info in variables["infos"] if "episode" in info)
            self.watch(model.num_timesteps, self.record.best_validation_reward)
            if self.replay:  # A finished run that is given more steps first refills its buffer.
                held = model.num_timesteps - self.replay.first * model.n_envs
                filled = held > model.learning_starts
                model.gradient_steps = self.record.hyper["gradient_steps"] * filled
            return True

        try:
            model.learn(self._round_steps(), on_step, log_interval=None, reset_num_timesteps=False)
        except ValueError:  # Torch and the environment both refuse NaN.
            self._require_finite()
            raise
        self._require_finite()
        figures = model.logger.name_to_value.items()
        row = {name.removeprefix("train/"): float(value) for name, value in figures}
        row = {name: value for name, value in row.items() if math.isfinite(value)}
        return ({"training_reward": float(np.mean(rewards))} if rewards else {}) | row

    def _round_steps(self) -> int:
        """Long enough for each world to finish an episode. SB3 rounds it up to whole rollouts."""
        length = PROBLEMS[self.record.env].episode_length
        episode = max(map(length, self.worlds.get_attr("config")))
        steps = max(self.record.hyper["validate_every"], self.worlds.num_envs * episode)
        return int(min(steps, self.record.steps - self.model.num_timesteps))

    def _require_finite(self) -> None:
        if not all_finite(algorithms.model_state(self.model)):
            raise InputError(
                f"Training diverged by step {self.model.num_timesteps:,}: the weights are no "
                f"longer finite. {self.folder} keeps those from before. Lower learning_rate."
            ) from None

    def _close_round(self, figures: Row) -> Row:
        """Validate and save. The checkpoint goes first, since the other files follow from it."""
        model = self.model
        reward = validate(model, self.worlds, self.record.hyper["validation_episodes"])
        if not self.curve or reward > self._best_row()["validation_reward"]:
            self.best = {name: tensor.clone() for name, tensor in self._acting().items()}
        seconds = round(time.monotonic() - self._began, 2)
        row = {"steps": model.num_timesteps, "seconds": seconds, "validation_reward": reward}
        self.curve.append(row | figures)
        tensors = algorithms.model_state(model) | prefixed("best", self.best)
        notes = {"run": self._identity(), "updates": model._n_updates, "curve": self.curve}
        rows = model.num_timesteps // model.n_envs
        if self.replay:
            notes["replay_first"] = self.replay.first
            if model.num_timesteps < self.record.steps:
                self.replay.save(rows)
        write_tensors(self.folder / CHECKPOINT, tensors, notes)
        if self.replay:
            self.replay.prune(rows)
        self._publish()
        return self.curve[-1]

    def _publish(self) -> None:
        best, steps = self._best_row(), self.model.num_timesteps
        write_tensors(self.folder / WEIGHTS["best"], self.best, {"steps": best["steps"]})
        write_tensors(self.folder / WEIGHTS["last"], self._acting(), {"steps": steps})
        write_curve(self.folder, self.curve)
        progress = {"steps_done": steps, "best_steps": best["steps"]}
        progress["best_validation_reward"] = best["validation_reward"]
        self.record = self.record.model_copy(update=progress)
        write_record(self.folder, self.record)
        self.watch(steps, best["validation_reward"])

    def _restore(self) -> None:
        path = self.folder / CHECKPOINT
        tensors, notes = read_tensors(path)
        if not isinstance(notes, dict) or notes.get("run") != self._identity():
            raise InputError(f"{path} is not a checkpoint of the run that run.json describes.")
        algorithms.restore_model(self.model, tensors, path)
        self.best, self.curve = under("best", tensors), notes["curve"]
        self.model.num_timesteps, self.model._n_updates = self.curve[-1]["steps"], notes["updates"]
        if self.replay:
            self.replay.restore(
                notes["replay_first"], self.model.num_timesteps // self.model.n_envs
            )

    def _identity(self) -> dict[str, Any]:
        return self.record.model_dump(include={"env", "algo", "policy", "seed"})

    def _acting(self) -> dict[str, Tensor]:
        return algorithms.acting_part(self.record, self.model.policy).state_dict()

    def _best_row(self) -> Row:
        return max(self.curve, key=lambda row: row["validation_reward"])
