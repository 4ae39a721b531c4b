"""Logs of walks."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mmrl.api.arguments import checked_split, named_code
from mmrl.methods.registry import baselines_for
from mmrl.runtime.storage.files import locate
from mmrl.settings.load import Overrides, load_settings
from mmrl.studies.logs import record_logs


def record(
    env: str | Path,
    *,
    out: str | Path,
    split: str = "train",
    beams: bool = False,
    walks: int | None = None,
    policy: str | Path | Callable | None = None,
    overrides: Overrides | None = None,
    code: Sequence[str] = (),
) -> dict[str, Any]:
    """Writes walks as logs in Parquet: what a phone would have measured, and the truth beside it.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        out: A new or empty folder.
        split: Which realisations to walk: `"train"`, `"validation"` or `"test"`.
        beams: Whether to write each beam's levels too.
        walks: How many walks to write, of each street. The default is all.
        policy: Any that `evaluate` takes. It decides the serving cell and the events. The default
            is the environment's first baseline.
        overrides: Settings to change, by their dotted keys, such as `{"route.speed_m_s": 25}`.
        code: Each `"module:Name"` that a policy stored as `policy.zip` may run.

    Returns:
        A dict with these keys:

        - `out`, `files`, `rows`: the folder, its files, and the rows in each kind of file.
        - `format`, `policy`, `split`, `walks`: the version of the files, and what they hold.

    Examples:
        >>> result = mmrl.record("canyon", out="logs", walks=2)
        >>> result["rows"]["cells.parquet"]
        360
    """
    settings = load_settings(env, overrides)
    how = checked_split(split), walks, beams, locate(out, absolute=True), named_code(code)
    return record_logs(settings, policy or baselines_for(settings)[0], *how)
