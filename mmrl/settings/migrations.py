"""Every step from one stored format to the next. No other module knows of an earlier format.

A step takes a record of one format, and returns that of the next. Files are never rewritten: they
are migrated each time that they are read. `tests/formats` has a sample of each format.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, read_numbered, write_record
from mmrl.runtime.storage.replacing import hashes_of
from mmrl.settings.merging import Tree, merged, with_defaults


class Format:
    """A kind of stored record, with its steps from format 1 to the latest."""

    def __init__(self, *steps: Callable[[Tree], Tree]) -> None:
        self._steps, self.latest = steps, len(steps) + 1

    def migrated(self, record: Tree, number: int) -> Tree:
        for step in self._steps[number - 1 :]:
            record = step(record)
        return record

    def read(self, file: Location) -> Tree:
        record, number = read_numbered(file, self.latest)
        try:
            return self.migrated(record, number)
        except (KeyError, TypeError, AttributeError) as error:
            raise UserError(
                f"{file} is damaged ({error}). Restore it, or make it again."
            ) from error

    def write(self, file: Location, record: Tree) -> None:
        write_record(file, self.latest, record)


@cache
def _old_values() -> Tree:
    from ruamel.yaml import YAML  # `import mmrl` loads this module, and must stay quick

    return YAML(typ="safe").load(Path(__file__).with_suffix(".yaml"))


def _left_out(settings: Tree) -> tuple[Tree, Tree]:
    """Return the keys and the sections that format 1 left out of these settings, with values."""
    old = _old_values()
    is_instant = settings.get("handover", {}).get("procedure", "instant") == "instant"
    keys, sections = (
        with_defaults(old["instant"][part] if is_instant else {}, old[part])
        for part in ("keys", "sections")
    )
    return keys, sections


def _parts(settings: Tree, keys: Tree) -> Iterator[tuple[Tree, Tree]]:
    """Yield each dict within the settings, and the keys that format 1 left out of it."""
    streets = [street for some in settings.get("suite", {}).values() for street in some]
    yield from ((street, {"equipment": None}) for street in streets)
    for place in (settings, *streets):
        own = keys
        if _has_own_slots(place):  # and each sample was one slot
            own = with_defaults({"scene": {"sample_s": settings["route"]["interval_s"]}}, keys)
        yield from ((place[name], own[name]) for name in own if name in place)
        for site in place.get("sites", {}).get("positions") or ():
            yield site, _old_values()["site"]


def _has_own_slots(place: Tree) -> bool:
    return bool(place.get("scene", {}).get("channels")) and not place["route"].get("waypoints")


def completed(settings: Tree) -> Tree:
    """Return recorded settings with every value that they ran with."""
    keys, sections = _left_out(settings)
    settings = deepcopy(with_defaults(settings, sections))
    for part, values in _parts(settings, keys):
        part.update(deepcopy(values) | part)
    return settings


def as_named(settings: Tree) -> Tree:
    """Return the settings as format 1 wrote them. Datasets, sweeps and the benchmark's tasks are
    named by a hash of this, so a new setting or a new default renames none of them."""
    keys, sections = _left_out(settings := deepcopy(settings))
    for part, values in _parts(settings, keys):
        for key in [key for key in values if key in part and part[key] == values[key]]:
            del part[key]
    left_out = sections | {"fading": keys["realisations"]["fading"]}  # as realisations state it
    return {name: part for name, part in settings.items() if (name, part) not in left_out.items()}


def is_in_every_record(section: str) -> bool:
    """Return whether `completed` gives a method's section to the records that lack it."""
    return section in _old_values()["sections"]


def _with_all_settings(record: Tree) -> Tree:
    return record | {"settings": completed(record["settings"])}


def _environment_2(tree: Tree) -> Tree:
    """Imported channels state the time between their samples, and no name ends in `-v0`."""
    scene, route, retired = tree.get("scene"), tree.get("route"), _old_values()["environments"]
    has_slots = isinstance(scene, dict) and isinstance(route, dict) and _has_own_slots(tree)
    if has_slots and "interval_s" in tree["route"] and "sample_s" not in tree["scene"]:
        tree["scene"]["sample_s"] = tree["route"].pop("interval_s")
    if isinstance(parent := tree.get("extends"), str) and parent in retired:
        return merged(deepcopy(retired[parent]), tree | {"extends": None})
    return tree


_EXPORTED = (
    *("policy.onnx", "policy.zip", "README.html"),
    *("controller.onnx", "controller.h", "vectors.json"),
)


