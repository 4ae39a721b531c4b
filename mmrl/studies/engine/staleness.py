"""When a stored result still holds: under the same settings, data, user's code and mmrl."""

from collections import defaultdict
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.runtime.compute.cluster import on_cluster
from mmrl.runtime.data_files import DataFiles, changed_files, sha256_of
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import children, digest, in_parallel
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.migrations import PLAN
from mmrl.settings.naming import recipe_of
from mmrl.settings.schema import Settings
from mmrl.studies.engine.plan import PLAN_FILE, sweep_folder
from mmrl.training.policies.card import is_stored, read_card


def result_key(settings: Settings, dataset: Dataset, code: Code, *more: Any) -> str:
    """Return a name that changes with all that a result depends on, and with `more`. The files
    that the user's code reads are known only afterwards, so they are stored with the result."""
    data = dataset.name, dataset.paths_checksum
    return digest([recipe_of(settings), data, code.hashes(), source_of(code_version()), *more])


def still_holds(card: dict[str, Any], dataset: Dataset) -> bool:
    """Return whether a trial with this card's settings, code and seed would come out the same."""
    return (
        source_of(card["code_version"]) == source_of(code_version())
        and (card["dataset"], card["paths_checksum"]) == (dataset.name, dataset.paths_checksum)
        and not changed_files(card.get("data_files", {}))
    )


def _changed_since(name: str) -> DataFiles:
    """Return the files that a finished trial read with other contents, as they are now."""
    trials = children(sweep_folder(name) / "trials")
    read = defaultdict(set)
    for card in in_parallel(lambda trial: read_card(trial) if is_stored(trial) else {}, trials):
        for path, sha256 in card.get("data_files", {}).items():
            read[path].add(sha256)
    changed = {}
    for path, seen in sorted(read.items()):
        if (now := sha256_of(path)) is None and len(seen) == 1 and on_cluster():
            if None not in seen:
                say(f"Warning: only the workers have {path}, so mmrl cannot tell if it changed.")
        elif seen != {now}:
            changed[path] = now
    return changed


def other_mmrl(name: str) -> str | None:
    """Return the version of mmrl that began the sweep, if its source is not that of this one."""
    if not (file := sweep_folder(name) / PLAN_FILE).exists():
        return None
    version = PLAN.read(file)["code_version"]
    return version if source_of(version) != source_of(code_version()) else None


def check_same_mmrl(name: str) -> None:
    if version := other_mmrl(name):
        raise UserError(
            f"{name} began under mmrl {version}, and trials of two versions must not mix, so it "
            "takes no new trials. Choose another name. Its results stay as they are."
        )


def _causes(name: str, has_code: bool) -> DataFiles:
    if other_mmrl(name):
        return {"mmrl": source_of(code_version())}
    return _changed_since(name) if has_code else {}


def name_for_today(name: str, has_code: bool) -> str:
    """Return a default name, or the next one whose sweep is of this mmrl and of today's data."""
    first = name
    while changed := _causes(name, has_code):
        earlier, name = name, f"{first}-{digest([name, changed])[:6]}"
        if not children(sweep_folder(name)):
            say(f"Note: {', '.join(changed)} changed since {earlier} ran. This is a new sweep.")
    return name


def check_data(name: str) -> None:
    if changed := _changed_since(name):
        raise UserError(
            f"Your code reads {', '.join(changed)}, which changed since trials of the sweep {name} "
            "ran. Trials on different data must not mix. Choose another name, or delete the sweep."
        )
