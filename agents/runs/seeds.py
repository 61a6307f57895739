"""Three ranges of reset seeds that cannot meet: scoring, then validation, then training."""

from agents.runs.hyperparameters import MAX_STEPS

MAX_SEED = 2**31 - 1
VALIDATION = 2**40  # Scoring stays below this.
TRAINING = 2**41
_PER_RUN = 2 * MAX_STEPS  # A run may go past its steps by less than one rollout.


def training_seed(seed: int, steps_done: int) -> int:
    """The reset seed of the first world in the round that starts at `steps_done`.

    World i adds i. A round has at least one step for each world, so no seed comes twice.
    """
    return TRAINING + seed * _PER_RUN + steps_done
