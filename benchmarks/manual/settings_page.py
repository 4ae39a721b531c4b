"""docs/settings.md, made from the schema."""

from typing import Any, get_args

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from mmrl.settings.load import flatten, load_settings, setting_fields, show
from mmrl.settings.migrations import ENVIRONMENT

_HEAD = f"""\
# Settings

<!-- Made from the declarations in the code by `make docs`. -->

An environment is a YAML 1.2 file. It needs `route.waypoints`, and either `scene.name` or
`scene.file`. Everything else has a default. The line `format: {ENVIRONMENT.latest}` at its top
gives the file's version. Start from a copy of [munich.yaml](../envs/munich.yaml), or make a file
[from a map](maps.md) or [from your own channels](channels.md).

You can change any setting with `--set key=value`, and sweep it with `--param key=a,b,c`. The mark
"(paper)" means that the default is from Khosravi et al. The other defaults are our choices.
A second default holds [under a 3GPP procedure](3gpp.md#what-a-procedure-brings).

The sections `scene`, `route`, `sites` and `tracing` define a [dataset](datasets.md), so a change
there traces the street again. A change to `obstacles` or `realisations.seed` draws new realisations
on the same paths. Any other change reuses the dataset as it is.
"""
_BOUNDS = {"gt": ">", "ge": "≥", "le": "≤"}


def reference() -> str:
    lines = [_HEAD, "| setting | default | limits | meaning |", "|---|---|---|---|"]
    plain, procedure = (
        flatten(load_settings("munich", {"handover.procedure": p})) for p in ("instant", "baseline")
    )
    brought = {k: value for k, value in procedure.items() if value != plain[k]}
    del brought["handover.procedure"]
    lines += [_row(key, field, brought) for key, field in setting_fields().items()]
    return "\n".join(lines) + "\n"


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
