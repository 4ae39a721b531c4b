"""What one policy's controller takes, what it answers, and what it refuses."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import onnx

from mmrl.export.controller.reads import columns_read
from mmrl.methods.control.control import Control
from mmrl.methods.control.steering import GivenA3, given_a3
from mmrl.settings.rsrp import noise_dbm
from mmrl.settings.schema import Settings
from mmrl.settings.sections.place import MAX_SITES
from mmrl.settings.unused import value_in_use
from mmrl.simulation.reports import report_every
from mmrl.simulation.slot.records import HEARD_DB
from mmrl.simulation.state import DETAILS, PARTS, PHONE, REPORTS, Fields, Layout
from mmrl.training.policies.card import (
    MEANING_OF,
    calling_settings,
    goes_anywhere,
    node_of,
    settings_of,
)
from mmrl.training.policies.fit import control_of_card, is_portable, view_of

NONE = -1  # in the place of a cell's id or a command
STAY, TRACK, REALIGN, HAND_OVER = range(4)  # the commands
COMMANDS = ("stay", "track", "realign", "hand over")
MOST_ID = 2**48
MOST_RSRP_DBM = -20  # a level in dB that is heard is above it
SINR_DB = (-50, 150)  # most RSRPs in dBm are below it
REMEMBERED = 32  # cells, unless the policy is bound to its street
# These have a column for each site, but treat all sites alike.
FOR_ANY_CELLS = (
    *("a3", "a3-sinr", "a3-speed", "a3-trend", "a5", "a2-a4"),
    *("cho", "daps", "load-aware", "ltm"),
)
_OF_A3 = frozenset(  # the fields that it reads
    (
        "reports_db",
        "levels_db",
        "report_age_slots",
        "phase",
        "target_site",
        "t310_slots",
        "prepared",
    )
)


class Refusal(IntEnum):
    """The first that applies is given. Their numbers are part of the format."""

    MEMORY = 1
    TIME = 2
    LENGTHS = 3
    IDS = 4
    UNKNOWN_CELL = 5
    UNKNOWN_SERVING = 6
    LEVELS = 7
    SINR = 8
    RANGE = 9
    TOO_MANY = 10
    POLICY = 11


class Port(NamedTuple):
    """An input or an output. Each has one axis."""

    type: str
    length: int | str  # or the name of a length that may change from call to call
    meaning: str


@dataclass(frozen=True)
class Contract:
    settings: Settings
    layout: Layout
    reads: frozenset[str]  # the fields that the policy reads, and that its node knows
    policy_memory: int
    steps_by_slot: bool
    is_portable: bool
    control: Control | None  # with one, the controller has our A3 too
    goes_anywhere: bool

    @property
    def slot_ms(self) -> float:
        return 1000 * self.settings.route.interval_s

    @property
    def has_reports(self) -> bool:
        return self.layout.last_part >= REPORTS

    @property
    def level_input(self) -> str:
        return "cell_sinr_db" if noise_dbm(self.settings) is None else "rsrp_dbm"

    @property
    def hears_late(self) -> bool:
        """Whether the policy must do with old measurements while the link is too weak."""
        return self.layout.node == "network" and self.settings.handover.messages_wait

    @property
    def takes_any_ids(self) -> bool:
        """If not, the ids are the numbers of the sites on the policy's street."""
        return self.is_portable or self.settings.training.algorithm in FOR_ANY_CELLS

    @property
    def id_range(self) -> tuple[int, int]:
        if not self.takes_any_ids:
            return 1, self.layout.sites
        is_numbered = "site_numbers" in self.reads
        return (1, int(Fields.site_numbers.values.high)) if is_numbered else (0, MOST_ID)

    @property
    def longest_list(self) -> int:
        measured = self.settings.reports.sites
        if measured == MAX_SITES:  # on a grid, that stands for all its cells
            measured = self.settings.sites.cells
        return max(REMEMBERED, self.layout.sites, measured + 2)

    @property
    def most_cells(self) -> int:
        """How many it can keep track of."""
        return self.longest_list if self.layout.is_local else self.layout.sites

    @cached_property
    def a3(self) -> GivenA3:
        """Return the A3 of a policy that only sets parameters. It has a column for each cell."""
        assert self.control is not None
        layout = replace(self.layout, sites=self.most_cells, is_local=False, has_speed=False)
        layout = replace(layout, last_part=min(layout.last_part, DETAILS))
        return given_a3(self.control.rule, self.settings, layout)

    @property
    def a3_reads(self) -> frozenset[str]:
        return (
            _OF_A3 - {field.name for field in self.layout.unknown} if self.control else frozenset()
        )

    @cached_property
    def inputs(self) -> dict[str, Port]:
        """All but `memory`."""
        settings, reads = self.settings, self.reads | self.a3_reads
        can_fail = settings.handover.can_fail
        # Wide beams can be told apart by their numbers. Others may point at 0°, as no beam does.
        has_numbers = settings.reports.wide_beams and not settings.scene.levels
        has_angles = reads & {
            "azimuths_deg",
            "elevations_deg",
            *["beam_changes"] * (not has_numbers),
        }
        recovers_at_once = can_fail and not settings.route.slots_in(settings.handover.recovery_ms)
        wanted = {
            "time_ms": True,
            "cell_ids": self.has_reports,
            self.level_input: self.has_reports,
            "beam_ids": "beam_changes" in reads and not has_angles,
            "azimuth_deg": has_angles,
            "elevation_deg": has_angles,
            "serving_id": True,
            "sinr_db": True,
            "last_sinr_db": "earlier_snr_db" in reads or self.hears_late,
            "tracked": "tracked" in reads,
            "location": "location" in reads,
            "speed_m_s": "speed_m_s" in reads,
            "phase": can_fail,
            "target_id": can_fail and "target_site" in reads,
            "t310_ms": can_fail and "t310_slots" in reads,
            "recovered": recovers_at_once and reads & {"previous_site", "stay_slots"},
            "prepared_ids": "prepared" in reads and value_in_use(settings, "handover.candidates"),
            "user_cell_ids": "site_users" in reads and settings.is_crowd,
        }
        return {name: port for name, port in self._every_input().items() if wanted.get(name)}

    def _every_input(self) -> dict[str, Port]:
        period_ms = report_every(self.settings) * self.slot_ms
        heard = HEARD_DB + (noise_dbm(self.settings) or 0)
        what = "RSRP in dBm" if self.level_input == "rsrp_dbm" else "SINR in dB"
        return {
            "time_ms": Port(
                "float64", 1, f"0 in a user's first call, and {self.slot_ms:g} more in each next."
            ),
            "cell_ids": Port(
                "int64", "cells", "The cells in the user's latest measurement, in any order."
            ),
            self.level_input: Port(
                "float64",
                "cells",
                f"The {what} of each on its best beam, before the layer-3 filter. It is sampled "
                f"every {period_ms:g} ms from the first call. A cell under {heard:.1f} is not "
                "heard.",
            ),
            "beam_ids": Port("int64", "cells", "The number of that beam, such as its SSB index."),
            "azimuth_deg": Port("float64", "cells", "The azimuth of that beam, from -90 to 90."),
            "elevation_deg": Port("float64", "cells", "Its elevation, from -90 to 90."),
            "serving_id": Port(
                "int64", 1, "The serving cell. Between two cells, it is the one that was left."
            ),
            "sinr_db": Port(
                "float64", 1, "The SINR on the held beam in dB, or -40 if there is no signal."
            ),
            "last_sinr_db": Port(
                "float64",
                1,
                "The SINR of the slot before, after its command was carried out. If you steer no "
                "beams, give the last call's sinr_db. In the first call, give -40.",
            ),
            "tracked": Port("int64", 1, "1 if the beam was tracked in the slot before, else 0."),
            "location": Port(
                "int64", 1, "Where the user is, in slots from the start of the policy's route."
            ),
            "speed_m_s": Port("float64", 1, "An estimate of the user's speed, in m/s."),
            "phase": Port(
                "int64",
                1,
                "0 when connected, 1 while a handover is prepared, 2 while it is executed, and 3 "
                "while a failed link is recovered.",
            ),
            "target_id": Port("int64", 1, "The handover's target in phases 1 and 2, else -1."),
            "t310_ms": Port("float64", 1, "How long T310 has run, or 0."),
            "recovered": Port(
                "int64", 1, "1 if a failed link came back in the slot before, else 0."
            ),
            "prepared_ids": Port("int64", "candidates", "The candidates that are prepared."),
            "user_cell_ids": Port(
                "int64", "users", "The cell of each user who is attached to one, this user too."
            ),
        }

    @property
    def outputs(self) -> dict[str, Port]:
        """All but `next_memory`."""
        cancels = self.settings.handover.can_fail and self.layout.node != "ue"
        return {
            "refusal": Port("int64", 1, "0 if the inputs were accepted, and else the reason."),
            "command": Port(
                "int64",
                1,
                f"{STAY} stays on the held beam, {TRACK} tracks it, {REALIGN} searches all beams "
                f"of the serving cell{' and cancels a handover in phase 1' * cancels}, and "
                f"{HAND_OVER} asks for a handover. It is {NONE} after a refusal.",
            ),
            "cell_id": Port(
                "int64",
                1,
                f"The cell to hand over to, or else the serving one. It is {NONE} after a refusal.",
            ),
            "state": Port(
                "float32",
                self.layout.size,
                "The state that the policy was given. Columns that it does not read are 0.",
            ),
        } | self._of_control()

    def _of_control(self) -> dict[str, Port]:
        if not self.control:
            return {}
        ids = (
            f"The cells that the next outputs are for, or {NONE} for an empty place. The values in "
            "the serving cell's place hold for any cell that is not here."
        )
        ports = {"set_for_ids": Port("int64", self.layout.sites, ids)}
        for name in self.control.names:
            meaning = f"What the method has set: {MEANING_OF[name]}. It is NaN after a refusal."
            ports[name] = Port("float32", self.layout.sites, meaning)
        flag = Port("int64", 1, f"{MEANING_OF['is_fallback']}, else 0.")
        return ports | ({"is_fallback": flag} if self.goes_anywhere else {})

    @property
    def refusals(self) -> dict[Refusal, str]:
        """Return the refusals that this controller can give."""
        (least, most), reports = self.id_range, self.has_reports
        levels = f"rsrp_dbm has a NaN, or a value above {MOST_RSRP_DBM}. Give dBm, and not dB."
        if self.level_input != "rsrp_dbm":
            levels = (
                f"cell_sinr_db has a NaN, or is not a SINR from {SINR_DB[0]} to {SINR_DB[1]} dB."
            )
        reasons = {
            Refusal.MEMORY: "memory has a NaN or an infinity.",
            Refusal.TIME: (
                f"time_ms is not 0 in the first call, or not {self.slot_ms:g} more than in the "
                "call before. Call once in every slot, and pass next_memory on as memory."
            ),
            Refusal.LENGTHS: reports
            and f"The lists by cell differ in length, or have over {self.longest_list} entries.",
            Refusal.IDS: reports and "cell_ids has a cell twice.",
            Refusal.UNKNOWN_CELL: f"A cell's id is not from {least} to {most}.",
            Refusal.UNKNOWN_SERVING: self.takes_any_ids
            and "The serving cell or the target is not in cell_ids, and was not heard earlier. If "
            "it is not heard, list it with -inf.",
            Refusal.LEVELS: reports and levels,
            Refusal.SINR: f"A SINR is NaN, or not from {SINR_DB[0]} to {SINR_DB[1]} dB or -inf.",
            Refusal.RANGE: "Another input has a value that its description rules out.",
            Refusal.TOO_MANY: self.takes_any_ids
            and f"More than {self.most_cells} cells are heard, with the serving one and the "
            "target. Give only the strongest.",
            Refusal.POLICY: (
                "The location, a level or the SINR is beyond what the policy was made for, or "
                "memory is from another model. policy.json has the ranges."
            ),
        }
        return {code: reason for code, reason in reasons.items() if reason}