def _card_3(card: Tree) -> Tree:
    """The first model filtered reports with FR1's period, and the first tracer had no number."""
    card = {"tracer": 1, **_with_all_settings(card)}
    reports = card["settings"]["reports"]
    if card.pop("model_revision", 1) == 1 and reports["sites"]:
        reports["filter_period_ms"] = reports["filter_period_ms"] or 200
    if "curve" not in card["training"]:  # an export, which did not list its files
        sources = (source["files"] for source in card.get("code", {}).values())
        code = {f"code/{path}": text.encode() for some in sources for path, text in some.items()}
        card["files"] = dict.fromkeys(_EXPORTED) | hashes_of(code)
    return card


def _plan_2(plan: Tree) -> Tree:
    faults = [
        "An earlier mmrl trained trials of this sweep. They kept their round with the best score, "
        "which hides what a low λ does. They also counted a stay of exactly 1 s as a ping-pong, "
        "and filtered any reports with FR1's period."
    ]
    if "model_revision" not in plan:
        plan = plan | {"faults": faults}
    return _with_all_settings(plan)


def _result_2(result: Tree) -> Tree:
    """Without a `test_revision`, `daps` on a suite was tested as if it broke its link to hand over.
    A result without margins is tested again."""
    if result.pop("test_revision", None) is None:
        for part in (result, *result.get("conditions", ())):
            if "streets" in part and part["best"].get("learner", "daps") == "daps":
                part["winner_minus"] = {}
    return result


def _comparison_2(record: Tree) -> Tree:
    """It names the measures that lead, and what each method's label stands for."""
    tested = record["results"][0]["test"]
    first = ["user_throughput_geomean", "user_throughput_p5", "rate_mbit_s", "rate_bit_s_hz"]
    first += ["outage_share", "gaps_per_min", "handovers_per_min", "link_failures_per_min"]
    more = {"fixed": {}, "most_trials": record["trials"]}
    return record | {
        "measures": [name for name in first if name in tested][:5],
        "can_fail": record["settings"].get("handover.procedure", "instant") != "instant",
        "results": [result | more | {"runs": result["method"]} for result in record["results"]],
    }


def _comparison_3(record: Tree) -> Tree:
    """It has the slots that learners simulated. Earlier, they were not counted. On a log, it
    says how faithful the replay is."""

    def completed(result: Tree) -> Tree:
        slots = None if result["learner"] else 0
        return result | {"slots": slots, "tuning_slots": slots, "tried_all": False}

    return record | {"results": list(map(completed, record["results"])), "fidelity": []}


def _channels_2(record: Tree) -> Tree:
    """Recorded cells have a carrier and subcarriers. Those of format 1 were all alike."""
    cells = len(record["sites"]) if "beams" in record else 0
    return record | {"carriers": [0] * cells, "subcarrier_ratios": [1] * cells} if cells else record


def _channels_3(record: Tree) -> Tree:
    """Recordings may have tracks. Earlier, too few of them were always cut into sets."""
    return record | {"has_sets": True, "tracks": []} if "beams" in record else record


def _logs_2(notes: Tree) -> Tree:
    """They have the settings of their source. Of those, format 1 knew only the carrier."""
    return notes | {"settings": {"scene.frequency_ghz": notes["frequency_ghz"]}}


def _dataset_2(record: Tree) -> Tree:
    return {"tracer": 1, **_channels_2(_with_all_settings(record))}


ENVIRONMENT = Format(_environment_2)
CARD = Format(dict, _card_3)  # format 2 only added keys
PLAN, RESULT = Format(_plan_2), Format(_result_2)  # of a sweep
COMPARISON = Format(_comparison_2, _comparison_3)
DATASET, CHANNELS = Format(_dataset_2), Format(_channels_2, _channels_3)
LOGS = Format(_logs_2)  # the notes of `mmrl record`
TRAINING_SET = Format(_with_all_settings)  # what an RLlib checkpoint keeps of its environment


def algorithm_in(checkpoint: Path, algorithm: str) -> str:
    """Return the learner that can load a checkpoint. The first `ppo` had the neural network of
    `rllib:PPO`, and no action mask."""
    built = checkpoint / "class_and_ctor_args.pkl"
    return "rllib:PPO" if algorithm == "ppo" and b"StockPPO" in built.read_bytes() else algorithm


# The modules that RLlib's stored checkpoints name, and where their classes are now.
_MOVED = {
    "mmrl.training.dqn": ["array_dqn"],
    "mmrl.training.ppo": ["rllib", "stock"],
    "mmrl.training.rllib": ["rllib"],
    "mmrl.training.stock": ["rllib", "stock"],
}


class MovedModules:
    """An importer that makes each old module from the names of its successors."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes a plain one."""

    def exec_module(self, module: ModuleType) -> None:
        for successor in _MOVED[module.__name__]:
            names = vars(import_module(f"mmrl.methods.learners.algorithms.{successor}"))
            vars(module).update({k: value for k, value in names.items() if not k.startswith("__")})
