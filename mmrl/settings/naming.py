"""What a sweep, a study or a task is named after."""

from typing import Any

from mmrl.settings.method_sections import method_sections
from mmrl.settings.migrations import as_named, is_in_every_record
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import MethodSettings


def recipe_of(settings: Settings) -> dict[str, Any]:
    """Return all that bears on results, in a form that no new setting or method changes."""
    named = as_named(settings.dump())
    for name, section in method_sections().items():
        if not is_in_every_record(name) and _is_untouched(getattr(settings, name), section):
            del named[name]
    return named | {"resources": None}


def _is_untouched(own: MethodSettings, kind: type[MethodSettings]) -> bool:
    return own in (kind(), kind(**kind.under_a_procedure))
