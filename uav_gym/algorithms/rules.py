"""The association rules by name, for one slot."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.algorithms.greedy import by_priority, by_sacrifice, by_strength
from uav_gym.algorithms.transport import by_value
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.compiled.jit import inline
from uav_gym.config import RULES, Radio, RewardConfig
from uav_gym.errors import InputError, unknown
from uav_gym.models.radio.channel import mean_rate_bps
from uav_gym.models.radio.loss_table import REFERENCE_DISTANCE_M
from uav_gym.models.users.priority import service_weight

# A rule of one's own takes (K, M) data, (K,) priority and (M,) capacity, and returns (K,) indices.
Rule = str | Callable[[Floats, Floats, Ints], ArrayLike]

PAPER, PRIORITY, SACRIFICE, MAX_THROUGHPUT, OPTIMAL, STRONGEST, BALANCED = range(len(RULES))
GIVEN = len(RULES)  # The caller has filled in the assignment.
PAPERS_RULES = RULES[: SACRIFICE + 1]


def rule_code(name: str) -> int:
    if name not in RULES:
        raise unknown("association rule", name, RULES)
    return RULES.index(name)


@inline
def rule_in_slot(rule: int, slot: int) -> int:
    """The paper opens a macro slot with Algorithm 1's assignment, and goes on with Algorithm 3."""
    if rule == PAPER:
        return SACRIFICE if slot else PRIORITY
    return rule


@inline
def apply_rule(rule: int, value: Floats, order: Ints, capacity: Ints, assigned: Ints) -> None:
    """Run a rule. The exact ones differ only in the (M, K) `value` that they are handed."""
    if rule == PRIORITY:
        by_priority(value, order, capacity, assigned)
    elif rule == SACRIFICE:
        by_sacrifice(value, order, capacity, assigned)
    elif rule == STRONGEST:
        by_strength(value, capacity, assigned)
    else:
        by_value(value, capacity, assigned)


def associate(rule: Rule, data: ArrayLike, priority: ArrayLike, capacity: ArrayLike) -> Ints:
    """Each user's UAV, or -1, for one slot.

    Args:
        rule: `priority` (the assignment pass of Algorithm 1), `sacrifice` (Algorithm 3), `paper`
            (as `sacrifice`, which it is in all slots but the first), `max-throughput` (P2),
            `strongest`, `optimal`, or a function of the three arrays below. Outside an environment
            `optimal` takes the default reward and radio, no flight, and each link as sure.
        data: (K, M) expected bits (13) of each link. 0 means no link.
        priority: (K,) values of (16). Among equals, the lower index comes first.
        capacity: (M,) users that each UAV can serve, or one number for all.
    """
    value, urgency = _amounts(data, "data"), _amounts(priority, "priority")
    room = _amounts(capacity, "capacity")
    if (
        value.ndim != 2
        or urgency.shape != value.shape[:1]
        or room.shape not in ((1,), value.shape[1:])
    ):
        raise InputError(
            f"data, priority and capacity have shapes {value.shape}, {urgency.shape} and "
            f"{room.shape}: they should be (K, M), (K,) and (M,)."
        )
    if (room % 1).any():
        raise InputError(f"capacity is {room}: it should be whole numbers.")
    seats = np.minimum(np.resize(room, value.shape[1]), len(value)).astype(np.int64)
    if callable(rule):
        return checked_assignment(rule(value, urgency, seats.copy()), len(value), seats)

    code = SACRIFICE if rule == "paper" else rule_code(rule)
    if code == BALANCED:
        raise InputError("The rule 'balanced' goes by distance, so it needs an environment.")
    if code == OPTIMAL:
        weight = service_weight(urgency, RewardConfig().priority_cap)
        bits = max(1, min(len(value), seats.sum())) * mean_rate_bps(REFERENCE_DISTANCE_M, Radio())
        value = value / bits + (value > 0) * (weight / weight.sum())[:, None]
    assigned = np.full(len(value), -1, np.int64)
    if value.size:
        apply_rule(code, value.T.copy(), np.argsort(-urgency, kind="stable"), seats, assigned)
    return assigned


def checked_assignment(assignment: Any, users: int, capacity: Ints) -> Ints:
    """The answer of a user's rule as an array, or an error that says why it is not feasible."""
    assigned = np.asarray(assignment)
    if assigned.shape != (users,) or assigned.dtype.kind not in "iu":
        raise InputError(
            f"The association has shape {assigned.shape} and type {assigned.dtype}: it should be "
            f"{users} integers, each a UAV's index or -1."
        )
    assigned = assigned.astype(np.int64)
    stray = assigned[(assigned < -1) | (assigned >= len(capacity))]
    if len(stray):
        raise InputError(
            f"The association names UAV {stray[0]}: it should be -1 to {len(capacity) - 1}."
        )
    load = np.bincount(assigned + 1, minlength=len(capacity) + 1)[1:]
    for m in np.flatnonzero(load > capacity):
        raise InputError(f"The association gives UAV {m} {load[m]} users: it takes {capacity[m]}.")
    return assigned


def _amounts(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.array(values, float, order="C", ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be an array of numbers.") from None
    if not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{name} should be finite and at least 0 throughout.")
    return array
