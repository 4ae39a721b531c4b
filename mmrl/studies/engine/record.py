"""sweep.json: beginning a sweep, and making sure that it is resumed as the same one."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.version import code_version
from mmrl.settings.load import differences, settings_from, show
from mmrl.settings.migrations import PLAN
from mmrl.studies.engine.plan import (
    COMPARISON,
    PLAN_FILE,
    Plan,
    first_points,
    recorded_space,
    space_as_json,
)
from mmrl.studies.engine.space import Range, Space
from mmrl.studies.engine.staleness import check_same_mmrl, other_mmrl


def as_begun(plan: Plan) -> Plan:
    """Return the plan with the points that it has drawn so far. Refuses to go on with another."""
    if not (file := plan.folder / PLAN_FILE).exists():
        return plan
    _check_same(plan, record := PLAN.read(file))
    # The points keep their numbers, and new ones follow.
    points = record["points"] + [point for point in plan.points if point not in record["points"]]
    if points == plan.points:
        return plan
    return replace(plan, points=points, variants=[plan.variant_at(point)[1] for point in points])


def recorded_datasets(plan: Plan) -> list[str]:
    """Return the names of the datasets that the sweep has used so far."""
    return PLAN.read(file)["datasets"] if (file := plan.folder / PLAN_FILE).exists() else []


def _check_same(plan: Plan, record: dict[str, Any]) -> None:
    changes = [differences(settings_from(record["settings"] | {"name": plan.base.name}), plan.base)]
    begun = first_points(record["points"], record["search"])
    was, now = recorded_space(record) or begun, plan.space or plan.points
    if plan.is_open or plan.search == COMPARISON:
        has_all = recorded_space(record) == plan.space
    else:
        has_all = all(point in plan.points for point in begun)
    if has_all and plan.search == record["search"] == "pbt" and len(plan.points) > len(begun):
        raise UserError(
            f"The population of {plan.name} began with {len(begun)} members, and cannot grow. "
            "Choose another name."
        )
    if not has_all:
        changes.append(f"points was {_describe(was)} and is now {_describe(now)}")
    for key in ("seeds", "search", "samples"):
        before, after = record[key], getattr(plan, key)
        if before != after and (key == "search" or (after or 0) < (before or 0)):
            changes.append(f"{key} was {show(before)} and is now {show(after)}")
    if any(changes):
        raise UserError(
            f"The sweep {plan.name} began with other settings: {'; '.join(filter(None, changes))}. "
            "A sweep can only grow. Repeat them, or choose another name, which reuses its trials."
        )
    for reference, source in plan.code.items():
        files = record.get("code", {}).get(reference, {}).get("files", source.files)
        if edited := {path for path, _ in files.items() ^ source.files.items()}:
            raise UserError(
                f"{', '.join(sorted(edited))} was edited since the sweep {plan.name} began, and "
                "trials of different code must not mix. Choose another name, or delete the sweep. "
                f"{plan.folder / PLAN_FILE} has the source as it was."
            )


def _describe(tried: Space | list[dict[str, Any]]) -> str:
    if isinstance(tried, list):
        tried = {key: [point[key] for point in tried if key in point] for key in tried[0]}
    return " ".join(
        f"{key}={axis if isinstance(axis, Range) else ','.join(dict.fromkeys(map(show, axis)))}"
        for key, axis in tried.items()
    )


def begin_or_resume(plan: Plan, datasets: list[str]) -> str:
    """Return the id that marks the sweep's runs in MLflow."""
    record: dict[str, Any] = {"id": uuid.uuid4().hex, "name": plan.name, "datasets": []}
    record |= {"settings": plan.base.dump(), "code_version": code_version()}
    if (file := plan.folder / PLAN_FILE).exists():
        record = PLAN.read(file)
    if any(was != now for was, now in zip(record["datasets"], datasets, strict=False)):
        raise UserError(
            f"The scene was traced again since the sweep {plan.name} began, and its paths differ. "
            f"Trials on different paths must not mix: move {plan.folder} away to start afresh."
        )
    _update(plan, record, datasets)
    if version := other_mmrl(plan.name):
        say(f"Note: the trials of {plan.name} are from mmrl {version}, and not from this one.")
    return record["id"]


def record_points(plan: Plan, datasets: Sequence[str] = ()) -> None:
    """Write down the points of a plan that adds them as it goes, before a new one is tried."""
    _update(plan, PLAN.read(plan.folder / PLAN_FILE), datasets)


def _update(plan: Plan, record: dict[str, Any], datasets: Sequence[str]) -> None:
    now = {key: getattr(plan, key) for key in ("points", "seeds", "search", "samples")}
    now["datasets"] = max(record["datasets"], list(datasets), key=len)
    more = {"space": space_as_json(plan.space), "code": record.get("code", {}) | plan.code.record()}
    more["file_names"] = plan.file_names | record.get("file_names", {})
    now |= {key: value for key, value in more.items() if value}
    if any(record.get(key) != value for key, value in now.items() if key != "file_names"):
        check_same_mmrl(plan.name)
        known = record.get("ids", [])
        now["ids"] = known + [plan.point_id(point) for point in range(len(known), len(plan.points))]
        PLAN.write(plan.folder / PLAN_FILE, record | now)
