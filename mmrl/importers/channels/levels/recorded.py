"""The logs of `mmrl record`, which bring the rules of their source along."""

from pathlib import Path
from typing import Any

from mmrl.methods.registry import own_sections
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.settings.load import is_setting
from mmrl.settings.logs_file import BEAMS, CELLS, notes_of

# Beside the methods' own sections, these hold in a replay as they did in the source.
_RULES = (
    *("handover.", "monitoring.", "reward.", "link.rate", "link.threshold_db", "policy.runs_on"),
    *("reports.filter_", "reports.air_time_ms", "route.interval_s", "training.discount"),
)
_NOT_REPLAYED = (
    "handover.fallback",
    "handover.training_fraction",
    "reward.function",
    "from_logs.folder",
)


def recorded_file(source: Path) -> tuple[Path, dict[str, Any]] | None:
    """The table to read and its notes, if `mmrl record` wrote the file or the folder."""
    file = source / CELLS if source.is_dir() else source
    if notes := notes_of(file):
        if notes["table"] not in (CELLS, BEAMS):
            raise UserError(f"{source} has events, and no levels. Give its folder.")
        if source.is_dir() and (source / BEAMS).exists():
            say(f"Note: the cells' levels were read. For each beam's, give {source / BEAMS}.")
        return file, notes
    for inner in sorted(source.glob(f"*/{CELLS}")) if source.is_dir() else ():
        if notes_of(inner):
            raise UserError(
                f"{source} has a folder of logs for each street, and each has other cells. Give "
                f"one of them, such as {inner.parent}."
            )
    return None


def source_rules(notes: dict[str, Any]) -> dict[str, Any]:
    """Return the source's settings that a replay can keep. A source without reports has none."""
    settings, starts = notes["settings"], (*_RULES, *(f"{name}." for name in own_sections()))
    if not (settings.get("reports.sites") and settings["link.decide_every_slot"]):
        return {}
    kept = (key for key in settings if key.startswith(starts) and not key.startswith(_NOT_REPLAYED))
    return {key: settings[key] for key in kept if is_setting(key)}
