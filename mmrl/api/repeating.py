"""Running again what an MLflow run did, and comparing the results."""

import dataclasses
import json
import math
import tempfile
import uuid
from pathlib import Path
from typing import Any

from mmrl.api.arguments import sweep_page
from mmrl.runtime.compute.cluster import local_cpus
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import locate
from mmrl.runtime.tracking.store import Store
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.code import CODE_KEYS, references
from mmrl.settings.files import parse_yaml
from mmrl.settings.load import changed, flatten, is_setting, overridden, settings_from
from mmrl.settings.migrations import PLAN, RESULT, completed
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import TOTALS
from mmrl.studies.benchmark.driver import BENCHMARK_FILE, BENCHMARK_TAG
from mmrl.studies.benchmark.result import repeat_benchmark
from mmrl.studies.engine.logged import policy_of_run
from mmrl.studies.engine.plan import (
    COMPARISON,
    PLAN_FILE,
    RESULT_FILE,
    SEARCHES,
    plan_from,
    sweep_folder,
)
from mmrl.studies.engine.running.mirror import is_in_home
from mmrl.studies.paper.cases import paper_cases
from mmrl.studies.paper.driver import RESULTS_FILE, STUDY_TAG, reproduce_paper
from mmrl.studies.sweep.driver import run_plan
from mmrl.studies.sweep.result import parts_of, ranking_of
from mmrl.studies.train import train_tracked
from mmrl.training.policies.card import read_card, settings_of

_TEXTS = ("name", "scene.credit", *CODE_KEYS)


def repeat_run(run_id: str, code: Code) -> dict[str, Any]:
    if run_id.lower().endswith(".json"):
        return repeat_benchmark(locate(run_id), code)
    store = Store()
    run = store.find_run(run_id)
    if BENCHMARK_TAG in (tags := run.data.tags):
        with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
            file = store.client.download_artifacts(run_id, BENCHMARK_FILE, scratch)
            return repeat_benchmark(Path(file), code) | {"repeats": run_id}
    if "mmrl.code_version" not in tags:
        raise UserError(f"mmrl did not make the run {run_id}, so it cannot repeat it.")
    if source_of(tags["mmrl.code_version"]) != source_of(code_version()):
        say(
            f"Note: the run is from mmrl {tags['mmrl.code_version']}, and this is {code_version()}."
        )
    if STUDY_TAG in tags:
        return {"repeats": run_id, **_study(store, run)}
    is_sweep = "mmrl.sweep" in tags and "mmrl.trial" not in tags
    before, now, made = _sweep(store, run, code) if is_sweep else _training(store, run, code)
    same = before and _same(before, now)
    return {"repeats": run_id, **made, "validation_before": before, "validation": now, "same": same}


def _same(before: dict, now: dict) -> bool:
    return all(math.isclose(now[key], before[key], rel_tol=1e-9) for key in before)


def _as_trained(record: dict[str, Any]) -> Settings:
    """With as many CPUs for a trial as it had, if there are so many: torch's sums depend on it."""
    had = record["settings"]["resources"]["cpus_per_trial"]
    settings = settings_of(record)
    if had == 1:
        return settings
    return changed(settings, {"resources.cpus_per_trial": min(had, local_cpus())})


def _repeat_name(name: str) -> str:
    return f"{name[:180]}-repeat-{uuid.uuid4().hex[:6]}"


def _training(store: Store, run: Any, code: Code) -> tuple[dict | None, dict, dict]:
    params, before = run.data.params, None
    if run.info.status == "FINISHED":
        card = read_card(policy_of_run(store, run.info.run_id))
        settings, before = _as_trained(card), card["validation"]
    else:  # it left no card
        given = {k: v for k, v in params.items() if is_setting(k) and "resources." not in k}
        values = {
            key: text if key in _TEXTS and text != "null" else parse_yaml(text, f"The run's {key}")
            for key, text in given.items()
        }
        settings = settings_from(completed(overridden({}, values)))
    flat, named = flatten(settings), references(settings)
    hashes = {flat[k]: {"sha256": params.get(f"sha256.{k}")} for k in CODE_KEYS if flat[k] in named}
    result = train_tracked(settings, int(params["seed"]), code.for_record(hashes, "The run"))
    if read_card(locate(result["policy"]))["paths_checksum"] != params["paths_checksum"]:
        say(f"Note: the scene was traced again, and its paths differ from {params['dataset']}'s.")
    return before, result["validation"], {key: result[key] for key in ("run_id", "policy")}


