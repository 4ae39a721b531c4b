"""How long a learner trains: for a number of its own steps, or of simulated slots."""

from mmrl.settings.schema import Settings
from mmrl.simulation.meter import slots_counted

SLOTS_PER_DECISION = 6  # about what ours take, to turn one kind of budget into the other


def decision_budget(settings: Settings, positions: int) -> int:
    """Return the decisions of a training. With `training.slots`, this is only an estimate."""
    if slots := settings.training.slots:
        return slots // SLOTS_PER_DECISION
    is_varied = settings.is_suite or settings.has_phone or settings.route.is_area
    by_route = 1_000_000 if is_varied else max(80_000, 320 * positions)
    return settings.training.decisions or (400_000 if settings.is_crowd else by_route)


def charged(settings: Settings, steps: int, planned: int) -> float:
    """Return how many of its `planned` steps a learner has used up, which has taken `steps`. With
    `training.slots`, that is their share of those slots that it has simulated."""
    slots = settings.training.slots
    return planned * slots_counted() / slots if slots else steps
