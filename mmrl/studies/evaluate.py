"""`mmrl evaluate`: the test of a study, for policies that need no tuning. And a single walk."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, NamedTuple

from mmrl.methods.policy import Policy
from mmrl.methods.walk import Walks
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import progress
from mmrl.runtime.storage.files import Location
from mmrl.runtime.user_code import Code
from mmrl.settings.modes import require
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.studies.engine.table import Rows, Table, write_table
from mmrl.studies.engine.testing import Test, measuring_code, play_test, walks_of
from mmrl.studies.fidelity import fidelities
from mmrl.studies.sources import Source, prepared
from mmrl.training.evaluation.events import events_in
from mmrl.training.evaluation.measures import chosen_measures
from mmrl.training.evaluation.slots import slot_tables

if TYPE_CHECKING:
    import pandas as pd


@ray_scope()
def side_by_side(
    settings: Settings,
    policies: Sequence[Source],
    split: str,
    code: Code,
    walks: Location | None = None,
    measures: Sequence[str] = (),
) -> dict[str, Any]:
    """`code` is what stored policies may run, and `walks` a file for each walk's measures."""
    shown, table = chosen_measures(measures, settings), Table()
    measuring = measuring_code(shown)
    with ExitStack() as until:
        simulator, ready = prepared(settings, policies, split, code, until)
        dataset = simulator.dataset
        assert dataset is not None
        with progress(f"Evaluating on the {split} set", len(ready)) as advance:
            for label, source in ready.items():
                played = play_test(Test(source, simulator.settings, dataset, measuring, split))
                table.add(label, {}, 0, played)
                advance(1)
    methods, count = table.methods({}), getattr(settings.realisations, split)
    result = {"dataset": dataset.name, "split": split, "realisations": count, "measures": shown}
    result |= _compared(methods) | {"fidelity": fidelities([({}, simulator.settings)], split)}
    if walks:
        rows = table.as_arrow().drop_columns(["condition", "seed"])
        write_table(walks, rows.rename_columns({"method": "policy"}))
        result["walks"] = str(walks)
    if settings.is_suite:
        result["streets"] = {
            place.name: _compared({name: methods[name].on_street(place.name) for name in methods})
            for place in getattr(settings.suite, split)
        }
    return result


def _compared(methods: dict[str, Rows]) -> dict[str, Any]:
    first, *others = methods
    return {
        "policies": {label: rows.intervals() for label, rows in methods.items()},
        "first_minus": {label: methods[first].minus(methods[label]) for label in others},
    }


class OneWalk(NamedTuple):
    """The last realisation of `walks` is the one that was asked for."""

    walks: Walks
    policy: Policy | None
    street: Simulator

    def events(self) -> list[dict[str, Any]]:
        return events_in(self.walks.log, self.street, len(self.walks.log) // self.street.users - 1)

    def slots(self) -> "pd.DataFrame":
        """With many users, their tables follow one another."""
        import pandas as pd  # it is slow to import

        first = len(self.walks.log) - self.street.users
        tables = list(slot_tables(self.walks, self.street, self.policy, first))
        if len(tables) == 1:
            return tables[0]
        return pd.concat([t.assign(user=user) for user, t in enumerate(tables)], ignore_index=True)


@ray_scope()
def one_walk(
    settings: Settings, policy: Source, split: str, realisation: int, code: Code
) -> OneWalk:
    require(settings, "A single walk", "one_street")
    if not 0 <= realisation < (count := getattr(settings.realisations, split)):
        raise UserError(f"The {split} set has the walks 0 to {count - 1}, and not {realisation}.")
    with ExitStack() as until:
        simulator, ready = prepared(settings, [policy], split, code, until)
        return OneWalk(*walks_of(next(iter(ready.values())), simulator, realisation + 1), simulator)