def _sweep(store: Store, run: Any, code: Code) -> tuple[dict | None, dict, dict]:
    record, earlier = (_record(store, run, name) for name in (PLAN_FILE, RESULT_FILE))
    if record is None:
        raise UserError(
            f"The sweep of the run {run.info.run_id} is deleted. Run its command again."
        )
    if record["search"] == COMPARISON:
        raise UserError(
            "That run is a comparison, or a study that was cut off. Run its command again to "
            "resume it, or repeat one of its trials to train that afresh."
        )
    if record["search"] not in SEARCHES:
        raise UserError(
            f"The sweep used {record['search']}, which was given from Python. Run that script "
            "again with another name, or repeat one of the sweep's trials."
        )
    name = _repeat_name(record["name"])
    code = code.for_record(record.get("code", {}), "The sweep")
    plan = plan_from({**record, "name": name, "settings": _as_trained(record).dump()}, code)
    was = earlier or {}
    across = tuple(parts_of(was)[0].get("condition", ()))
    confirm = max(len(part.get("confirmed", {}).get("seeds", ())) for part in parts_of(was))
    how: dict[str, Any] = {"ranking": ranking_of(was), "across": across, "confirm": confirm}
    result = run_plan(dataclasses.replace(plan, **how, reuses=False), sweep_page)
    made = {"name": name, "run_id": result["run_id"], "policy": result["best"]["policy"]}
    before = earlier["best"]["validation"] if earlier else None
    return before, result["best"]["validation"], {**made, "failed": result["failed"]}


def _study(store: Store, run: Any) -> dict[str, Any]:
    """Every case and policy is compared. What is shown is the DQN on the whole route."""
    from mmrl.report.paper import write_paper_files  # matplotlib is slow to import

    if (earlier := _logged(store, run, RESULTS_FILE)) is None:
        raise UserError(
            f"The study of the run {run.info.run_id} was cut off. Run its command again."
        )
    sweeps = store.runs([run.info.experiment_id], "params.`sweep.search` != ''")
    ours = (sweep for sweep in sweeps if sweep.data.tags.get("mmrl.sweep") == earlier["name"])
    if (record := next(filter(None, (_record(store, s, PLAN_FILE) for s in ours)), None)) is None:
        raise UserError(
            f"The sweep of the study {earlier['name']} is deleted. Run its command again."
        )
    base = _as_trained(record)
    quick = len(paper_cases(base, quick=True)) + 1 == len(earlier["cases"])  # and low power
    result = reproduce_paper(
        base, earlier["seeds"], quick, None, write_paper_files, _repeat_name(earlier["name"])
    )
    before, now = (
        [
            {
                (policy, name): value["mean"]
                for policy, of in case["policies"].items()
                for name, value in of.items()
            }
            for case in study["cases"]
        ]
        for study in (earlier, result)
    )
    return {
        "name": result["name"],
        "out": result["out"],
        "test_before": {name: before[-2]["dqn", name] for name in TOTALS},
        "test": {name: now[-2]["dqn", name] for name in TOTALS},
        "same": all(map(_same, before, now)),
    }


def _record(store: Store, run: Any, name: str) -> dict[str, Any] | None:
    """One of the sweep's files: from its folder, or if that is gone from MLflow."""
    folder = sweep_folder(run.data.tags["mmrl.sweep"])
    kind = PLAN if name == PLAN_FILE else RESULT
    if is_in_home(run) and (folder / name).exists():
        return kind.read(folder / name)
    logged = _logged(store, run, name)
    return logged and kind.migrated(logged, logged.pop("format"))


def _logged(store: Store, run: Any, name: str) -> dict[str, Any] | None:
    run_id = run.info.run_id
    if name not in [artifact.path for artifact in store.client.list_artifacts(run_id)]:
        return None
    with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
        return json.loads(Path(store.client.download_artifacts(run_id, name, scratch)).read_bytes())
