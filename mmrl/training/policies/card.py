"""The card of a stored policy: what it was trained on, how to call it, and how it scored."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.tables import tracer_of
from mmrl.methods.control.control import PAIRS
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location
from mmrl.runtime.version import code_version
from mmrl.settings.load import flatten, settings_from
from mmrl.settings.migrations import CARD
from mmrl.settings.schema import Settings
from mmrl.simulation.counters import MEANINGS, Counters, counters_size
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import NO_ACTION
from mmrl.simulation.state import Field, Layout, Limits
from mmrl.training.policies.trained_on import trained_on

MODEL_FILE, ARCHIVE_FILE, CARD_FILE = "policy.onnx", "policy.zip", "policy.json"
RULES = ("link", "array", "codebook", "tracking", "handover", "monitoring", "reports", "ue")
_LOCAL_VIEW = (
    "local: the location is always 0, and sites are numbered anew in each slot. The serving site "
    "is 1. The others that are heard follow, by the sum of the report and the latest measurement, "
    "the best first. If too few are heard, the rest have -inf for levels, and else 0."
)
MEANING_OF = {
    "offset_db": "A3's offset for each cell, in dB",
    "hysteresis_db": "its hysteresis, in dB",
    "time_to_trigger_ms": "its time to trigger, in ms",
    "candidates": "1 for a cell to keep prepared, else 0",
    "action": "the action that the method takes itself",
    "offsets_db": "the cell individual offset from each source to each target, in dB",
    "is_fallback": "1 while the network is unlike those that it learned on, and A3 has its plain "
    "parameters",
}
_HEADROOM_DB = 10
ANY_LOCATION = 2**31
MOST_LEVEL_DB = 200.0


class Form(NamedTuple):
    """How a policy is stored, and how it is called."""

    is_onnx: bool
    values_are: str | None = None  # what its output `q_values` holds, if it has one
    memory_size: int = 0
    step_by: str = "decision"
    acts_for: str = "user"
    listens: bool = False  # it has the output `listen`
    ignores_location: bool = False  # so it answers at any, and at any speed
    control: tuple[str, ...] = ()  # the outputs of a policy that leaves the trigger to A3
    one_by_one: bool = False  # it takes a batch of one
    goes_anywhere: bool = False  # it has the input `slot_ms`, and the output `is_fallback`


class Shape(NamedTuple):
    """What the states of a stored policy look like."""

    layout: Layout
    limits: Limits
    located: int  # how many locations it tells apart
    users: int


def shape_of(simulator: Simulator, form: Form) -> Shape:
    return Shape(simulator.layout, limits_of(simulator, form), simulator.located, simulator.users)


def goes_anywhere(card: dict[str, Any]) -> bool:
    """Return whether it runs with any slots and procedure, and knows what it has not learned."""
    return "slot_ms" in card["input"]


def limits_of(simulator: Simulator, form: Form) -> Limits:
    """The highest values that a stored policy answers for."""
    settings, antenna, layout = simulator.settings, simulator.world.antenna, simulator.layout
    most_db = MOST_LEVEL_DB
    if len(simulator.trace.link) and not layout.is_local:
        # No beam gets more than its paths in phase.
        in_phase = np.bincount(simulator.trace.link, np.abs(antenna.path_up).max(axis=0))
        most_db = max(float(np.ceil(20 * np.log10(in_phase.max()))) + _HEADROOM_DB, 0)
        if phone := simulator.world.phone:
            most_db += max(float(np.ceil(20 * np.log10(np.abs(phone.gains).max()))), 0)
    snr_db = (
        most_db if layout.threshold_db is None or form.step_by == "slot" else layout.threshold_db
    )
    serving = 1 if layout.is_local else simulator.sites
    location = ANY_LOCATION if form.ignores_location else simulator.located - 1
    return Limits(location, serving, snr_db, most_db + 6 * settings.reports.noise_db)


def write_card(
    folder: Path,
    simulator: Simulator,
    dataset: Dataset,
    training: dict[str, Any],
    validation: dict[str, float],
    form: Form,
    more: dict[str, Any],
) -> None:
    """Of `more`, what is empty is left out."""
    more = {
        "model": not form.is_onnx and ARCHIVE_FILE,
        "step_by": form.step_by == "slot" and "slot",
        "acts_for": form.acts_for == "network" and "network",
        "ignores_location": form.ignores_location,
        "control": list(form.control),
        "runs_on": simulator.layout.node != "both" and simulator.layout.node,
        "assumes": (is_local := simulator.layout.is_local) and assumptions(simulator.settings),
        "trained_on": simulator.settings.is_mix and trained_on(simulator.settings),
        **more,
    }
    card = {
        "environment": simulator.settings.name,
        "input": _inputs(simulator, form) | ({"view": _LOCAL_VIEW} if is_local else {}),
        "outputs": _outputs(simulator, form),
        "validation": validation,
        "dataset": dataset.name,
        "paths_checksum": dataset.paths_checksum,
        "model_sha256": _sha256(folder / model_file(more)),
        "code_version": code_version(),
        "tracer": tracer_of(dataset.folder),
        "sites": _sites(simulator, dataset),
        "settings": simulator.settings.dump(),
        "training": training,
    }
    store_card(folder, card | {key: value for key, value in more.items() if value})


def _sites(simulator: Simulator, dataset: Dataset) -> list[dict[str, Any]]:
    """One for each number that an action can have, so a mast is there once for each sector."""
    masts, sites = dataset.site_records(), simulator.settings.sites
    if not (masts and sites.has_sectors):
        return masts
    return [
        mast | {"facing_deg": round(mast["facing_deg"] + turn_deg, 3)}
        for mast, turns_deg in zip(masts, sites.sector_turns_deg(), strict=True)
        for turn_deg in turns_deg
    ]


def assumptions(settings: Settings) -> dict[str, Any]:
    """What a policy of the local view takes for granted, on any street."""
    others = "scene.frequency_ghz", "route.interval_s", "realisations.fading"
    flat = flatten(settings)
    sections = set(RULES) if settings.has_phone else set(RULES) - {"ue"}
    kept = (
        key for key in flat if key in (*others, "ue.panels") or key.partition(".")[0] in sections
    )
    return {key: flat[key] for key in kept}


def store_card(folder: Location, card: dict[str, Any]) -> None:
    CARD.write(folder / CARD_FILE, card)


def model_file(card: dict[str, Any]) -> str:
    return ARCHIVE_FILE if card.get("model") else MODEL_FILE


def node_of(card: dict[str, Any]) -> str:
    return card.get("runs_on", "both")


def is_xapp(card: dict[str, Any]) -> bool:
    return PAIRS in card.get("control", ())


def _rows(form: Form) -> str:
    return "batch, users" if form.acts_for == "network" else "1" if form.one_by_one else "batch"


def _counters(simulator: Simulator, form: Form) -> dict[str, Any]:
    cells, names = simulator.sites, Counters._fields
    starts = [0, *range(cells, size := counters_size(cells), cells**2)]
    fields = {
        name: {"column": start, "shape": [cells] * (1 + (start > 0)), "meaning": meaning}
        for name, start, meaning in zip(names, starts, MEANINGS, strict=True)
    }
    memory = f"float32 [batch, {form.memory_size}]: zeros at first, and then the last next_memory"
    inputs = {"state": f"float32 [batch, {size}]: the counters of one period", "fields": fields}
    return inputs | ({"memory": memory} if form.memory_size else {})


def _parameters(simulator: Simulator, form: Form) -> dict[str, str]:
    sites = simulator.layout.sites
    shape = f"{_rows(form)}, {sites}" + f", {sites}" * (PAIRS in form.control)
    outputs = {
        name: f"float32 [{shape}]: {MEANING_OF[name]}; NaN if the input is out of range"
        for name in form.control
    }
    if form.goes_anywhere:
        outputs["is_fallback"] = f"int64 [batch]: {MEANING_OF['is_fallback']}"
    if form.memory_size:
        outputs["next_memory"] = (
            f"float32 [{_rows(form)}, {form.memory_size}]: unchanged after a NaN"
        )
    return outputs


def _inputs(simulator: Simulator, form: Form) -> dict[str, Any]:
    if PAIRS in form.control:
        return _counters(simulator, form)
    layout, limits = simulator.layout, limits_of(simulator, form)

    def column(field: Field, index: tuple[int, ...]) -> str:
        low, unit = field.values.low, field.values.unit
        if field in layout.unknown:
            return f"{field.meaning}: always 0, because the {layout.node} cannot know it"
        axes = zip(field.axes, index, strict=True)
        which = "".join(f", {axis.removesuffix('s')} {i + (axis != 'age')}" for axis, i in axes)
        span = f"{low:g} to {layout.high(field, limits):.10g} {unit}".strip()
        return (
            f"{field.meaning}{which}: {span}{'; -inf for no signal' * (unit == 'dB' and low < 0)}"
        )

    inputs = {
        "state": f"float32 [{_rows(form)}, {layout.size}]",
        "columns": [column(*one) for one in layout.columns()],
        "fields": {
            one.name: {
                "column": layout.slices[one.name].start,
                "shape": one.shape(layout.sites, layout.beams),
            }
            for one in layout.fields
        },
    }
    if form.goes_anywhere:
        inputs["slot_ms"] = "float32 [batch, 1]: the time from one call to the next, in ms"
    if form.memory_size:
        when = "every slot from location 0" if form.step_by == "slot" else "every decision"
        inputs["memory"] = (
            f"float32 [{_rows(form)}, {form.memory_size}]: zeros at first, and then the "
            f"previous call's next_memory; call the policy at {when}"
        )
    return inputs


def _outputs(simulator: Simulator, form: Form) -> dict[str, str]:
    if form.control:
        return _parameters(simulator, form)
    outputs, memory_size = {}, form.memory_size
    if values := form.values_are:
        outputs["q_values"] = (
            f"float32 [batch, {simulator.layout.actions}]: each action's {values}; "
            "NaN for a state out of range"
        )
    stay = f"{simulator.layout.sites + 1} stays on the held beam; " * simulator.world.every_slot
    outputs["action"] = (
        f"int64 [{_rows(form)}]: 0 tracks the beam; j trains fully on site j (a handover, or a "
        f"realignment if j is serving); {stay}{NO_ACTION} for a state out of range"
    )
    if simulator.settings.handover.can_fail:
        outputs["action"] += "; a handover is only asked for, and " + (
            "cannot be called back" if simulator.layout.node == "ue" else "a realignment cancels it"
        )
    if form.listens:
        outputs["listen"] = (
            f"int64 [{_rows(form)}]: the phone's beam for this slot's burst, from 1 to "
            f"{simulator.layout.beams}; 0 takes the one that has waited longest"
        )
    if memory_size:
        outputs["next_memory"] = (
            f"float32 [{_rows(form)}, {memory_size}]: unchanged if the action is -1"
        )
    return outputs


def is_stored(folder: Location) -> bool:
    return (folder / CARD_FILE).exists()


def read_card(folder: Location) -> dict[str, Any]:
    """The card of a policy whose model is the one that the card describes."""
    card = CARD.read(folder / CARD_FILE)
    model = folder / model_file(card)
    if not model.exists() or _sha256(model) != card.get("model_sha256"):
        raise UserError(
            f"{model} is missing, or is not the model that {CARD_FILE} describes. "
            "Copy or export the policy again."
        )
    return card


def settings_of(record: dict[str, Any]) -> Settings:
    """Those of a card or a plan, for use here: its machine may have had more CPUs than this one."""
    return settings_from({**record["settings"], "resources": {}})


def calling_settings(card: dict[str, Any]) -> Settings:
    """Return those of the network that an export's controller is for."""
    return settings_of({"settings": card.get("called_like", card["settings"])})


def _sha256(file: Location) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
