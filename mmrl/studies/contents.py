"""What MMRL_HOME holds, and deleting some of it."""

from collections.abc import Iterator
from typing import Any

from mmrl.channels.dataset.build import is_traced
from mmrl.channels.dataset.suite import folder_names
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.storage.files import (
    Location,
    children,
    in_parallel,
    read_record,
    remove_tree,
    sizes,
)
from mmrl.runtime.storage.home import cache_of, home
from mmrl.runtime.storage.locks import is_locked, locked_if_free
from mmrl.settings.load import settings_from
from mmrl.settings.migrations import CARD, COMPARISON, DATASET, PLAN, RESULT
from mmrl.settings.scene_file import STORED
from mmrl.studies.engine import plan
from mmrl.studies.engine.plan import COMPARISON_FILE, RESULT_FILE, TABLE_FILE
from mmrl.studies.train import BEGUN_FILE
from mmrl.training.policies import card

Entry = dict[str, Any]
_RESULTS = {RESULT_FILE: RESULT, COMPARISON_FILE: COMPARISON}


def _dataset(folder: Location, files: dict[str, int]) -> Entry:
    recipe = DATASET.read(folder / "dataset.json")["settings"]
    traced = is_traced(folder, settings_from({"name": folder.name, **recipe}))
    stored = recipe["scene"]["file"] or recipe["scene"]["channels"] or ""
    scene = stored.removeprefix("sha256:")
    return {"state": "traced" if traced else "unfinished", "scene": scene or None}


def _sweep(folder: Location, files: dict[str, int]) -> Entry:
    record = PLAN.read(folder / plan.PLAN_FILE)
    trials = sum(name.count("/") == 2 and name.endswith(f"/{card.CARD_FILE}") for name in files)
    state = "finished" if trials == len(record["points"]) * record["seeds"] else "unfinished"
    state = "finished" if TABLE_FILE in files and record["search"] == plan.COMPARISON else state
    for name in files.keys() & _RESULTS:
        result = read_record(folder / name, _RESULTS[name].latest)
        state = "unfinished" if result.get("left_out") else "finished"
        state = "has failed trials" if result["failed"] else state
    datasets = sorted({child for name in record["datasets"] for child in folder_names(name)})
    return {"name": record["name"], "state": state, "trials": trials, "datasets": datasets}


def _policy(folder: Location, files: dict[str, int]) -> Entry:
    name = card.CARD_FILE if card.CARD_FILE in files else BEGUN_FILE
    datasets = folder_names(read_record(folder / name, CARD.latest)["dataset"])
    return {"state": "unfinished" if name == BEGUN_FILE else "finished", "datasets": datasets}


_KINDS = {"datasets": _dataset, "sweeps": _sweep, "policies": _policy}
_RECORDS = {"dataset.json", plan.PLAN_FILE, card.CARD_FILE, BEGUN_FILE}
_NEEDED_BECAUSE = {
    "datasets": "A new trace may differ, and their policies would then no longer fit.",
    "scenes": "Without this scene, only its original files could trace them again.",
}


def _entry(folder: Location) -> Entry:
    files = sizes(folder)
    entry: Entry = {"name": folder.name, "state": "unfinished"}
    if _RECORDS & files.keys():
        try:
            entry |= _KINDS[folder.parent.name](folder, files)
        except (UserError, KeyError) as error:  # one damaged folder must not hide the others
            entry |= {"state": "unreadable", "error": str(error)}
    if is_locked(folder):
        entry["state"] = "running"
    return {**entry, "bytes": sum(files.values()), "path": str(folder)}


def _scenes(folder: Location, datasets: list[Entry]) -> Iterator[Entry]:
    for file, size in sorted(sizes(folder).items()):
        if STORED.fullmatch(f"sha256:{(name := file.removesuffix('.zip'))}"):
            users = [dataset["name"] for dataset in datasets if dataset.get("scene") == name]
            place = {"bytes": size, "path": str(folder / file)}
            yield {"name": name, "state": "stored", **place, "used_by": users}


def list_contents() -> dict[str, Any]:
    results = home()
    found = {
        kind: in_parallel(_entry, sorted(children(results / kind), key=str)) for kind in _KINDS
    }
    for dataset in found["datasets"]:
        users = [*found["sweeps"], *found["policies"]]
        dataset["used_by"] = [u["name"] for u in users if dataset["name"] in u.get("datasets", ())]
    found["scenes"] = list(_scenes(results / "scenes", found["datasets"]))
    return {"home": str(results), "cache_bytes": sum(sizes(cache_of(results)).values()), **found}


def delete(name: str, confirmed: bool, force: bool) -> dict[str, Any]:
    """Unless it is `confirmed`, this only says what would go."""
    contents = list_contents()
    every = [(kind, entry) for kind in (*_KINDS, "scenes") for entry in contents[kind]]
    # Only what is listed can be named, so no name reaches outside the home.
    found = [(kind, entry) for kind, entry in every if name in (entry["name"], entry["path"])]
    if not found:
        hint = suggest(name, [entry["name"] for _, entry in every]) if every else "It is empty."
        raise UserError(f"{home()} has no dataset, sweep, policy or scene called {name}. {hint}")
    if len(found) > 1:
        paths = " or ".join(entry["path"] for _, entry in found)
        raise UserError(f"More than one thing is called {name}. Give its path: {paths}.")
    ((kind, entry),) = found
    users = entry.get("used_by", [])
    busy = [entry["name"] for _, entry in every if entry["state"] == "running"]
    if busy := [name for name in (entry["name"], *users) if name in busy]:
        raise UserError(f"{busy[0]} is running. Stop it, or wait for it to end.")
    if users and not force:
        raise UserError(
            f"{name} is used by {', '.join(users[:10])}. {_NEEDED_BECAUSE[kind]} "
            "Delete those first, or add --force."
        )
    place = home() / kind / entry["path"].rpartition("/")[2]
    if confirmed and kind == "scenes":
        place.unlink()
    elif confirmed:
        with locked_if_free(place) as free:
            if not free:
                raise UserError(f"{name} is running. Stop it, or wait for it to end.")
            remove_tree(place)
            for shared in (False, True) if kind == "datasets" else ():
                remove_tree(cache_of(home(), shared) / place.name)
    return {
        "name": entry["name"],
        "path": entry["path"],
        "bytes": entry["bytes"],
        "deleted": confirmed,
    }
