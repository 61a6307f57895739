"""Training in rounds: learn, validate, save.

A round draws all its random numbers from the run's seed and the steps done before it. So a run
that resumes from a checkpoint plays the same rounds as one that never stopped.
"""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor

from agents.networks import sb3_models
from agents.networks.actors import one_thread
from agents.parts import NO_PARTS, Parts
from agents.policies.registry import PLACEMENT
from agents.runs import seeds
from agents.runs.curve import CurveRow, best_row, tensorboard, write_curve
from agents.runs.folder import SCRATCH, WEIGHTS, holding
from agents.runs.input_digests import check_inputs, note_inputs
from agents.runs.record import RunRecord, check_parts, read_record, write_record
from agents.runs.replay_buffer import StoredReplayBuffer
from agents.runs.weights import (
    all_finite,
    load_into,
    prefixed,
    read_tensors,
    under,
    write_tensors,
)
from agents.training.callbacks import AcrossRounds, DumpedValues, SavableSchedule, callback_for
from agents.training.limits import check_memory
from agents.training.start_weights import load_start
from agents.training.trace_ranges import has_ranges
from agents.training.worlds import episode_reward, horizons, make_worlds, validation_figures
from uav_gym import InputError
from uav_gym.envs.threads import WorkerThreads, usable_cores

CHECKPOINT = "checkpoint.safetensors"
# Of its notes. Those of format 1 name none, and their rewards are means over the steps played.
CHECKPOINT_FORMAT = 2
# SB3 draws from the process's global generators, so two runs in one process take turns.
_TURN = threading.Lock()

# Takes the steps done and the best validation reward so far.
Watcher = Callable[[int, float | None], None]


def train_folder(
    folder: Path,
    threads: int | None = None,
    watch: Watcher | None = None,
    parts: Parts = NO_PARTS,
    callbacks: Sequence[Any] = (),
    device: str = "cpu",
) -> None:
    """Bring the run in `folder` from wherever it stands to its last step."""
    with _TURN, holding(folder), one_thread(), ExitStack() as stack:
        record = read_record(folder)
        check_parts(folder, record, parts.names)
        for leftover in folder.glob(SCRATCH):
            leftover.unlink()
        check_inputs(folder, record)
        note_inputs(folder, record)
        worlds = held_out = stack.enter_context(closing(make_worlds(record, threads, parts=parts)))
        check_memory(record, worlds.get_attr("unwrapped", 0)[0])
        # Differences would only slow the validation down.
        if record.hyper.get("credit") == "difference" or any(
            map(has_ranges, record.configs().values())
        ):
            held_out = stack.enter_context(
                closing(make_worlds(record, threads, "validation", parts))
            )
        watch = watch or (lambda steps, best: None)
        trainer = Trainer(folder, record, worlds, held_out, watch, parts.policy, device)
        learners = stack.enter_context(closing(WorkerThreads(threads or usable_cores())))
        sb3_models.share_updates(trainer.model, learners)
        trainer.run(callback_for(folder, list(callbacks)))


