"""Sweeps and studies, and their reports and exports."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mmrl.api.arguments import measure_names, output_file, sweep_page, with_rules_for
from mmrl.export.best import export_best
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import locate
from mmrl.settings.load import Overrides, changed, load_for_study, load_settings
from mmrl.settings.modes import require
from mmrl.studies.engine.plan import COMPARISON_FILE, sweep_folder
from mmrl.studies.engine.ranking import parse_ranking
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.space import ends_of, points_of, space_of
from mmrl.studies.paper.cases import FULL, QUICK
from mmrl.studies.sweep.driver import run_plan
from mmrl.studies.sweep.planning import make_plan
from mmrl.training.evaluation.measures import aim_of, measures_for, trained_for


def run_sweep(
    env: str | Path,
    params: Mapping[str, Any],
    *,
    overrides: Overrides | None = None,
    seeds: int = 3,
    name: str | None = None,
    search: Any = "grid",
    samples: int | None = None,
    rank_by: str | Sequence[str] | None = None,
    limits: Sequence[str] = (),
    scheduler: Any = None,
    across: Mapping[str, Sequence[Any]] | None = None,
    confirm: int = 0,
    budget: str | float | None = None,
    trial_timeout: str | float | None = None,
) -> dict[str, Any]:
    """Trains a policy for each combination of settings, and tests the winner.

    The same call resumes a sweep that was cut short, and trains nothing twice. With more
    values or seeds, it trains only what no sweep has yet.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        params: The settings to sweep, by their dotted keys. Each has a list of values, a range
            such as `"loguniform(1e-4,1e-2)"`, or one of Tune's spaces.
        overrides: Settings to change for the whole sweep, by their dotted keys.
        seeds: How many times each combination is trained.
        name: The name of the sweep. The default is made from its settings.
        search: `"grid"` trains everything, `"asha"` and `"hyperband"` stop poor trials early,
            `"optuna"` tries only some combinations, and `"pbt"` changes the settings while a
            population trains. It can also be one of Tune's searchers or Optuna's samplers.
        samples: How many points to draw from ranges, which is 10 by default. Without a range, how
            many combinations a searcher tries, which is a third of them by default.
        rank_by: The measure that picks the winner on the validation set. The default is `"score"`,
            or with many users `"user_throughput_geomean"`. Two measures also give their front.
        limits: What the winner must keep to, such as `["handovers<=5"]`.
        scheduler: One of Tune's schedulers that stop or pause trials, such as `ASHAScheduler()`.
        across: Conditions, such as `{"route.speed_m_s": [8.3, 25]}`. Each has its own ranking,
            winner and baselines. One of `params` that changes the problem becomes one by itself.
        confirm: How many fresh seeds the winning point is trained with again.
        budget: The time for the whole sweep, in seconds or as a text such as `"10m"`.
        trial_timeout: The time after which a trial is ended, and counts as failed.

    Returns:
        A dict with these keys, where an interval is a dict of `mean`, `low` and `high`:

        - `name`, `run_id`, `report`: the sweep's name, its MLflow run, and its HTML page.
        - `ranking`: the measure and the limits that ranked it.
        - `measures`: the names of those that lead its tables.
        - `best`: the winner's settings under "params", its folder under "policy", its means
          under "validation" and its intervals under "test", among other things. After `"pbt"`, its
          earlier values are under "schedule".
        - `baselines`: for each baseline, the interval of each measure on the test set.
        - `winner_minus`: the same for the winner minus each baseline, paired.
        - `strongest_baseline`: the name of the one with the highest test score, or with many
          users the highest geometric mean.
        - `optimum`: the same comparison with the optimum, or `None` if there is none.
        - `points`: every finished combination with its validation means, the best first.
        - `failed`, `left_out`: each trial that failed and why, and what the budget had no time for.
        - `trained`, `reused`: how many trials this call trained, and how many it found finished.
        - `warnings`: such as that the winner lies on the edge of its range.

        On a suite, test intervals are over its streets, and "streets" has each street's results.
        Some options add a key:

        * `importance`: with two or more settings, each one's share of the ranking's variance.
        * `confirmed`: with `confirm`, the fresh "seeds", and their "test" and "winner_minus".
        * `front`: with two measures, the points that no other beats in both.
        * `conditions`: for each one, its "condition", and its own keys from `best` to `points`. The
          keys above are then of the best point of all, which may only have the easiest condition.

    Examples:
        >>> result = mmrl.run_sweep("canyon", {"reward.lambda": [0, 100]}, seeds=1, name="first")
        >>> result["best"]["params"]
        {'reward.lambda': 100.0}
    """
    clock, swept = Clock(budget, trial_timeout), {**(across or {}), **params}
    if both := set(swept) & set(overrides or {}):
        raise UserError(f"{', '.join(sorted(both))} is both set and swept. Choose one.")
    if both := set(params) & set(across or {}):
        raise UserError(f"{', '.join(sorted(both))} is both swept and a condition. Choose one.")
    settings = load_for_study(env, overrides, ends_of(space_of(swept)))
    ranking = parse_ranking(rank_by or aim_of(measures_for(settings)), limits)
    how = search, samples, ranking, scheduler, list(across or {}), confirm
    return run_plan(make_plan(settings, swept, seeds, name, *how), sweep_page, clock)


def compare(
    env: str | Path,
    methods: Sequence[str | Callable],
    *,
    across: Mapping[str, Sequence[Any]] | None = None,
    trials: int | None = None,
    tuning_decisions: int = 160_000,
    confirm: int = 3,
    out: str | Path | None = None,
    overrides: Overrides | None = None,
    rank_by: str | None = None,
    limits: Sequence[str] = (),
    name: str | None = None,
    trial_timeout: str | float | None = None,
    measures: Sequence[str | Callable] = (),
) -> dict[str, Any]:
    """Tunes, confirms and tests several methods alike, in each condition, and writes a page.

    The same call resumes. With more trials, methods or conditions, it trains only what is new.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        methods: Each is the name of one of ours, `"rllib:NAME"`, or your own as `"module:Name"`
            or as a class in a file. A text may fix some settings and give a label, as in
            `"Quick=a3(time_to_trigger_ms=80)"`. Differences are the first minus each other one.
        across: Conditions, such as `{"route.speed_m_s": [8.3, 25]}`.
        trials: How many settings each method may try in each condition, from its `ranges`. The
            default is 64 for a rule, and 4 for a learner or a predictor.
        tuning_decisions: The most that a learner trains for in one of those trials. Where learners
            get equal slots, it is six slots for each.
        confirm: How many fresh seeds each learner is trained with, once it is tuned.
        out: The HTML file to write. Its figures and tables go into a folder beside it.
        overrides: Settings to change for all methods, by their dotted keys. They are not tuned.
        rank_by: The measure to tune for. The default is what a learner is trained for:
            `objective`, or with many users `user_throughput_geomean`.
        limits: What the tuned settings must keep to, such as `["handovers_per_min<=20"]`.
        name: The name of the comparison. The default is made from its settings.
        trial_timeout: The time after which a trial is ended, such as `"5m"`.
        measures: Those that the tables and figures begin with. Your own is `"module:function"`,
            which gets the table of `play` for each walk and returns a number.

    Returns:
        A dict with these keys, where an interval is a dict of `mean`, `low` and `high`:

        - `results`: for each "condition" and "method", the interval of each measure under "test".
          It also has the method that the label "runs", its "fixed" settings and tuned "params", the
          number of "trials" and its budget "most_trials", the fresh "seeds", the "slots" that one
          of them simulated, the folders and runs of the tested "policies" and "run_ids", and
          "warnings".
        - `measures`: the names of those that lead, or that were asked for.
        - `fidelity`: as in `evaluate`, for each condition that replays a log.
        - `differences`: for the "first" method and each "second" one, in each "condition", the
          paired "mean", "iqm" and "probability_of_improvement". The condition `None` pools all.
        - `name`, `run_id`, `report`, `files`: its name, MLflow run, page and folder of files.
        - `ranking`, `trials`, `tuning_decisions`, `confirm`: what was tuned for, and the budget.
        - `trained`, `reused`, `failed`: as in `run_sweep`.

    Examples:
        >>> result = mmrl.compare("canyon", ["radio-map-ahead", "nearest"], trials=2)
        >>> [(one["method"], one["trials"]) for one in result["results"]]
        [('radio-map-ahead', 2), ('nearest', 1)]
    """
    from mmrl.report.comparison import write_comparison  # matplotlib and Optuna are slow to import
    from mmrl.studies.compare.design import make_design
    from mmrl.studies.compare.driver import run_comparison

    clock, across, kept = Clock(None, trial_timeout), across or {}, set(overrides or ())
    if both := kept & set(across):
        raise UserError(f"{', '.join(sorted(both))} is both set and a condition. Choose one.")
    file = output_file(out, "a page", ".html", ".htm") if out else None
    overrides = with_rules_for(methods if isinstance(methods, list | tuple) else (), env, overrides)
    settings = load_for_study(env, overrides, ends_of(space_of(across)))
    first = changed(settings, next(points_of(space_of(across), 1)))
    ranking = parse_ranking(rank_by or trained_for(measures_for(first)), limits)
    budget, shown = (trials, tuning_decisions, confirm), measure_names(measures)
    design, shown = make_design(settings, methods, across, kept, *budget, ranking, name, shown)
    return run_comparison(design, shown, partial(write_comparison, out=file), clock)


def write_report(name: str | None = None, *, out: str | Path) -> dict[str, Any]:
    """Writes a sweep's page, and beside it the figures and tables for a paper.

    Args:
        name: The name of a finished sweep or comparison. The default is the sweep that ended last.
        out: The HTML file to write.

    Returns:
        A dict with these keys:

        - `name`: the name of the sweep.
        - `report`, `files`: the page, and the folder of PDF, PNG, CSV and LaTeX files.

    Examples:
        >>> sweep = mmrl.run_sweep("canyon", {"reward.lambda": [0, 100]}, seeds=1, name="first")
        >>> result = mmrl.write_report("first", out="first.html")
        >>> result["files"].endswith("first-files")
        True
    """
    from mmrl.report.comparison import write_comparison  # matplotlib is slow to import
    from mmrl.report.sweep.page import write_with_files

    file = output_file(out, "a page", ".html", ".htm")
    if name and (folder := sweep_folder(name)) and (folder / COMPARISON_FILE).exists():
        return {"name": name, **write_comparison(folder, file)}
    return write_with_files(name, file)


def export_policy(
    name: str | None = None,
    *,
    out: str | Path,
    top: int = 1,
    rank_by: str | None = None,
    limits: Sequence[str] = (),
    point: int | None = None,
    like: str | Path | None = None,
) -> dict[str, Any]:
    """Writes a policy with its card, as ONNX where it can be, and registers it in MLflow.

    Args:
        name: The name of a sweep, whose winner is exported, the id of a run, or `"pretrained"`. The
            default is the sweep that ended last.
        out: The folder to write into.
        top: How many of the sweep's best points to export. The second goes into `out/rank-2`.
        rank_by: A measure to rank by, in place of the sweep's own.
        limits: Limits such as `["handovers<=5"]`, in place of the sweep's own.
        point: The number of a point, such as one of a front or a condition's winner.
        like: For `pretrained` or an `a3-dqn`, the environment whose slots, reports, filter and
            noise the controller is to have.

    Returns:
        A dict with these keys:

        - `name`: what the export is called in MLflow's registry.
        - `model`, `card`: the paths of the best policy and its card.
        - `controller`: the path of the model that takes a network's own inputs, or `None`.
        - `page`: the path of the page that says how to call them.
        - `registered`: its address in the registry, or `None` if it was not registered.
        - `policies`: those five, and the swept settings, for each exported policy.

    Examples:
        >>> sweep = mmrl.run_sweep("canyon", {"reward.lambda": [0, 100]}, seeds=1, name="first")
        >>> result = mmrl.export_policy("first", out="best")
        >>> result["registered"]
        'models:/first@best'
    """
    network = None if like is None else load_settings(like)
    return export_best(name, locate(out, absolute=True), top, rank_by, limits, point, network)


def reproduce(
    env: str | Path = "munich",
    *,
    overrides: Overrides | None = None,
    seeds: int = 3,
    quick: bool = False,
    out: str | Path | None = None,
) -> dict[str, Any]:
    """Runs the paper's study, and writes its figures and tables. The same call resumes it.

    Args:
        env: The name of a built-in environment, or the path of a YAML file.
        overrides: Settings to change, by their dotted keys, such as `{"reward.lambda": 10}`.
        seeds: How many times each learned policy is trained.
        quick: Whether to run fewer and smaller cases.
        out: The folder for the figures and tables. The default is in `MMRL_HOME`.

    Returns:
        A dict with these keys:

        - `name`, `out`, `seeds`: the study's name, its folder, and the number of seeds.
        - `cases`: for each route length and number of sites, and last for the lowered power,
          the interval of each policy's measures and the DQN's margins.

    Examples:
        >>> small = {"training.decisions": 2000, "training.rounds": 2}
        >>> result = mmrl.reproduce("canyon", overrides=small, seeds=1, quick=True)
        >>> result["cases"][-2]["case"]
        '60 m, 3 sites'
    """
    from mmrl.report.paper import write_paper_files  # matplotlib is slow to import
    from mmrl.studies.paper.driver import reproduce_paper

    require(load_settings(env, overrides), "The paper's study", "no_details")
    settings = load_settings(env, {**(QUICK if quick else FULL), **(overrides or {})})
    folder = locate(out, absolute=True) if out else None
    return reproduce_paper(settings, seeds, quick, folder, write_paper_files)
