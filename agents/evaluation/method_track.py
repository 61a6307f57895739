"""A method's track: from its run folder where it has one, and otherwise as its user states it."""

from agents.evaluation.interfaces import observation_of
from agents.evaluation.method import Method
from agents.policies.registry import PolicySource
from agents.scores.tracks import BASELINE, INPUTS, Input, Track, budget_of
from uav_gym.envs.base import SimulatorEnv
from uav_gym.errors import InputError

INPUT_OF: dict[str, Input] = {
    **dict.fromkeys(["entities", "local", "maps", "users"], "raw"),
    **dict.fromkeys(["features", "flights"], "engineered"),
}


def track_of(method: Method, world: SimulatorEnv, source: PolicySource | None = None) -> Track:
    """A statement may add to what is known, and never lower it. `source` is None for own code."""
    record = source.run_record() if source else None
    seen = observation_of(world)
    given = INPUT_OF.get(seen) if isinstance(seen, str) else None
    probes = "probes" in (world.config.action, record and record.config.action)
    least_input: Input = "engineered" if probes else given or "raw"
    least_steps, known = 0, Track()
    if record:
        least_steps = record.steps_done
        # An observation or a wrapper of the user's may read anything.
        takes = least_input if given and not method.wrappers else None
        imitates = bool(record.hyper.get("imitation_steps"))
        if record.start_from:  # The folder does not say how its source had learned.
            known = Track("open", None, takes, imitates or None)
        else:
            known = Track(budget_of(least_steps), least_steps, takes, imitates)
    elif source:
        least_input, known = "simulator", Track() if method.wrappers else BASELINE

    if method.steps is not None and method.steps < least_steps:
        raise InputError(f"steps is {method.steps:,}, but its run has done {least_steps:,}.")
    if INPUTS.index(method.input) < INPUTS.index(least_input):
        raise InputError(f"input is {method.input!r}, but what it is given is {least_input!r}.")
    if method.imitation is False and known.imitation:
        raise InputError("imitation is False, but its run has imitation_steps.")
    steps = known.steps if method.steps is None else int(method.steps)
    imitation = known.imitation if method.imitation is None else method.imitation
    return Track(
        known.budget if steps is None else budget_of(steps),
        steps,
        method.input or known.input,
        bool(imitation) if steps == 0 else imitation,
    )
