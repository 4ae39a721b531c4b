"""One call of the controller, in torch so that it can be traced. It rebuilds the state that
`simulation/slot/view.py` makes, and turns the policy's action into a command."""

import math

import torch
from torch import Tensor

from mmrl.export.controller.arrays import as_half, count_in, numbers, ranks
from mmrl.export.controller.call import Call
from mmrl.export.controller.cells import BLANK, after_report, by_field, rows_for
from mmrl.export.controller.contract import (
    HAND_OVER,
    NONE,
    REALIGN,
    STAY,
    TRACK,
    Contract,
    Refusal,
)
from mmrl.simulation.reports import report_every
from mmrl.simulation.slot import records
from mmrl.simulation.state import EXECUTING, HISTORY, LONGEST_STAY, RECOVERING, SNR_FLOOR_DB, Layout

Memory = dict[str, Tensor]


def memory_shapes(contract: Contract) -> dict[str, tuple[int, ...]]:
    """The parts of the memory, in their order."""
    cells, table = (contract.most_cells,), (contract.most_cells, len(BLANK))
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(
        ("due_ms", "slots", "serving", "previous", "stay", "phase"), (1,)
    )
    shapes |= {"earlier_snr_db": (HISTORY,), "keys": cells, "silent": cells, "table": table}
    if contract.hears_late:
        shapes |= {"sent_at": (1,), "sent_snr_db": (HISTORY,), "sent_table": table}
    if contract.control:
        shapes["a3"] = (contract.a3.memory_size,)
    return shapes | ({"policy": (contract.policy_memory,)} if contract.policy_memory else {})


def memory_size(contract: Contract) -> int:
    return sum(map(math.prod, memory_shapes(contract).values()))


def step(
    contract: Contract, call: Call, memory: Tensor, answered: dict[str, Tensor]
) -> dict[str, Tensor]:
    """Return the outputs, and the inputs of the policy. It has `answered` to those."""
    shapes = memory_shapes(contract)
    parts = memory.split([math.prod(shape) for shape in shapes.values()])
    old = {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)}
    new = _of_link(contract, call, old)
    is_overfull = _add_cells(contract, call, old, new)
    state, shown = _state(contract, contract.layout, contract.reads, call, old["slots"], new)

    is_asked = (old["slots"] > 0) & (call["phase"] < EXECUTING)
    if contract.layout.threshold_db is not None:
        is_asked = is_asked & (call.sinr_db < contract.layout.threshold_db)
    is_called = is_asked | torch.tensor(contract.steps_by_slot)
    if contract.policy_memory:
        new["policy"] = torch.where(is_called, answered["next_memory"][0].double(), old["policy"])
    if contract.control:
        given = {name: answered[name][0] for name in contract.control.names}
        is_unanswered = given[contract.control.names[0]][:1].isnan()
        action, after = _by_a3(contract, call, old, new, given, shown)
        count = contract.most_cells
        new["a3"], named = torch.where(is_called, after, old["a3"]), new["keys"]
    else:
        given, action, named, count = {}, answered["action"], shown, contract.layout.sites
        is_unanswered = action == records.NO_ACTION
    chosen = torch.where(numbers(1, count + 1) == action.double(), named, 0)
    chosen = torch.where(is_asked, chosen.sum(0, keepdim=True), 0)
    command = torch.where(is_asked & (action == records.TRACK), TRACK, STAY)
    command = torch.where(
        chosen > 0, torch.where(chosen == call.serving, REALIGN, HAND_OVER), command
    )

    faults = call.faults(old["keys"]) | {
        Refusal.MEMORY: ~(memory.abs() < torch.inf),
        Refusal.TIME: ~((call["time_ms"] - old["due_ms"]).abs() < contract.slot_ms / 4),
        Refusal.TOO_MANY: is_overfull,
        Refusal.POLICY: is_called & is_unanswered,
    }
    refusal = torch.zeros(1, dtype=torch.int64)
    for code in sorted(contract.refusals, reverse=True):
        refusal = torch.where(torch.cat([faults[code], refusal < 0]).any(), int(code), refusal)
    is_refused = refusal > 0
    # The clock goes on after a refusal, so that the next slot's call is in time.
    kept = torch.cat([new["due_ms"], memory[1:]])
    whole = {"command": command, "cell_id": torch.where(chosen > 0, chosen, call.serving) - 1}
    whole |= {"set_for_ids": shown - 1} | {
        name: answered[name] for name in answered.keys() & {"is_fallback"}
    }
    return {
        "refusal": refusal,
        **{name: torch.where(is_refused, NONE, value.long()) for name, value in whole.items()},
        **{
            name: torch.where(is_refused, torch.nan, value)
            for name, value in {"state": state, **given}.items()
        },
        "next_memory": torch.where(
            is_refused, kept, torch.cat([new[name].flatten() for name in shapes])
        ),
        "policy_state": state[None],
        "policy_slot_ms": torch.full((1, 1), contract.slot_ms),
        "policy_memory": old.get("policy", memory).float()[None],
    }


