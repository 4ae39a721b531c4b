"""Exporting the best policies of a sweep, the policy of one run, or the shipped one."""

import reprlib
import tempfile
from collections.abc import Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from mmrl.channels.dataset.build import is_all_traced
from mmrl.channels.dataset.suite import folder_names
from mmrl.export.controller.write import CONTROLLER_FILE, write_controller
from mmrl.export.page import PAGE_FILE, write_page
from mmrl.export.registry import register
from mmrl.export.units import units_of
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import progress, say
from mmrl.runtime.storage.files import Location, sizes
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.replacing import Written, hashes_of, refuse_edits, replace_files
from mmrl.runtime.storage.sources import write_sources
from mmrl.runtime.tracking.store import Store, is_run_id
from mmrl.settings.migrations import CARD, PLAN
from mmrl.settings.schema import Settings
from mmrl.studies.engine.conditions import label_of
from mmrl.studies.engine.datasets import dataset_for
from mmrl.studies.engine.logged import policy_of_run
from mmrl.studies.engine.plan import PLAN_FILE, RESULT_FILE, sweep_folder
from mmrl.studies.engine.ranking import Ranking, parse_ranking
from mmrl.studies.engine.running.mirror import is_in_home, run_ids_of
from mmrl.studies.sweep.result import (
    best_trial,
    find_result,
    parts_of,
    rank_points,
    ranking_of,
    settings_to_test,
    within_limits,
)
from mmrl.studies.sweep.rivals import is_fully_tested, tested_now
from mmrl.training.policies.card import (
    CARD_FILE,
    goes_anywhere,
    is_stored,
    model_file,
    read_card,
    settings_of,
    store_card,
)
from mmrl.training.policies.fit import check_assumptions
from mmrl.training.policies.stored import SHIPPED


class _Choice(NamedTuple):
    policy: Location
    card: dict[str, Any]
    settings: Settings | None  # of its test, if it is to have one
    run_id: str | None  # None if this MLflow does not have the run
    params: dict[str, Any]


def export_best(
    name: str | None,
    out: Location,
    top: int,
    rank_by: str | None,
    limits: Sequence[str],
    point: int | None = None,
    like: Settings | None = None,
) -> dict[str, Any]:
    """`name` is a sweep's, a run's id, or that of the shipped policy. What is not given of the
    ranking is the sweep's own. `like` is the network that the controller is for."""
    _check(out, top)
    ranks = top > 1 or rank_by or limits or point is not None
    if name in SHIPPED and not (sweep_folder(name) / RESULT_FILE).exists():
        if ranks:
            raise UserError(f"{name} is one policy. To rank some, name a sweep in {home()}.")
        shipped = SHIPPED[name]  # to test it would mean tracing them all
        return _export(
            name, [_Choice(shipped, read_card(shipped), None, None, {})], out, None, like
        )
    if name and is_run_id(name) and not (sweep_folder(name) / RESULT_FILE).exists():
        store = Store()
        tags = (run := store.find_run(name)).data.tags
        if "mmrl.sweep" not in tags or "mmrl.trial" in tags or not is_in_home(run):
            if ranks:
                raise UserError(
                    f"The run {name} has one policy. To rank some, name a sweep in {home()}."
                )
            card = read_card(policy := policy_of_run(store, name))
            choice = _Choice(policy, card, settings_of(card), name, {})
            return _export(f"{card['environment']}-{name[:8]}", [choice], out, store, like)
        name = tags["mmrl.sweep"]
    folder, result = find_result(name)
    own = ranking_of(result)
    ranking = parse_ranking(rank_by or own.objectives, limits or own.as_json()["limits"])
    if point is not None:
        result = _narrowed(result, point, top)
    elif parts := result.get("conditions"):
        winners = (f"{label_of(p['condition'])}: --point {p['points'][0]['point']}" for p in parts)
        say(f"Note: this ranks all conditions together. Their winners are {'; '.join(winners)}.")
    try:
        store = Store()
    except UserError as error:
        say(f"Note: the export is not registered in MLflow. {error}")
        return _export(result["name"], _choose(folder, result, top, ranking, {}), out, None, like)
    choices = _choose(folder, result, top, ranking, run_ids_of(store, folder))
    return _export(result["name"], choices, out, store, like)


def _narrowed(result: dict[str, Any], number: int, top: int) -> dict[str, Any]:
    """The result of the point's condition, with that point alone."""
    if top > 1:
        raise UserError("Give either a point or the number of best points, and not both.")
    for part in (*parts_of(result), result):
        if found := [point for point in part["points"] if point["point"] == number]:
            return part | {"points": found}
    numbers = sorted(point["point"] for point in result["points"])
    raise UserError(
        f"{result['name']} has no finished point {number}. It has {reprlib.repr(numbers)}."
    )


def _check(out: Location, top: int) -> None:
    if top < 1:
        raise UserError(f"top is {top}. Give the number of policies to export, at least 1.")
    if isinstance(out, Path) and out.exists() and not out.is_dir():
        raise UserError(f"{out} is a file. Give a folder to export into.")
    if f"{out}/".startswith(tuple(f"{home() / kind}/" for kind in ("sweeps", "policies"))):
        raise UserError(f"{out} is among mmrl's own policies. Export into another folder.")


