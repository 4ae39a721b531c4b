"""Our procedures and `a3` beside those of HandoverOptimDRL, on its 124 traces.

That is a simulator by the Communications Engineering Lab of KIT. Clone
github.com/kit-cel/HandoverOptimDRL, and name the clone in HANDOVER_OPTIM_DRL. It filters both the
RSRP and the SINR before it runs, triggers on the first, and monitors and carries on the second. So
both simulators get those two filtered series.
"""

import os
import sys
from pathlib import Path

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.channels.place.sites import Panels
from mmrl.channels.realisations.levels import level_bytes
from mmrl.methods.lookup import baseline
from mmrl.methods.method import Method
from mmrl.methods.walk import walk
from mmrl.settings.load import settings_from
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import COMMAND, FAILED_COMMAND, TRACK

SPEEDS_KMH, CELLS = (30, 50, 70, 90), 5
SETTINGS = {
    "name": "kit-cel",
    "scene": {"channels": f"sha256:{'0' * 24}", "levels": "sinr"},
    "route": {"interval_s": 0.01},
    "link": {"rate": "shannon"},
    "policy": {"runs_on": "both"},
    "tracking": {"beam_test_us": 0},
    "handover": {"procedure": "baseline", "preparation_ms": 50, "training_fraction": 0}
    | {"messages_wait": False, "t310_loses_command": True, "t304_ms": 0, "recovery_ms": 200},
    "monitoring": {
        "n310": 10,
        "n311": 3,
        "out_of_sync_ms": 0,
        "in_sync_ms": 0,
        "beam_failure_ms": 0,
    },
    "reports": {"sites": CELLS, "period_ms": 0, "noise_db": 0, "filter_k": 0, "air_time_ms": 0},
    "a3": {"offset_db": 1, "hysteresis_db": 1, "time_to_trigger_ms": 40, "realign_db": 200},
}
BEST_DB = 15  # A3 goes by differences, and a report has its finest steps near 0 dB


class TheirTrigger:
    """When that simulator asks for a handover. It tests only the best cell, so its leaving
    condition never holds: once any neighbour has led by 2 dB, every lead counts."""

    def __init__(self, problem):
        self.fields = problem.fields
        self.entered, self.target, self.slots = False, 0, 0

    def act(self, state):
        fields = self.fields(state)
        serving, reports_db = int(fields.serving_site), fields.reports_db
        best, preparing = reports_db.argmax() + 1, fields.phase
        self.entered |= reports_db.max() - reports_db[serving - 1] > 2
        if best == serving or not self.entered or self.target not in (0, best):
            self.target = self.slots = 0
            return serving  # which cancels a preparation
        self.target, self.slots = best, self.slots + 1
        if preparing:
            self.target *= self.slots < 10  # the command comes in this slot
            self.slots *= self.slots < 10
        return best if self.slots > 4 else TRACK


class ByTheStandard:
    """Makes that simulator count N310 and N311 as TS 38.331 does, and join the target."""

    in_a_row = 0

    def _radio_link_monitoring(self, sinr_db, tic):
        t310, config = self.cntr["t310"], self.config
        if not self.rrc.is_connected:
            self.in_a_row = 0
            return t310.reset(tic)
        good, bad = (
            sinr_db[self.rrc.pcell] > config.q_in_db,
            sinr_db[self.rrc.pcell] < config.q_out_db,
        )
        if good or bad:
            self.in_a_row = self.in_a_row + 1 if good == t310.pending else 0
        if self.in_a_row == (config.n311 if t310.pending else config.n310):
            self.in_a_row = 0
            t310.reset(tic) if t310.pending else t310.start(tic)

    def _ho_state_machine(self, sinr_db, tic):
        if self.cntr["ho_exec"].reached_max:
            self.rrc.ncell, self.sync_source.flag_out_of_sync = (
                self.event_handler.target_cell,
                False,
            )
        super()._ho_state_machine(sinr_db, tic)


def theirs(folder, speed_kmh, *changes):
    """The filtered series [cells, slots] of each trace, the slots of its commands, and totals."""
    from ho_optim_drl import dataloader
    from ho_optim_drl.config import Config
    from ho_optim_drl.gym_env import HandoverEnv3GPP

    kind = type("Simulator", (*changes, HandoverEnv3GPP), {})
    traces, commands, failures, rate = [], [], 0, 0.0
    for file in sorted(folder.glob(f"rsrp_{speed_kmh}kmh_*.mat")):
        names = file.name, file.name.replace("rsrp", "sinr")
        traces.append(dataloader.load_preprocess_dataset(Config(), folder, *names, 1, True))
        rate += (env := kind(Config())).predict(*traces[-1]) * traces[-1][0].shape[1]
        commands.append(env.cntr["ho_exec"].start_idxs)
        failures += len(env.cntr["rlfr"].start_idxs)
    return traces, (commands, failures, rate)


def simulator_of(settings, series):
    sites, slots = len(series[0]), max(one.shape[1] for one in series)
    padded = [np.pad(one, ((0, 0), (0, slots - one.shape[1])), "edge") for one in series]
    none, places = np.empty(0, int), Panels(np.zeros((sites, 3)), np.zeros(sites))
    trace = Trace(np.zeros((slots, 3)), places, none, none, none, none, none, "", recorded_beams=1)
    simulator = Simulator(settings, trace, np.array(list(map(level_bytes, padded))))
    return simulator.copy_with(ends=np.array([one.shape[1] for one in series]))


def simulator_for(traces):
    settings = settings_from(SETTINGS)
    reports = simulator_of(settings, [rsrp - rsrp.max(axis=0) + BEST_DB for rsrp, _ in traces])
    simulator = simulator_of(settings, [sinr for _, sinr in traces])
    return simulator.copy_with(measured=reports.world.measured)


def ours(simulator, policy):
    walkers, log, _ = walk(simulator, policy)
    commands = [np.flatnonzero(one & (COMMAND | FAILED_COMMAND)) for one in log["events"]]
    return commands, walkers["link_failures"].sum(), walkers["throughput"].sum()


def compare(folder, speed_kmh):
    traces, reference = theirs(folder, speed_kmh)
    ideal = sum(np.log2(1 + 10 ** (sinr.max(axis=0) / 10)).sum() for _, sinr in traces)

    def summary(commands, failures, rate, reference):
        pairs = zip(commands, reference[0], strict=True)
        return {
            "handovers": sum(map(len, commands)),
            "same_slot": sum(len(np.intersect1d(*pair)) for pair in pairs),
            "failures": int(failures),
            "rate": rate / ideal,
        }

    simulator, changed = simulator_for(traces), theirs(folder, speed_kmh, ByTheStandard)[1]
    copied = Method("", TheirTrigger).as_rule(simulator)[0]
    return {
        "theirs": summary(*reference, reference),
        "theirs, changed": summary(*changed, changed),
        "their trigger": summary(*ours(simulator, copied), changed),
        "a3": summary(*ours(simulator, baseline("a3", simulator)), changed),
    }


def measure():
    if "HANDOVER_OPTIM_DRL" not in os.environ:
        sys.exit(__doc__)
    clone = Path(os.environ["HANDOVER_OPTIM_DRL"])
    sys.path.append(str(clone / "src"))
    return {speed: compare(clone / "data" / "processed", speed) for speed in SPEEDS_KMH}
