"""Training and evaluating one policy at a time."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmrl.api.arguments import checked_split, measure_names, named_code, output_file, with_rules_for
from mmrl.methods.registry import baselines_for
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import atomic_write
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import Overrides, load_settings
from mmrl.studies.evaluate import one_walk, side_by_side
from mmrl.studies.train import train_tracked
from mmrl.training.evaluation.events import events_as_csv

if TYPE_CHECKING:
    import pandas as pd


def train(env: str | Path, *, overrides: Overrides | None = None, seed: int = 0) -> dict[str, Any]:
    """Trains one policy, and tracks the run in MLflow.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.
        seed: The seed of the training. On one machine, the same seed gives the same policy.

    Returns:
        A dict with these keys:

        - `run_id`: the id of the MLflow run.
        - `policy`: the folder of the policy, which `evaluate` takes.
        - `learner`: what ran, which for `dqn` is one of its variants.
        - `decisions`, `slots`, `train_seconds`: what the training cost. The first two are `None` if
          your learner took no step in the environments of its `problem`.
        - `validation`: the mean of each measure on the validation set.
        - `measures`: the names of those that lead.
        - `fidelity`: as in `evaluate`, on the validation set.

    Examples:
        >>> result = mmrl.train("canyon", overrides={"training.decisions": 2000})
        >>> result["validation"]["throughput"] > 0
        True
    """
    settings = load_settings(env, overrides)
    return train_tracked(settings, seed, Code.named(references(settings)))


def evaluate(
    env: str | Path,
    policies: Sequence[str | Path | Callable] | None = None,
    *,
    overrides: Overrides | None = None,
    split: str = "test",
    code: Sequence[str] = (),
    walks: str | Path | None = None,
    measures: Sequence[str | Callable] = (),
) -> dict[str, Any]:
    """Compares policies on the same realisations, with 95% intervals.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        policies: Each is a baseline's name, `"pretrained"`, a stored policy's folder, an MLflow
            run id, or a rule of your own: a function of the state, a class with `act(state)`, or
            `"module:Name"` for either. A text may fix a rule's settings and label it, as in
            `"Quick=a3(time_to_trigger_ms=80)"`. The default is the baselines that suit the
            environment.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.
        split: Which realisations to walk: `"train"`, `"validation"` or `"test"`.
        code: Each `"module:Name"` that a policy stored as `policy.zip` may run.
        walks: A Parquet file to write, with a row of measures for each policy and walk.
        measures: Those that the command's table shows. Your own is `"module:function"`, which gets
            the table of `play` for each walk and returns a number.

    Returns:
        A dict with these keys:

        - `policies`: for each policy and measure, a dict of "mean", "low" and "high". A
          function is listed by its name, with a prime added if that name is taken.
        - `first_minus`: the same for the first policy minus each other one, paired.
        - `measures`: the names of those that lead, or that were asked for.
        - `fidelity`: on a log, a list with one dict. It has the figures of the `log` itself and of
          `logged` in the `replay`, and `sentences` that say what the replay cannot show.
        - `dataset`, `split`, `realisations`: what was walked, and how many walks there were.

        On a suite, the intervals are over its streets, and "streets" has the first two for each.

    Examples:
        >>> def track(state):
        ...     return 0
        >>> result = mmrl.evaluate("canyon", [track, "nearest"])
        >>> result["first_minus"]["nearest"]["score"]["high"] < 0
        True
    """
    settings = load_settings(
        env, with_rules_for(policies if isinstance(policies, list | tuple) else (), env, overrides)
    )
    policies = baselines_for(settings) if policies is None else policies
    if isinstance(policies, str | Path) or not policies:
        raise UserError("policies should be a list of at least one policy.")
    file = output_file(walks, "a table of walks", ".parquet") if walks else None
    split, shown = checked_split(split), measure_names(measures)
    return side_by_side(settings, policies, split, named_code(code), file, shown)


def list_events(
    env: str | Path,
    policy: str | Path | Callable,
    *,
    walk: int = 0,
    out: str | Path | None = None,
    plot: str | Path | None = None,
    overrides: Overrides | None = None,
    split: str = "test",
    code: Sequence[str] = (),
) -> dict[str, Any]:
    """Lists the reports, commands, handovers, failures and recoveries of one walk.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        policy: Any that `evaluate` takes.
        walk: The number of the realisation, from 0.
        out: A CSV file to write them to.
        plot: A PNG, PDF or SVG file for the plot of RSRP and SINR against time. With many users, it
            shows the first.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.
        split: The set of the realisation: `"train"`, `"validation"` or `"test"`.
        code: Each `"module:Name"` that a policy stored as `policy.zip` may run.

    Returns:
        A dict with these keys:

        - `events`: a dict for each event, in order, which `pandas.DataFrame` takes.
        - `out`, `plot`: the paths of those files, or `None`.

    Examples:
        >>> result = mmrl.list_events("canyon", "multi-connectivity")
        >>> result["events"][0]["event"]
        'handover'
    """
    file = output_file(out, "a table", ".csv") if out else None
    picture = output_file(plot, "a plot", ".png", ".pdf", ".svg") if plot else None
    settings = load_settings(env, with_rules_for([policy], env, overrides))
    played = one_walk(settings, policy, checked_split(split), walk, named_code(code))
    events = played.events()
    if file:
        with atomic_write(file) as scratch:
            scratch.write_bytes(events_as_csv(events).encode())
    if picture:
        from mmrl.report.walk_plot import write_walk_plot  # matplotlib is slow to load

        slots = played.slots()
        write_walk_plot(picture, slots[slots.user == 0] if settings.is_crowd else slots)
    return {"events": events, "out": file and str(file), "plot": picture and str(picture)}


def play(
    env: str | Path,
    policy: str | Path | Callable,
    walk: int = 0,
    *,
    overrides: Overrides | None = None,
    split: str = "test",
    code: Sequence[str] = (),
) -> "pd.DataFrame":
    """Plays one walk, and returns its slots as a table.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        policy: Any that `evaluate` takes.
        walk: The number of the realisation, from 0.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.
        split: The set of the realisation: `"train"`, `"validation"` or `"test"`.
        code: Each `"module:Name"` that a policy stored as `policy.zip` may run.

    Returns:
        A DataFrame with a row for each slot. It has the `time_s`, the `serving_cell`, the
        `sinr_db`, the `events`, and each measured cell's RSRP before and after the filter.

    Examples:
        >>> result = mmrl.play("canyon", "nearest")
        >>> len(result), list(result)[:3]
        (60, ['time_s', 'serving_cell', 'sinr_db'])
    """
    settings = load_settings(env, with_rules_for([policy], env, overrides))
    return one_walk(settings, policy, checked_split(split), walk, named_code(code)).slots()