def _by_a3(
    contract: Contract,
    call: Call,
    old: Memory,
    new: Memory,
    given: dict[str, Tensor],
    shown: Tensor,
) -> tuple[Tensor, Tensor]:
    """Return the action of our A3 and its memory, as `methods/control/steering.py` would."""
    a3, by_row = contract.a3, {name: values[None] for name, values in given.items()}
    if contract.layout.is_local:
        is_place = ((new["keys"][:, None] == shown) & (shown > 0)).float()
        by_row = {
            name: (values[0] + is_place @ (values - values[0]))[None]
            for name, values in given.items()
        }
    state, _ = _state(contract, a3.layout, contract.a3_reads, call, old["slots"], new)
    action, after = a3.act_with(torch, state[None], by_row, old["a3"].float()[None])
    return action.long(), after[0].double()


def _of_link(contract: Contract, call: Call, old: Memory) -> Memory:
    is_first, time_ms = old["slots"] == 0, call["time_ms"]
    has_recovered = (old["phase"] == RECOVERING) & (call["phase"] != RECOVERING)
    starts_anew = is_first | has_recovered | (call["recovered"] > 0)
    has_moved = call.serving != old["serving"]
    stay = torch.where(starts_anew | has_moved, 0, old["stay"]) + (~is_first).double()
    earlier_db = torch.cat([call.last_sinr_db, old["earlier_snr_db"][:-1]])
    return {
        "due_ms": torch.where(time_ms.abs() < torch.inf, time_ms, old["due_ms"]) + contract.slot_ms,
        "slots": old["slots"] + 1,
        "serving": call.serving,
        "previous": torch.where(
            starts_anew, 0, torch.where(has_moved, old["serving"], old["previous"])
        ),
        "stay": stay.clamp(max=LONGEST_STAY),
        "phase": call["phase"],
        "earlier_snr_db": torch.where(is_first, SNR_FLOOR_DB, earlier_db),
    }


def _add_cells(contract: Contract, call: Call, old: Memory, new: Memory) -> Tensor:
    """Fills in the rest of `new`. Returns whether there are too many cells."""
    settings, is_first = contract.settings, old["slots"] == 0
    is_due = old["slots"].long() % report_every(settings) == 0
    if contract.takes_any_ids:
        keys, is_new, is_overfull = rows_for(
            call, old["keys"], old["silent"], is_due, contract.most_cells
        )
        is_blank = (is_new | is_first)[:, None]
    else:
        keys, is_blank, is_overfull = numbers(2, contract.most_cells + 2), is_first, is_first
    before = torch.where(is_blank, BLANK, old["table"])
    table = torch.where(is_due, after_report(settings, call, keys, before, is_first), before)
    is_heard = by_field(table)["reports_db"][:, 0] > SNR_FLOOR_DB
    silent = torch.where(is_heard, 0, old["silent"] + is_due.double())
    new |= {"keys": keys, "silent": silent, "table": table}
    if contract.hears_late:  # the slot before sent all that had waited, if its link was good enough
        was_sent = is_first | (call.last_sinr_db >= settings.monitoring.q_out_db)
        sent = torch.where(was_sent, before, torch.where(is_blank, BLANK, old["sent_table"]))
        new["sent_table"] = torch.where(is_first, table, sent)
        new["sent_at"] = torch.where(was_sent, (old["slots"] - 1).clamp(min=0), old["sent_at"])
        new["sent_snr_db"] = torch.where(was_sent, new["earlier_snr_db"], old["sent_snr_db"])
    return is_overfull


