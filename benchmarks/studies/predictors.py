"""Our predictors: what they predict, and what comes of it in the closed loop.

Each is fitted on the training walks, and `a3`'s offset is tuned for it on the validation walks.
Two public data sets are used too, if their clones are named in the environment:

- HANDOVER_OPTIM_DRL: github.com/kit-cel/HandoverOptimDRL, with 124 drives past five cells.
- POSITION_BEAM_PREDICTION: github.com/jmoraispk/Position-Beam-Prediction, with the powers of 64
  beams that DeepSense 6G measured at 60 GHz. Each pass of a vehicle is one recording.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import mmrl
from benchmarks.shared.comparisons import only, tested
from mmrl.methods.registry import PREDICTORS
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import load_settings
from mmrl.training.evaluation.measures import PREDICTED, of_group

KEPT = (*of_group(*PREDICTED), "rate_mbit_s", "rate_bit_s_hz", "outage_share", "handovers_per_min")
OFFSET, OFFSETS_DB = "a3.offset_db", (0, 1, 2, 3, 5, 8)
ALL_WALKS = {"prediction.walks": 1000}


def compared(env, kinds, overrides=None, offsets_db=OFFSETS_DB):
    names = [name for name, one in PREDICTORS.items() if one.predicts in kinds]
    rows, plain = {}, None
    for name in ("a3", *names):
        given = (overrides or {}) | {"training.algorithm": name}
        sweep = mmrl.run_sweep(env, {OFFSET: offsets_db}, overrides=given, rank_by="objective")
        best, settings = sweep["best"], load_settings(env, given | sweep["best"]["params"])
        ours = tested(settings, Path(best["policy"]))
        test, gaps = only(KEPT, ours.intervals()), only(KEPT, ours.minus(plain := plain or ours))
        rows[name] = {"test": test, "minus_a3": gaps, "offset_db": best["params"][OFFSET]}
    return {"walks": settings.realisations.model_dump(exclude={"seed"}), "policies": rows}


def as_environment(channels, folder, overrides):
    mmrl.new_env(channels=channels, out=(out := Path(folder, "levels.yaml")), overrides=overrides)
    return out


def passes_as_table(clone, file):
    """A power is linear and has no unit. It is put 40 dB over the noise, so every beam is heard."""
    tables = []
    for powers in sorted(Path(clone).glob("Gathered_data_DEV/*_pwr_60ghz_*.npy")):
        scenario, power = powers.name.partition("_")[0], np.load(powers)
        passes = np.load(next(powers.parent.glob(f"{scenario}_seq_index_*.npy"))).ravel()
        sample, beam = np.indices(power.shape).reshape(2, -1)
        columns = {"recording": [f"{scenario}-{one:g}" for one in passes[sample]]}
        columns |= {"time_s": 0.1 * sample, "cell": 1 + 0 * beam, "beam": beam + 1}
        tables.append(pa.table(columns | {"sinr_db": 40 + 10 * np.log10(power.ravel())}))
    pq.write_table(pa.concat_tables(tables), file)
    return file


@ray_scope()
def measure():
    result = {}
    if clone := os.environ.get("POSITION_BEAM_PREDICTION"):
        with tempfile.TemporaryDirectory() as folder:
            env = as_environment(passes_as_table(clone, Path(folder, "passes.parquet")), folder, {})
            result["passes"] = compared(env, ["beams"], ALL_WALKS, [3])
            one_report = ALL_WALKS | {"prediction.history": 1}
            result["passes, one report"] = compared(env, ["beams"], one_report, [3])
    if clone := os.environ.get("HANDOVER_OPTIM_DRL"):
        with tempfile.TemporaryDirectory() as folder:
            every_80_ms = {"route.interval_s": 0.01, "reports.period_ms": 80, "reports.filter_k": 4}
            env = as_environment(Path(clone, "data/processed"), folder, every_80_ms)
            result["kit-cel"] = compared(env, ["cells"], ALL_WALKS)
    return result | {"munich-3gpp": compared("munich-3gpp-v1", ["cells", "beams"])}
