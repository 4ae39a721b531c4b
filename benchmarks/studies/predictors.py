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
from mmrl.channels.dataset.build import build_dataset
from mmrl.evaluation.measures import PREDICTED, of_group
from mmrl.evaluation.play import play
from mmrl.evaluation.statistics import intervals, minus
from mmrl.methods.lookup import baseline
from mmrl.methods.predictors.playing import for_a3
from mmrl.methods.registry import PREDICTORS
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import open_set
from mmrl.support.progress import say

KEPT = (*of_group(*PREDICTED), "rate_mbit_s", "rate_bit_s_hz", "outage_share", "handovers_per_min")
OFFSETS_DB = (0, 1, 2, 3, 5, 8)


def tuned_and_tested(settings, name, offsets_db):
    """The predictor is fitted once, and predicts once for each set."""
    dataset, predicts = build_dataset(settings), getattr(PREDICTORS.get(name), "predicts", "")
    foresees = baseline(name, open_set(settings, dataset, "validation")).foresees

    def played(split, offsets_db):
        street = open_set(settings, dataset, split)
        foreseen = foresees and foresees(street.viewed(0), street.realisations)
        for offset_db in offsets_db:
            own = street.copy_with()
            own.settings = changed(settings, {"a3.offset_db": offset_db})
            policy = baseline("a3", for_a3(own, predicts))
            yield play(street, policy._replace(foresees=foreseen and (lambda *_: foreseen)))

    worths = [one["objective"].mean() for one in played("validation", offsets_db)]
    return next(played("test", [best := offsets_db[np.argmax(worths)]])), best


def compared(settings, kinds, offsets_db=OFFSETS_DB):
    names, rows = [name for name, one in PREDICTORS.items() if one.predicts in kinds], {}
    plain = None
    for name in ("a3", *names):
        episodes, offset_db = tuned_and_tested(settings, name, offsets_db)
        kept = {key: episodes[key] for key in KEPT if key in episodes}
        gaps = minus(kept, plain := plain or kept)
        rows[name] = {"test": intervals(kept), "minus_a3": gaps, "offset_db": offset_db}
        say(f"{name}: { {key: round(float(one.mean()), 4) for key, one in kept.items()} }")
    return {"walks": settings.realisations.model_dump(exclude={"seed"}), "policies": rows}


def as_environment(channels, folder, overrides):
    mmrl.new_env(channels=channels, out=(out := Path(folder, "levels.yaml")), overrides=overrides)
    return load_settings(out, {"prediction.walks": 1000})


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


def measure():
    result = {}
    if clone := os.environ.get("POSITION_BEAM_PREDICTION"):
        with tempfile.TemporaryDirectory() as folder:
            table = passes_as_table(clone, Path(folder, "passes.parquet"))
            settings = as_environment(table, folder, {})
        result["passes"] = compared(settings, ["beams"], [3])
        one_report = changed(settings, {"prediction.history": 1})
        result["passes, one report"] = compared(one_report, ["beams"], [3])
    if clone := os.environ.get("HANDOVER_OPTIM_DRL"):
        with tempfile.TemporaryDirectory() as folder:
            every_80_ms = {"route.interval_s": 0.01, "reports.period_ms": 80, "reports.filter_k": 4}
            settings = as_environment(Path(clone, "data/processed"), folder, every_80_ms)
        result["kit-cel"] = compared(settings, ["cells"])
    return result | {"munich-3gpp": compared(load_settings("munich-3gpp-v1"), ["cells", "beams"])}