def _state(
    contract: Contract, layout: Layout, reads: frozenset[str], call: Call, slot: Tensor, new: Memory
) -> tuple[Tensor, Tensor]:
    """Return the state, and the key of each site that it shows."""
    settings = contract.settings
    known, table, snr_db, earlier_db = slot, new["table"], call.sinr_db, new["earlier_snr_db"]
    if contract.hears_late:
        is_cut_off = call.sinr_db < settings.monitoring.q_out_db
        known = torch.where(is_cut_off, new["sent_at"], known)
        table = torch.where(is_cut_off, new["sent_table"], table)
        snr_db = torch.where(is_cut_off, new["sent_snr_db"][:1], snr_db)
        earlier_db = torch.where(is_cut_off, new["sent_snr_db"], earlier_db)
    keys, table = new["keys"], as_half(table)
    if layout.is_local:
        keys, table = _local_view(layout.sites, call.serving, keys, table)
    fields = {name: columns.T for name, columns in by_field(table).items()}
    for name in ("short_means_db", "long_means_db"):
        fields[name] = torch.where(keys > 0, fields[name], SNR_FLOOR_DB)

    def place_of(key: Tensor) -> Tensor:
        return torch.where((keys == key) & (keys > 0), numbers(1, layout.sites + 1), 0).sum()

    alone = torch.where(call["phase"] < EXECUTING, call.serving, -1)
    fields |= {
        "location": call["location"],
        "serving_site": place_of(call.serving),
        "snr_db": snr_db,
        "tracked": call["tracked"],
        "speed_m_s": call["speed_m_s"],
        "phase": call["phase"],
        "target_site": place_of(call.target),
        "t310_slots": (call["t310_ms"] / contract.slot_ms - 1e-6).ceil().clamp(min=0),
        "previous_site": place_of(new["previous"]),
        "stay_slots": new["stay"],
        "report_age_slots": slot - known + (known.long() % report_every(settings)).double(),
        "earlier_snr_db": earlier_db,
        "prepared": count_in(keys, call.prepared).clamp(max=1),
        "site_users": count_in(keys, call.users if settings.is_crowd else alone),
        "site_numbers": (keys - 1).clamp(min=0),
    }
    given = reads | {"serving_site", "snr_db"}  # 0 may be out of range for these two
    columns = [
        fields[name].reshape(-1) if name in given else slot.new_zeros(some.stop - some.start)
        for name, some in layout.slices.items()
    ]
    return torch.cat(columns).float(), keys


def _local_view(shown: int, serving: Tensor, keys: Tensor, table: Tensor) -> tuple[Tensor, Tensor]:
    """The serving cell, and then the best of those that are heard."""
    fields = by_field(table)
    merit = fields["reports_db"][:, 0] + fields["levels_db"][:, 0]
    merit = torch.where(keys == serving, torch.inf, merit)
    picks = (numbers(0, shown)[:, None] == ranks(merit, keys)) & (merit > 2 * SNR_FLOOR_DB)
    picked = torch.where(picks.any(1, keepdim=True), picks.double() @ table, BLANK)
    return torch.where(picks, keys, 0).sum(1), picked
