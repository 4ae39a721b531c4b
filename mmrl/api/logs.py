"""Writing logs of walks, and explaining the handovers in one."""

import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mmrl.api.arguments import checked_split, named_code, output_file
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


def fit(
    env: str | Path, *, plot: str | Path | None = None, overrides: Overrides | None = None
) -> dict[str, Any]:
    """Finds the A3 that best explains the handovers in a log.

    Args:
        env: The YAML file of a log that names its serving cell, from `new_env`.
        plot: A PNG, PDF or SVG file for the picture. The default is `NAME-fit.png`.
        overrides: Settings to change, by their dotted keys, such as `{"scene.frequency_ghz": 2}`.

    Returns:
        A dict with these keys:

        - `margin_db`, `time_to_trigger_ms`, `filter_k`: the best settings. The margin is the offset
          plus the hysteresis.
        - `filter_period_ms`: the time between samples that this k assumes.
        - `intervals`: for the three settings, the least and the most that is not clearly worse.
        - `handovers`, `matched_share`: how many were logged, and the share that this A3 makes too.
        - `follows_a3`: whether that is at least half, or `None` with fewer than ten handovers.
        - `answer`, `notes`: the same in words, and what the log cannot tell apart.
        - `method`, `command`: this A3 as `compare` takes it, and a command that does so.
        - `picture`: the path of the plot.

    Examples:
        >>> rules = {"link.decide_every_slot": True, "reports.sites": 3}
        >>> _ = mmrl.record("canyon", out="drives", policy="a3", overrides=rules)
        >>> _ = mmrl.new_env(channels="drives", out="drives.yaml")
        >>> result = mmrl.fit("drives.yaml")
        >>> 0 < result["matched_share"] <= 1
        True
    """
    from mmrl.report.fit_plot import write_fit_plot  # matplotlib is slow to load
    from mmrl.studies.fit.driver import fit_a3

    settings = load_settings(env, overrides)
    file = output_file(plot or f"{Path(env).stem}-fit.png", "a plot", ".png", ".pdf", ".svg")
    found = fit_a3(settings)
    write_fit_plot(file, found, settings.scene.sample_s or 0)
    methods = "my_rule:MyRule", "logged", found.result["method"]
    command = ["mmrl", "compare", str(env), *(f"--method={method}" for method in methods)]
    return found.result | {
        "command": shlex.join([*command, "--out=study.html"]),
        "picture": str(file),
    }
