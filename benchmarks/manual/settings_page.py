"""docs/settings.md, made from the schema."""

from typing import Any, get_args

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from mmrl.methods.registry import own_sections
from mmrl.methods.rules.on_reports.a3 import A3Settings
from mmrl.settings.load import flatten, load_settings, setting_fields, show
from mmrl.settings.migrations import ENVIRONMENT

_HEAD = f"""\
# Settings

<!-- Made from the declarations in the code by `make docs`. -->

An environment is a YAML 1.2 file. It needs `route.waypoints`, and either `scene.name` or
`scene.file`. [A grid](grids.md) needs only `scene.model`. Everything else has a default.
The line `format: {ENVIRONMENT.latest}` at its top
gives the file's version. Start from a copy of [munich.yaml](../envs/munich.yaml), or make a file
[from a map](maps.md) or [from your own channels](channels.md).

You can change any setting with `--set key=value`, and sweep it with `--param key=a,b,c`. The mark
"(paper)" means that the default is from Khosravi et al. The other defaults are our choices.
A second default holds [under a 3GPP procedure](3gpp.md#what-a-procedure-brings).

The sections `scene`, `route`, `sites` and `tracing` define a [dataset](datasets.md), so a change
there traces the street again. A change to `obstacles` or `realisations.seed` draws new realisations
on the same paths. Any other change reuses the dataset as it is.
"""
_VARIANTS = """\
A3's variants also have every setting of `a3` in their own sections, such as `cho.offset_db`. The
table lists only those that they add or change. Their sections are {}.
"""
_BOUNDS = {"gt": ">", "ge": "≥", "le": "≤"}


def reference() -> str:
    lines = [_HEAD, "| setting | default | limits | meaning |", "|---|---|---|---|"]
    plain, procedure = (
        flatten(load_settings("munich", {"handover.procedure": p})) for p in ("instant", "baseline")
    )
    brought = {k: value for k, value in procedure.items() if value != plain[k]}
    del brought["handover.procedure"]
    fields, variants = setting_fields(), [name for name in own_sections() if _is_variant(name)]
    for key, field in fields.items():
        section, _, name = key.partition(".")
        shared = fields.get(f"a3.{name}") if section in variants else None
        if not shared or _row(key, field, brought) != _row(key, shared, brought):
            lines.append(_row(key, field, brought))
    listed = ", ".join(f"`{name}`" for name in variants)
    lines.insert(1, _VARIANTS.format(listed))
    return "\n".join(lines) + "\n"


def _is_variant(section: str) -> bool:
    return section != "a3" and issubclass(own_sections()[section], A3Settings)


def _row(key: str, field: FieldInfo, brought: dict[str, Any]) -> str:
    default: Any = None if field.is_required() else to_jsonable_python(field.default)
    default = round(default, 6) if isinstance(default, float) else default
    # An optional setting keeps its limits inside the first member of its union.
    inner = getattr(next(iter(get_args(field.annotation)), None), "__metadata__", ())
    nested = [limit for one in inner for limit in getattr(one, "metadata", ())]
    limits = [
        f"{sign} {getattr(limit, name):,.10g}"
        for limit in (*field.metadata, *nested)
        for name, sign in _BOUNDS.items()
        if hasattr(limit, name)
    ]
    defaults = [default, *([brought[key]] if key in brought else [])]
    cells = [
        f"`{key}`",
        "" if field.is_required() else ", ".join(f"`{show(value)}`" for value in defaults),
        ", ".join(limits),
        " ".join((field.description or "").split()),
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print(reference(), end="")
