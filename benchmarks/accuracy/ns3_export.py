"""Exported policies in closed loop inside ns-3, beside ns-3's own A3.

ns-3's LTE gets the levels of `ns3.py`, as the RSRPs that they stand for. A controller gets what
ns-3 measures, and hands over through its X2 procedure. All the figures are ns-3's. Its cells have
no beams, so its SINR is not the one that a policy was trained on, which has the interference of
narrow beams. It is run on both sides of that: with the other cells silent, and with all sending.

The same controllers are also replayed on our own simulator's walks, under the environment's rules.
"""

import json
import os
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

import mmrl
from benchmarks.accuracy import ns3
from benchmarks.shared.named_inputs import replay
from mmrl.channels.dataset.build import build_dataset
from mmrl.export.controller.write import CONTROLLER_FILE
from mmrl.settings.load import changed, load_settings
from mmrl.settings.rsrp import noise_dbm
from mmrl.simulation.simulator import LEAST_STAY_S
from mmrl.simulation.suite import load_split
from mmrl.training.evaluation.statistics import intervals, minus
from mmrl.training.policies.card import read_card
from mmrl.training.policies.stored import load_policy

THEIR_A3 = "ns-3's A3"
SUBCARRIER_DBM = 30 - 10 * np.log10(72)  # what a cell of street.h sends on each
GIVEN = {  # by closed_loop.cc
    *("time_ms", "location", "serving_id", "sinr_db", "last_sinr_db", "tracked", "phase"),
    *("target_id", "t310_ms", "cell_ids", "rsrp_dbm", "beam_ids", "memory"),
}


def runtime_flags():
    root = Path(os.environ.get("ONNXRUNTIME", "build/onnxruntime")).resolve()
    if not (header := next(root.glob("include/**/onnxruntime_cxx_api.h"), None)):
        sys.exit(f"{root} has no ONNX Runtime for C++. Run `make ns3`, or set ONNXRUNTIME.")
    return f"-I{header.parent}", f"-L{root}/lib", "-lonnxruntime", f"-Wl,-rpath,{root}/lib"


def measures_of(walks, settings):
    """Each measure of each walk."""
    sinrs_db = np.array([sinrs for _, sinrs in walks])
    ping_pongs = [
        sum(
            back[2] == there[1] and back[0] - there[0] < 1000 * LEAST_STAY_S
            for there, back in pairwise(handovers)
        )
        for handovers, _ in walks
    ]
    return {
        "handovers": np.array([len(handovers) for handovers, _ in walks], float),
        "ping_pongs": np.array(ping_pongs, float),
        "sinr_db": sinrs_db.mean(axis=1),
        "under_q_out": (sinrs_db < settings.monitoring.q_out_db).mean(axis=1),
    }


def in_ns3(exports, settings, dataset, scratch):
    """`exports` are folders by their labels."""
    quiet = changed(settings, {"link.load": 0, "reports.noise_db": 0})
    firsts = load_split(quiet, dataset, "test").start(np.arange(ns3.WALKS), False).walkers["site"]
    starts = list(zip(ns3.levels_of(quiet, dataset), firsts, strict=True))
    header = f"-I{next(iter(exports.values()))}"
    program = ns3.compile_into(scratch, ns3.EXAMPLE / "closed_loop.cc", header, *runtime_flags())
    commands = {THEIR_A3: ns3.their_a3(ns3.compile_into(scratch, ns3.A3_SOURCE), settings.a3)}
    commands |= {label: (program, folder / CONTROLLER_FILE) for label, folder in exports.items()}
    loss_db = SUBCARRIER_DBM - noise_dbm(settings)

    def walked(command, interferes):
        return [ns3.theirs(command, settings, *one, loss_db, interferes) for one in starts]

    return {
        others: compared({label: walked(one, flag) for label, one in commands.items()}, settings)
        for others, flag in (("silent", False), ("sending", True))
    }


def compared(walks, settings):
    reference = measures_of(walks[THEIR_A3], settings)
    return {
        label: {
            "measures": intervals(measures := measures_of(own, settings)),
            "minus_their_a3": minus(measures, reference),
            "handovers": sum(len(one[0]) for one in own),
            "matched_within_300_ms": sum(
                len(ns3.matches(theirs[0], one[0], ns3.NEAR_MS))
                for theirs, one in zip(walks[THEIR_A3], own, strict=True)
            ),
        }
        for label, own in walks.items()
    }


def in_mmrl(folder, settings, dataset):
    """How often the controller and the policy in our simulator decide alike."""
    simulator = load_split(settings, dataset, "test")
    policy, model = load_policy(folder, settings, dataset), (folder / CONTROLLER_FILE).read_bytes()
    played = replay(simulator, policy, model, np.arange(simulator.sites) + 1, ns3.WALKS)
    return {"slots": len(played.ours), "same": int((played.ours == played.theirs).all(1).sum())}


def check(folder):
    if not (controller := read_card(folder).get("controller")):
        sys.exit(f"{folder} has no {CONTROLLER_FILE}. Its README.html or `mmrl export` says why.")
    if lacking := set(controller["inputs"]) - GIVEN:
        sys.exit(f"{folder} needs {', '.join(sorted(lacking))}, which ns-3's LTE does not have.")


def measure(folder=None):
    """Of the export in `folder`, or else of the tuned a3 and the pretrained policy."""
    settings = load_settings(ns3.ENVIRONMENT, {"realisations.test": ns3.WALKS})
    if folder:
        check(folder)
    runtime_flags()  # so that it fails before the work
    dataset = build_dataset(settings)
    if folder:
        load_policy(folder, settings, dataset)  # it refuses a policy of another street
    with tempfile.TemporaryDirectory() as scratch:
        exports = {str(folder): folder}
        if not folder:
            rule = {"training.algorithm": "a3", "realisations.test": ns3.WALKS}
            run = mmrl.train(ns3.ENVIRONMENT, overrides=rule)["run_id"]
            exports = {label: Path(scratch, label) for label in ("a3", "pretrained")}
            for name, out in zip((run, "pretrained"), exports.values(), strict=True):
                mmrl.export_policy(name, out=out, like=None if name == run else ns3.ENVIRONMENT)
        rows = in_ns3(exports, settings, dataset, scratch)
        replayed = {label: in_mmrl(one, settings, dataset) for label, one in exports.items()}
    about = {"ns3": ns3.version(), "environment": ns3.ENVIRONMENT, "walks": ns3.WALKS}
    return about | {"rows": rows, "replayed": replayed}


if __name__ == "__main__":
    try:
        print(json.dumps(measure(Path(sys.argv[1])), indent=2))
    except mmrl.UserError as error:
        sys.exit(str(error))