def contract_of(
    card: dict[str, Any], policy: onnx.ModelProto, layout: Layout | None = None
) -> Contract:
    """`layout` is that of the policy's state, if the card has another."""
    settings = calling_settings(card)
    widths = {
        tensor.name: tensor.type.tensor_type.shape.dim[-1].dim_value
        for tensor in policy.graph.input
    }
    layout = layout or _layout(card, settings_of(card), widths["state"])
    columns = columns_read(policy.graph, layout.size)
    reads = {name for name, some in layout.slices.items() if columns[some].any()}
    reads -= {field.name for field in layout.unknown}
    if is_portable(card) or card.get("ignores_location"):
        reads -= {"location"}
    by_slot, control = card.get("step_by") == "slot", control_of_card(card)
    if control or settings.training.algorithm in FOR_ANY_CELLS:
        by_slot = settings.handover.can_fail
    how = by_slot, is_portable(card), control, goes_anywhere(card)
    return Contract(settings, layout, frozenset(reads), widths.get("memory", 0), *how)


def _layout(card: dict[str, Any], settings: Settings, size: int) -> Layout:
    listed = (view := view_of(card))["visible_cells"]
    # Early cards list no fields.
    (sites,) = card["input"].get("fields", {}).get("reports_db", {}).get("shape") or [
        listed or len(card["sites"])
    ]
    threshold_db = None if settings.link.decide_every_slot else settings.link.threshold_db
    rest = listed > 0, threshold_db, node_of(card), False, settings.ue.all_beams, view["speed"]
    return next(one for part in PARTS if (one := Layout(sites, part, *rest)).size == size)


def lack_of(contract: Contract) -> str | None:
    """Why there can be no controller."""
    of_phone = [field.name for field in contract.layout.fields if field.part == PHONE]
    if read := [name for name in of_phone if name in contract.reads]:
        return f"it reads what only the phone's modem has ({', '.join(read)})"
    return None
