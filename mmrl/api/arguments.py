"""What the public functions share."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.progress import say
from mmrl.runtime.sources import reference_to
from mmrl.runtime.storage.files import Location, locate
from mmrl.runtime.user_code import Code
from mmrl.settings.load import Overrides, flatten, load_settings
from mmrl.studies.engine.conditions import label_of
from mmrl.training.policies.card import goes_anywhere, read_card, settings_of
from mmrl.training.policies.stored import SHIPPED


def sweep_page(folder: Location, result: dict[str, Any]) -> str:
    from mmrl.report.sweep.page import page_of

    return page_of(folder, result)


def output_file(given: str | Path, what: str, *endings: str) -> Location:
    """It is refused now, and not after the work, if it could not be written."""
    file = locate(given, absolute=True)
    if not file.name.lower().endswith(endings) or (isinstance(file, Path) and file.is_dir()):
        raise UserError(f"{given} is no name for {what}. Give a file that ends in {endings[0]}.")
    if isinstance(file, Path):
        folder = next(parent for parent in file.parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise UserError(f"{given} cannot be written, because of {folder}. Give another place.")
    return file


def checked_split(split: str) -> str:
    if split not in SPLITS:
        raise UserError(f"There is no split {split}. {suggest(split, SPLITS)}")
    return split


def named_code(code: Sequence[str]) -> Code:
    given = [code] if isinstance(code, str) or callable(code) else code
    return Code.named(
        reference_to(argument) if callable(argument) else argument for argument in given
    )


def measure_names(measures: Sequence[str | Callable]) -> list[str]:
    given = measures.split(",") if isinstance(measures, str) else measures
    return [reference_to(name) if callable(name) else name.strip() for name in given]


def with_rules_for(
    policies: Sequence[Any], env: str | Path, overrides: Overrides | None
) -> Overrides | None:
    """Return the overrides. A shipped policy learned under a procedure, so a log without one is
    replayed with that and its slots, for all the policies."""
    settings = load_settings(env, overrides)
    named = SHIPPED.keys() & {p.rpartition("=")[2] for p in policies if isinstance(p, str)}
    if not (named and settings.scene.levels):
        return overrides
    cards = [read_card(SHIPPED[name]) for name in named]
    trained, needed = settings_of(cards[0]), dict[str, Any]()
    if not (settings.handover.can_fail and all(map(goes_anywhere, cards))):
        needed["route.interval_s"] = trained.route.interval_s
    if not settings.handover.can_fail:
        needed["handover.procedure"] = trained.handover.procedure
    if any(value != flatten(settings)[key] for key, value in needed.items()):
        say(f"Note: for {min(named)}, all policies replay the log with {label_of(needed)}.")
    return {**needed, **(overrides or {})}
