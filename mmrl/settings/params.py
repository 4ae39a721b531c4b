"""`training.params`: the settings of a user's own method, or of a stock RLlib algorithm."""

import json
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

KEY = "training.params"


class HashedDict(dict[str, Any]):
    """It can be hashed, like every other setting."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self, sort_keys=True))


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):  # as numpy's numbers and arrays have
        raise TypeError
    return value.tolist()


def _checked(params: dict[str, Any]) -> HashedDict:
    for key, value in params.items():
        if not key.isidentifier() or key == "problem":
            raise ValueError(f"{key!r} cannot be the name of a parameter")
        try:
            json.dumps(value, default=_plain, allow_nan=False)
        except (TypeError, ValueError):
            raise ValueError(
                f"{key} should be made of finite numbers, text, booleans, lists and dicts"
            ) from None
    return HashedDict(json.loads(json.dumps(params, default=_plain)))


Params = Annotated[dict[str, Any], AfterValidator(_checked)]


def is_param(key: str) -> bool:
    return key.startswith(f"{KEY}.")


def leaves(params: Mapping[str, Any], prefix: str = KEY) -> dict[str, Any]:
    """Each value under its dotted key."""
    flat: dict[str, Any] = {}
    for key, value in params.items():
        if isinstance(value, dict) and value and all(name.isidentifier() for name in value):
            flat |= leaves(value, f"{prefix}.{key}")
        else:
            flat[f"{prefix}.{key}"] = value
    return flat
