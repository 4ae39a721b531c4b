"""`training.schedule`: other values of some settings, for the first rounds of a training."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from mmrl.settings.params import HashedDict

SCHEDULE = "training.schedule"


def _by_round(given: Any) -> Any:
    """JSON has only texts for keys."""
    if not isinstance(given, dict) or not all(
        str(last).isdecimal() and int(last) > 0 and isinstance(values, dict)
        for last, values in given.items()
    ):
        raise ValueError("should give settings by round, such as {5: {training.discount: 0.9}}")
    try:
        return json.loads(json.dumps({int(last): given[last] for last in sorted(given, key=int)}))
    except TypeError:
        raise ValueError("should be made of numbers, text, booleans, lists and dicts") from None


def _hashed(schedule: dict[str, Any]) -> HashedDict:
    return HashedDict(schedule)


Schedule = Annotated[dict[str, Any], BeforeValidator(_by_round), AfterValidator(_hashed)]
