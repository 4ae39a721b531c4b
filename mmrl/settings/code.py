"""The settings that can name a user's code."""

from collections.abc import Iterable
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.sources import is_reference
from mmrl.settings.schema import Settings

CODE_KEYS = ("training.algorithm", "reward.function", "observation.function")


def references(*variants: Settings) -> list[str]:
    """Each `module:Name` in some settings, once."""
    values = (
        value
        for one in variants
        for value in (one.training.algorithm, one.reward.function, one.observation.function)
    )
    return list(dict.fromkeys(str(value) for value in values if is_reference(value)))


def refuse_code(tree: dict[str, Any], file: object, replaced: Iterable[str] = ()) -> None:
    """For what an environment file holds, apart from the keys that the command has `replaced`."""
    for key in sorted(set(CODE_KEYS) - set(replaced)):
        section, _, leaf = key.partition(".")
        if isinstance(tree.get(section), dict) and is_reference(tree[section].get(leaf)):
            raise UserError(
                f"{key} in {file} names code, {tree[section][leaf]!r}. An environment file may "
                f"not, since opening it would run that code. Leave it out, and give it with "
                f"--set {key}=..."
            )