def _choose(
    folder: Location,
    result: dict[str, Any],
    top: int,
    ranking: Ranking,
    run_ids: dict[str, str],
) -> list[_Choice]:
    """The best seed of each of the best points."""
    best, choices = result["best"], []
    points = [p for p in rank_points(result["points"], ranking) if within_limits(p, ranking)]
    plan = PLAN.read(folder / PLAN_FILE)
    if plan["search"] != "grid" and ranking != ranking_of(result):
        say(f"Note: {result['name']} searched by {ranking_of(result)}, and finished few points.")
    if len(points) < top:
        say(f"Note: {result['name']} has only {len(points)} points to export, by {ranking}.")
    if result["failed"]:
        say(f"Note: {len(result['failed'])} trials of {result['name']} failed and were not ranked.")
    for point in points[:top]:
        trial = best_trial(point, ranking).key
        card, run_id = read_card(policy := folder / "trials" / trial), run_ids.get(trial)
        origin = {"name": result["name"], "params": point["params"], "run_id": run_id}
        card["sweep"] = origin | ranking.as_json()
        settings = settings_to_test(folder, card)
        if trial == best["trial"]:
            if card["model_sha256"] != best["model_sha256"]:
                raise UserError(
                    f"The winner of {result['name']} was trained again. Run the sweep again."
                )
            card["sweep"]["run_id"] = best["run_id"]
            # An old result is measured again, unless that would mean tracing its street anew.
            if is_fully_tested(result, settings) or not is_all_traced(
                settings, folder_names(card["dataset"])
            ):
                card |= {"test": best["test"], "test_baselines": result["baselines"]}
            card |= {key: result[key] for key in ["confirmed"] if key in result}
        choices.append(_Choice(policy, card, settings, run_id, point["params"]))
    return choices


def _export(
    name: str, choices: list[_Choice], out: Location, store: Store | None, like: Settings | None
) -> dict[str, Any]:
    def folder_of(rank: int) -> Location:
        return out if rank == 1 else out / f"rank-{rank}"

    for policy, card, *_ in choices if like else ():
        card["called_like"] = _called_like(policy, card, like)
    each = {folder_of(rank): _files(choice, rank) for rank, choice in enumerate(choices, 1)}
    stale = takewhile(is_stored, map(folder_of, count(len(choices) + 1)))
    each |= {folder: {} for folder in stale}
    written = {folder: _written_in(folder) for folder in each}
    for step in (refuse_edits, replace_files):  # nothing changes unless everything can
        for folder, files in each.items():
            step(folder, files, written[folder])
    exported = []
    for folder, (_, card, _, run_id, params) in zip(each, choices, strict=False):
        for note in filter(None, (card.get("no_controller"), *card.get("notes", ()))):
            say(f"Note: {note}")
        registered = register(store, name, run_id, folder, best=folder == out) if store else None
        paths = {
            "model": str(folder / model_file(card)),
            "card": str(folder / CARD_FILE),
            "controller": str(folder / CONTROLLER_FILE) if "controller" in card else None,
            "page": str(folder / PAGE_FILE),
        }
        exported.append({**paths, "registered": registered, "params": params})
    first = {key: value for key, value in exported[0].items() if key != "params"}
    return {"name": name, **first, "policies": exported}


def _called_like(policy: Location, card: dict[str, Any], like: Any) -> dict[str, Any]:
    """Return the settings of the network that a controller is to be called in."""
    if not goes_anywhere(card):
        raise UserError(
            "Only pretrained and a3-dqn can be exported like another environment. Leave that out, "
            "or train the policy there."
        )
    check_assumptions(policy, card, like, note=False)
    return (like.on_street(like.suite.train[0]) if like.is_suite else like).dump()


def _files(choice: _Choice, rank: int) -> dict[str, bytes]:
    """Return the files of one policy's export, with the card last. It completes the card."""
    policy, card, settings, _, _ = choice
    if settings and "test" not in card:
        with progress(f"Testing policy {rank}", 1):
            dataset = dataset_for(settings, card["dataset"])
            tested = tested_now(policy, settings, dataset, with_optimum=False)
        card |= {"test": tested["test"], "test_baselines": tested["baselines"]}
        if dataset.name != card["dataset"]:
            card["test_dataset"] = dataset.name
    del card["training"]["curve"]
    with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
        write_sources(card.get("code", {}), folder := Path(scratch))
        (folder / model_file(card)).write_bytes((policy / model_file(card)).read_bytes())
        card |= {"units": units_of(card), **write_controller(folder, card)}
        write_page(folder, card)
        files = {name: (folder / name).read_bytes() for name in sizes(folder)}
        store_card(folder, card | {"files": hashes_of(files)})
        return files | {CARD_FILE: (folder / CARD_FILE).read_bytes()}


def _written_in(folder: Location) -> Written:
    """Return the files of an earlier export."""
    if not is_stored(folder):
        return {}
    return CARD.read(folder / CARD_FILE).get("files", {}) | {CARD_FILE: None}
