"""What a phone would hear now on every one of its beams. No real phone knows that."""

import numpy as np

from mmrl.runtime.compiled import kernel
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.listen import begin_listening
from mmrl.simulation.slot.records import World
from mmrl.simulation.state import Fields


def heard_on_all_beams(simulator: Simulator, walkers: np.ndarray) -> Fields:
    """Of these fields, only `beam_levels_db` and `beam_rivals_db` mean anything."""
    states = np.empty((len(walkers), simulator.layout.size), np.float32)
    for street, which, some in simulator.parts(walkers.copy()):
        _hear_all(street.world, street.scans, some)
        states[which] = street.observe(some)
    return simulator.layout(states)


@kernel
def _hear_all(world: World, scans: Scans, walkers: np.ndarray) -> None:
    for walker in walkers:
        if walker.position < world.slots:
            begin_listening(world, world.phone, scans, walker)
