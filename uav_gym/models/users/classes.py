"""Classes of users: who is in which, and what each user takes from its class."""

import numpy as np

from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.config import Config, Traffic


def class_sizes(config: Config) -> Ints:
    """The whole numbers of users that come nearest to the classes' shares."""
    exact = config.users.count * np.array([one.share for one in config.users.classes])
    sizes = np.floor(exact + 1e-9).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: config.users.count - sizes.sum()]] += 1
    return sizes


def deal_classes(config: Config, rng: np.random.Generator) -> Ints:
    """(K,) indices into `users.classes`."""
    return rng.permutation(np.repeat(np.arange(len(config.users.classes)), class_sizes(config)))


def deadlines_s(config: Config, user_class: Ints | None, rng: np.random.Generator) -> Floats:
    """(K,) t_k, uniform in the range of each user's class."""
    users = config.users
    if user_class is None:
        return rng.uniform(*users.deadline_s, users.count)
    ranges = np.array([one.deadline_s or users.deadline_s for one in users.classes])
    return rng.uniform(*ranges[user_class].T)


def traffic_by_class(config: Config) -> list[Traffic]:
    """The world's traffic with each class's own laid over it. Without classes, there is one."""
    own = [one.traffic.model_dump(exclude_none=True) for one in config.users.classes]
    return [config.traffic.model_copy(update=changes) for changes in own or [{}]]
