"""What the sections share."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from mmrl.runtime.sources import is_reference, reference_to


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def as_text(value: Any) -> Any:
    """From Python, a class or a function stands for its `module:Name`."""
    return reference_to(value) if callable(value) else value


def _as_reference(value: Any) -> Any:
    if not is_reference(value := as_text(value)):
        raise ValueError("should be module:callable")
    return value


Reference = Annotated[str, BeforeValidator(_as_reference)]
Real = Annotated[float, BeforeValidator(_not_boolean)]
Integer = Annotated[int, BeforeValidator(_not_boolean)]
Positive = Annotated[Real, Field(gt=0)]
Angle = Annotated[Real, Field(ge=-90, le=90)]
Pairs = Annotated[tuple[tuple[Real, Real], ...], Field(min_length=2)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )


class MethodSettings(Section):
    """A method's own section, which has the method's name with `_` for `-`."""

    only_with: ClassVar[dict[str, str]] = {}  # the mode outside which a setting does nothing
    under_a_procedure: ClassVar[dict[str, Any]] = {}  # the defaults that differ there
