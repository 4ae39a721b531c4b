"""`logged`: the handovers that a log's own network made."""

import numpy as np

from mmrl.channels.dataset.recordings import has_serving_cells
from mmrl.methods.bounds.yardstick import Yardstick
from mmrl.methods.policy import Policy
from mmrl.methods.walk import Walks, walk
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import TRACK
from mmrl.simulation.state import PREPARING


class Logged(Yardstick):
    """It repeats the handovers of the log's own network. Under a procedure it asks for each early
    enough to arrive when the logged user did."""

    name, needs = "logged", ("recorded_levels",)

    @staticmethod
    def walks(street: Simulator, count: int | None = None) -> Walks:
        return walk(street, logged_policy(street), count)

    @classmethod
    def refusal(cls, settings: Settings) -> str | None:
        lack = "needs a log that names its serving cell. Import it with --column serving=HEADER."
        return super().refusal(settings) or (None if has_serving_cells(settings) else lack)


def logged_policy(street: Simulator) -> Policy:
    procedure, serving = street.world.procedure, np.nan_to_num(street.logged["serving"]).astype(int)
    early = (procedure.preparation + procedure.execution) * street.settings.handover.can_fail

    def decide(walkers: np.ndarray, _: np.ndarray) -> np.ndarray:
        rows = walkers["row"]
        wanted = serving[rows, np.minimum(walkers["position"] + early, street.world.ends[rows] - 1)]
        goes = (wanted > 0) & (wanted != walkers["site"] + 1) & (walkers["phase"] != PREPARING)
        return np.where(goes, wanted, TRACK)

    return Policy(lambda _: decide, visible_cells=0, peeks=True)
