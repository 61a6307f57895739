"""Many worlds in one process, stepped on all cores: what `gym.make_vec` returns."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.vector.utils import concatenate, create_empty_array
from numpy.typing import ArrayLike, NDArray

from uav_gym.actions.checks import checked_for
from uav_gym.envs.base import RESET_OPTIONS, SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.envs.threads import WorkerThreads, usable_cores
from uav_gym.errors import InputError, unknown


class Outcome(NamedTuple):
    """What one world made of a step."""

    observation: Any
    reward: float
    terminated: bool
    truncated: bool
    info: dict[str, Any]
    final_observation: Any = None  # Set by a same-step reset, which leaves `info` the step's.


class ThreadedVectorEnv(SyncVectorEnv):
    """Steps ordinary environments, `envs`, in threads. The kernels release the GIL.

    The results are those of Gymnasium's `SyncVectorEnv`, for any number of threads. A subclass
    names its environment in `world`.

    Args:
        num_envs: The number of worlds.
        threads: The caller included. By default one for each usable core.
        autoreset_mode: Gymnasium's `NextStep`, `SameStep` or `Disabled`.
        max_episode_steps: Truncates an episode after so many steps, as in `gym.make`.
        **kwargs: Passed to each world. The worlds share these objects.
    """

    world: ClassVar[type[SimulatorEnv]]
    envs: list[Any]

    def __init__(
        self,
        num_envs: int = 1,
        *,
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **kwargs: Any,
    ) -> None:
        threads = usable_cores() if threads is None else threads
        require_count("num_envs", num_envs)
        require_count("threads", threads)
        if max_episode_steps not in (None, -1):  # To `gym.make`, -1 also means no limit.
            require_count("max_episode_steps", max_episode_steps)
        modes = [mode.value for mode in AutoresetMode]
        if autoreset_mode not in [*AutoresetMode, *modes]:
            raise unknown("autoreset_mode", autoreset_mode, modes)
        if kwargs.get("render_mode") == "human":
            raise InputError(
                "render_mode is 'human': a vector environment should have 'rgb_array', which "
                "gymnasium.wrappers.vector.HumanRendering shows in a window."
            )
        self._workers = WorkerThreads(min(threads, num_envs))
        super().__init__([partial(self.world, **kwargs)] * num_envs, autoreset_mode=autoreset_mode)
        self._max_episode_steps = max_episode_steps
        self._ended = [False] * num_envs
        self._elapsed = [0] * num_envs

    @property
    def threads(self) -> int:
        return self._workers.threads

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """World i gets `seed` + i, or `seed[i]`. `options["reset_mask"]` picks some worlds.

        `uav_xyz` and `user_xy` hold for all worlds, or with one more axis for each in turn.
        """
        others = dict(options or {})
        mask = np.asarray(others.pop("reset_mask", [True] * self.num_envs))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask is {mask!r:.80}: it should be {self.num_envs} booleans.")
        each = [others.copy() for _ in self.envs]
        for name in others.keys() & RESET_OPTIONS:
            for own, places in zip(each, self._by_world(name, others[name]), strict=True):
                own[name] = places
        return self.reset_each(seed, each, mask), {}

    def reset_each(
        self, seed: Any, options: Sequence[dict[str, Any]], mask: NDArray[np.bool_] | None = None
    ) -> Any:
        """`reset`, with options of its own for each world. Returns the observations."""
        seeds, mask = self._seeds(seed), np.ones(self.num_envs, bool) if mask is None else mask
        observations = [
            None if chosen else env.observe() for env, chosen in zip(self.envs, mask, strict=True)
        ]

        def reset_one(i: int) -> None:
            observations[i], _ = self.envs[i].reset(seed=seeds[i], options=options[i])
            self._ended[i], self._elapsed[i] = False, 0

        self._workers.run(reset_one, np.flatnonzero(mask).tolist())
        return self.stack(observations)

    def step(
        self, actions: ArrayLike
    ) -> tuple[Any, NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]:
        observations, rewards, terminated, truncated, infos, finals = zip(
            *self.step_each(actions), strict=True
        )
        return (
            self.stack(observations),
            np.array(rewards),
            np.array(terminated),
            np.array(truncated),
            self._gather(infos, finals),
        )

    def step_each(self, actions: ArrayLike) -> list[Outcome]:
        """`step`, with each world's results apart. A refused batch moves no world."""
        batch = checked_for(self.single_action_space, actions, self.num_envs)
        envs, ended, elapsed = self.envs, self._ended, self._elapsed
        if self.autoreset_mode is AutoresetMode.DISABLED and any(ended):
            raise gym.error.ResetNeeded(
                f"The episode of world {ended.index(True)} is over: reset it with a reset_mask."
            )
        for env in envs:
            env._require_running()
        same_step = self.autoreset_mode is AutoresetMode.SAME_STEP
        outcomes: list[Any] = [None] * self.num_envs

        def step_one(i: int) -> None:
            if ended[i]:
                outcome = Outcome(envs[i].reset()[0], 0.0, False, False, {})
            else:
                outcome = Outcome(*envs[i].step(batch[i]))
                elapsed[i] += 1
                if elapsed[i] == self._max_episode_steps:
                    outcome = outcome._replace(truncated=True)
            over = outcome.terminated or outcome.truncated
            if over:
                elapsed[i] = 0
            if over and same_step:
                outcome = Outcome(envs[i].reset()[0], *outcome[1:5], outcome.observation)
            outcomes[i], ended[i] = outcome, over and not same_step

        # Worlds due for a reset take longest, so they go first and all threads end together.
        due = [env.simulator.step - env.config.episode_steps for env in envs]
        self._workers.run(step_one, sorted(range(len(envs)), key=due.__getitem__, reverse=True))
        return outcomes

    def stack(self, observations: Sequence[Any]) -> Any:
        """One observation of each world, as a fresh batch."""
        space = self.single_observation_space
        if isinstance(space, gym.spaces.Box):
            return np.array(observations, space.dtype)
        batch: Any = create_empty_array(space, self.num_envs)
        return concatenate(space, observations, batch)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_workers"):
            self._workers.close()
        super().close_extras(**kwargs)

    def _by_world(self, name: str, places: Any) -> Sequence[Any]:
        try:
            batched = np.ndim(places) == 3
        except ValueError:  # Each world refuses it in its own words.
            batched = False
        if batched and len(places) != self.num_envs:
            raise InputError(f"{name} has places for {len(places)} worlds, not {self.num_envs}.")
        return places if batched else [places] * self.num_envs

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        seeds = range(seed, seed + self.num_envs) if _is_whole(seed, 0) else seed
        if np.shape(seeds) != (self.num_envs,) or not all(
            one is None or _is_whole(one, 0) for one in seeds
        ):
            raise InputError(
                f"seed is {seed!r:.80}: it should be a whole number from 0, or a list of "
                f"{self.num_envs} of them."
            )
        return [one if one is None else int(one) for one in seeds]

    def _gather(self, infos: Sequence[dict[str, Any]], finals: Sequence[Any]) -> dict[str, Any]:
        """Gymnasium's dict of arrays. In the usual case it is built by key, which is far faster."""
        gathered: dict[str, Any] = {}
        keys = infos[0].keys()
        if all(final is None for final in finals) and all(info.keys() == keys for info in infos):
            for key, mask in zip(keys, np.ones((len(keys), len(infos)), bool), strict=True):
                gathered[key], gathered[f"_{key}"] = np.array([info[key] for info in infos]), mask
            return gathered
        for i, (info, final) in enumerate(zip(infos, finals, strict=True)):
            told = info if final is None else {"final_obs": final, "final_info": info}
            gathered = self._add_info(gathered, told, i)
        return gathered


class UAVmmWaveVectorEnv(ThreadedVectorEnv):
    """Many worlds of `UAVmmWave-v0`."""

    world = UAVmmWaveEnv

    def action_masks(self) -> NDArray[np.bool_]:
        """A row of `action_masks` for each world."""
        return np.array([env.action_masks() for env in self.envs])


def require_count(name: str, value: Any, least: int = 1) -> None:
    if not _is_whole(value, least):
        raise InputError(f"{name} is {value!r}: it should be a whole number from {least}.")


def _is_whole(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least