class Trainer:
    def __init__(
        self,
        folder: Path,
        record: RunRecord,
        worlds: VecEnv,
        validation_worlds: VecEnv,
        watch: Watcher,
        own_policy: Any = None,
        device: str = "cpu",
    ) -> None:
        self.folder, self.record, self.watch = folder, record, watch
        self.worlds, self.horizons = sb3_models.with_masks(record, worlds), horizons(worlds)
        self.validation_worlds = sb3_models.with_masks(record, validation_worlds)
        self.model = sb3_models.make_model(record, self.worlds, own_policy, device)
        if steps := record.hyper.get("imitation_steps"):
            teacher: Any = PLACEMENT[record.hyper.get("teacher", "greedy")](worlds, 0)
            self.model.teacher, self.model.imitation_steps = teacher.act, steps
        self.model.lr_schedule = SavableSchedule(self.model.lr_schedule)
        self._dumped = DumpedValues()
        self.model.logger.output_formats.append(self._dumped)
        self._rewards: list[float] = []  # of the round's training episodes
        self.curve: list[CurveRow] = []
        self.best: dict[str, Tensor] = {}
        buffer = getattr(self.model, "replay_buffer", None)
        self.replay = None if buffer is None else StoredReplayBuffer(folder, buffer)
        if (folder / CHECKPOINT).exists():
            self._restore()
        elif record.steps_done:
            raise InputError(f"{folder} has no {CHECKPOINT}: its agent can act, but not resume.")
        elif record.start_from:
            load_start(folder, record, self.model)
        self._began = time.monotonic() - (self.curve[-1]["seconds"] if self.curve else 0)

    def run(self, callback: BaseCallback) -> None:
        if self.curve:
            self._publish()
        relay = AcrossRounds(callback, self.record.steps, self._after_step)
        with tensorboard(self.folder) as log:
            if not self.curve:
                log(self._close_round({}))
            while self.model.num_timesteps < self.record.steps and not relay.stopped:
                figures = self._learn(relay)
                if self.model.num_timesteps > self.curve[-1]["steps"]:
                    log(self._close_round(figures))
        if self.replay and self.model.num_timesteps >= self.record.steps:
            self.replay.discard()
        relay.finish()

    def _learn(self, relay: AcrossRounds) -> CurveRow:
        """One round. Returns the reward while exploring, and SB3's figures of the last update."""
        model, done = self.model, self.model.num_timesteps
        seed = seeds.training_seed(self.record.seed, done)
        model.set_random_seed(int(np.random.SeedSequence(seed).generate_state(1)[0]))
        self.worlds.seed(seed)
        model.set_env(self.worlds, force_reset=True)
        rewards = self._rewards = []
        self._dumped.values.clear()
        try:
            model.learn(self._round_steps(), relay, log_interval=None, reset_num_timesteps=False)
        except ValueError:  # Torch and the environment both refuse NaN.
            self._require_finite()
            raise
        self._require_finite()
        if relay.stopped and self.replay:  # SB3 has counted the last step, but not stored it.
            model.num_timesteps -= model.n_envs
        row = {
            name.removeprefix("train/"): float(value)
            for name, value in (self._dumped.values | model.logger.name_to_value).items()
            if isinstance(value, Real) and math.isfinite(value)
        }
        return ({"training_reward": float(np.mean(rewards))} if rewards else {}) | row

    def _after_step(self, variables: dict[str, Any]) -> None:
        model, start = self.model, self.record.start_from
        for info, horizon in zip(variables["infos"], self.horizons, strict=True):
            ended = "episode" in info
            staggered = ended and info["TimeLimit.truncated"] and info["episode"]["l"] < horizon
            if ended and not staggered:
                self._rewards.append(episode_reward(info, horizon))
        self.watch(model.num_timesteps, self.record.best_validation_reward)
        if self.replay:  # A finished run that is given more steps first refills its buffer.
            held = model.num_timesteps - self.replay.first * model.n_envs
            filled = held > model.learning_starts
            model.gradient_steps = self.record.hyper["gradient_steps"] * filled
        if start and start.critic_steps:
            waits = start.critic_steps + getattr(model, "learning_starts", 0)
            model.policy.actor.requires_grad_(model.num_timesteps > waits)

    def _round_steps(self) -> int:
        """Long enough for each world to finish an episode. SB3 rounds it up to whole rollouts."""
        steps = max(self.record.hyper["validate_every"], self.worlds.num_envs * max(self.horizons))
        return int(min(steps, self.record.steps - self.model.num_timesteps))

    def _require_finite(self) -> None:
        if not all_finite(sb3_models.model_state(self.model)):
            raise InputError(
                f"Training diverged by step {self.model.num_timesteps:,}: the weights are no "
                f"longer finite. {self.folder} keeps those from before. Lower learning_rate."
            ) from None

    def _validate(self) -> CurveRow:
        episodes = self.record.hyper["validation_episodes"]
        return validation_figures(self.model, self.validation_worlds, episodes)

    def _close_round(self, figures: CurveRow) -> CurveRow:
        """Validate and save. The checkpoint goes first, since the other files follow from it."""
        model = self.model
        validation = self._validate()
        reward = validation["validation_reward"]
        if not self.curve or reward > best_row(self.curve)["validation_reward"]:
            self.best = self._acting()
        seconds = round(time.monotonic() - self._began, 2)
        row = {"steps": model.num_timesteps, "seconds": seconds} | validation
        self.curve.append(row | {name: figures[name] for name in figures if name not in row})
        tensors = sb3_models.model_state(model) | prefixed("best", self.best)
        notes = {"run": self._identity(), "updates": model._n_updates, "curve": self.curve}
        notes["format"] = CHECKPOINT_FORMAT
        rows = model.num_timesteps // model.n_envs
        if self.replay:
            notes["replay_first"] = self.replay.first
            if model.num_timesteps < self.record.steps:
                self.replay.save(rows)
        write_tensors(self.folder / CHECKPOINT, tensors, notes)
        if self.replay:
            self.replay.prune(rows)
        self._publish()
        self._log(validation)
        return self.curve[-1]

    def _log(self, validation: CurveRow) -> None:
        """Write to the outputs of SB3's logger, and leave the values in it for callbacks."""
        logger = self.model.logger
        for output in logger.output_formats:
            output.write(dict(validation), dict.fromkeys(validation), self.model.num_timesteps)
        for name, value in validation.items():
            logger.record(name, value)

    def _publish(self) -> None:
        best, steps = best_row(self.curve), self.model.num_timesteps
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
        if (found := notes.get("format", 1)) not in (1, CHECKPOINT_FORMAT):
            raise InputError(
                f"{path} has format {found!r:.80}, and this release reads 1 to {CHECKPOINT_FORMAT}."
            )
        sb3_models.restore_model(self.model, tensors, path)
        self.best, self.curve = under("best", tensors), notes["curve"]
        self.model.num_timesteps, self.model._n_updates = self.curve[-1]["steps"], notes["updates"]
        if self.replay:
            self.replay.restore(
                notes["replay_first"], self.model.num_timesteps // self.model.n_envs
            )
        if found == 1 and any(one.uavs.battery_j for one in self.record.configs().values()):
            self._validate_again(path)

    def _validate_again(self, path: Path) -> None:
        """Bring a curve of format 1 to the full horizon, where its weights are still there."""
        kept = [(best_row(self.curve), self.best), (self.curve[-1], self._acting())]
        for row in self.curve:
            for name in sorted(row.keys() & {"validation_reward", "training_reward"}):
                row[f"{name}_per_played_step"] = row.pop(name)
        for row, weights in kept:  # The latest come last, and stay in the model.
            load_into(sb3_models.acting_part(self.record, self.model.policy), weights, path)
            row |= self._validate()
        self.best = next(weights for row, weights in kept if row is best_row(self.curve))

    def _identity(self) -> dict[str, Any]:
        return self.record.model_dump(include={"env", "algo", "policy", "seed"})

    def _acting(self) -> dict[str, Tensor]:
        """A copy of the weights that act."""
        weights = sb3_models.acting_part(self.record, self.model.policy).state_dict()
        return {name: tensor.clone() for name, tensor in weights.items()}
