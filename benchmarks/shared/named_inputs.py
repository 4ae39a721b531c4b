"""An export's controller beside its policy, on the simulator's walks.

The controller gets only what its named inputs ask for. They come from the simulator's own records,
and not from the state.
"""

from typing import NamedTuple

import numpy as np

from mmrl.export.controller import contract
from mmrl.export.controller.vectors import Caller
from mmrl.methods.policy import simulator_for
from mmrl.settings.rsrp import noise_dbm
from mmrl.simulation.radio.records import empty_scans
from mmrl.simulation.reports import _report_walk, errors_of, measuring_of
from mmrl.simulation.slot.records import (
    AZIMUTH_DEG,
    HEARD_DB,
    LEVEL_DB,
    MEASURED_AGO,
    RECOVERY,
    SLOT,
    TRACK,
)
from mmrl.simulation.slot.view import by_site_number
from mmrl.simulation.state import EXECUTING, PREPARING, SNR_FLOOR_DB


class Replay(NamedTuple):
    """Each has a row for every slot of every walk."""

    theirs: np.ndarray  # the simulator's command and cell's id
    ours: np.ndarray  # the controller's
    their_states: np.ndarray
    our_states: np.ndarray


def measurements_of(simulator, row):
    """[reports, sites, 3]: the level, the azimuth and the elevation, before they are rounded."""
    settings, world, antenna = simulator.settings, simulator.world, simulator.measured_on()
    reports = -(-simulator.slots // world.report_every)
    table = np.tile([SNR_FLOOR_DB, SNR_FLOOR_DB, 0, 0], (reports, world.sites, 1))
    if settings.reports.sites and not world.phone:
        errors_db = errors_of(settings, simulator.split, row, simulator.slots, world.sites)
        measuring = measuring_of(settings, antenna, simulator.nearest_sites)
        scans, latest = empty_scans(antenna, world.sites), np.zeros((world.sites, MEASURED_AGO))
        _report_walk(world, measuring, scans, row, errors_db, latest, table)
    return table[..., LEVEL_DB:]


def decibels(snr):
    return 10 * np.log10(max(float(snr), 1e-4))


def inputs_of(simulator, walker, crowd, table, ids):
    settings, position, sites = simulator.settings, walker["position"], simulator.sites
    measured = table[position // simulator.world.report_every]
    if simulator.world.phone:
        angles = walker["reports"][0, :sites, AZIMUTH_DEG : AZIMUTH_DEG + 2].view(np.float16)
        measured = np.c_[walker["running"][:sites, 1], angles]
    target = walker["target"] - 1 if PREPARING <= walker["phase"] <= EXECUTING else None
    is_heard = measured[:, 0] >= HEARD_DB
    listed = [s for s in range(sites)[::-1] if is_heard[s] or s in (walker["site"], target)]
    levels_db = np.where(is_heard, measured[:, 0], -np.inf)[listed]
    prepared = walker["candidates"][(walker["candidates"] > 0) & (walker["candidate_wait"] <= 0)]
    slot_ms = 1000 * settings.route.interval_s
    return {
        "time_ms": position * slot_ms,
        "cell_ids": ids[listed],
        "rsrp_dbm": levels_db + (noise_dbm(settings) or 0),
        "cell_sinr_db": levels_db,
        "beam_ids": np.rint(4 * (measured[listed, 1:] + 90)) @ [1000, 1],
        "azimuth_deg": measured[listed, 1],
        "elevation_deg": measured[listed, 2],
        "serving_id": ids[walker["site"]],
        "sinr_db": decibels(walker["snr"]),
        "last_sinr_db": decibels(walker["earlier_snr"][0]),
        "tracked": walker["tracked"],
        "location": simulator.tracks.locations_at(walker["row"], position),
        "speed_m_s": simulator.world.speeds[walker["row"], position // simulator.world.speed_every],
        "phase": walker["phase"],
        "target_id": contract.NONE if target is None else ids[target],
        "t310_ms": walker["t310"] * slot_ms,
        "recovered": walker["events"] & RECOVERY > 0,
        "prepared_ids": ids[prepared - 1],
        "user_cell_ids": ids[crowd["site"][crowd["phase"] < EXECUTING]],
    }


def is_asked(simulator, walker):
    is_due = simulator.world.every_slot or walker["snr"] < simulator.world.threshold
    return walker["position"] > 0 and walker["phase"] < EXECUTING and is_due


def meaning_of(simulator, walker, action, ids):
    """The command and the cell's id that the simulator takes an action for."""
    serving = walker["site"]
    if simulator.layout.is_local:
        record = np.array([walker]).view(np.recarray)[0]  # a kernel reads fields as attributes
        action = by_site_number(simulator.world, simulator.scans, record, action)
    if not is_asked(simulator, walker) or action > simulator.sites:
        return contract.STAY, ids[serving]
    if action == TRACK:
        return contract.TRACK, ids[serving]
    return contract.REALIGN if action - 1 == serving else contract.HAND_OVER, ids[action - 1]


def replay(simulator, policy, model, ids, walks):
    """`model` is the controller's bytes, and `ids` are those of the street's sites."""
    log, rows = np.zeros((walks * simulator.users, simulator.slots), SLOT), []
    simulator = simulator_for(policy, simulator).copy_with(log=log)
    numbered = simulator.viewed(0) if policy.control else simulator  # as the actions are
    caller = Caller(model)
    for realisation in range(walks):
        crowd = simulator.start(np.array([realisation]), False).walkers
        decide, memories = policy.start(len(crowd)), np.zeros((len(crowd), len(caller.memory)))
        steering = policy.control and policy.control.steering(simulator, len(crowd))
        tables = [measurements_of(simulator, row) for row in crowd["row"]]
        while not simulator.finished(crowd).any():
            states, actions = simulator.observe(crowd), np.zeros(len(crowd), int)
            called = np.flatnonzero(
                [policy.step_by == "slot" or is_asked(simulator, w) for w in crowd]
            )
            after = None
            if steering:
                after = steering.step(crowd, called, decide(states, called)).walkers
                actions = log["action"][crowd["row"], crowd["position"]]
            elif len(called):
                actions[called] = decide(states[called], called)
            for user, walker in enumerate(crowd):
                caller.memory = memories[user]
                answer = caller(inputs_of(simulator, walker, crowd, tables[user], ids))
                memories[user] = caller.memory
                ours = answer["command"][0], answer["cell_id"][0]
                theirs = meaning_of(numbered, walker, actions[user], ids)
                rows.append((theirs, ours, states[user], answer["state"]))
            crowd = after if steering else simulator.step(crowd, actions, False).walkers
    return Replay(*map(np.array, zip(*rows, strict=True)))
