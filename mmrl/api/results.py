"""What `MMRL_HOME` and MLflow hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmrl.api.arguments import named_code
from mmrl.methods.catalogue import catalogue
from mmrl.runtime.user_code import refuse_within_a_method
from mmrl.studies.contents import delete, list_contents
from mmrl.studies.engine.table import read_frame
from mmrl.studies.sweep.result import find_table

if TYPE_CHECKING:
    import pandas as pd


def list_results() -> dict[str, Any]:
    """Lists what `MMRL_HOME` holds.

    Returns:
        A dict with these keys:

        - `home`, `cache_bytes`: the folder, and the size of its cache.
        - `datasets`, `sweeps`, `policies`, `scenes`: a list of each kind. An entry has at
          least a name, a state, a size in bytes and a path.

    Examples:
        >>> traced = mmrl.trace("canyon")
        >>> result = mmrl.list_results()
        >>> traced["dataset"] in [dataset["path"] for dataset in result["datasets"]]
        True
    """
    return list_contents()


def list_methods() -> dict[str, Any]:
    """Lists our methods, with what each needs and the ranges that it is tuned in.

    Returns:
        A dict with this key:

        - `methods`: for each name, its "kind" and "summary", the modes that it "needs", the nodes
          that it "runs_on", its "fixed" settings, and its "ranges".

    Examples:
        >>> result = mmrl.list_methods()
        >>> result["methods"]["a3-set4"]["fixed"]["a3.time_to_trigger_ms"]
        80
    """
    return {"methods": catalogue()}


def load_results(name: str | None = None) -> "pd.DataFrame":
    """Returns the test of a study as one long table.

    Args:
        name: The name of a finished sweep, comparison, benchmark or study of the paper. The default
            is the one that ended last.

    Returns:
        A DataFrame with a row for each `method`, `condition`, `seed`, `street` and `walk`. It has
        the walk's `seconds`, a column for each measure, and the counts that rates are made from.

    Examples:
        >>> study = mmrl.compare("canyon", ["radio-map-ahead", "nearest"], trials=2)
        >>> result = mmrl.load_results(study["name"])
        >>> list(result.method.unique())
        ['radio-map-ahead', 'nearest']
    """
    refuse_within_a_method()
    return read_frame(find_table(name))


def delete_result(name: str, *, yes: bool = False, force: bool = False) -> dict[str, Any]:
    """Deletes a dataset, sweep, policy or scene from `MMRL_HOME`. MLflow keeps its runs.

    Args:
        name: A name or a path from `list_results`.
        yes: Without it, nothing is deleted, and the result says what would go.
        force: Whether to delete even a dataset or scene that other things were made from.

    Returns:
        A dict with these keys:

        - `name`, `path`, `bytes`: what it is, where it lies, and its size.
        - `deleted`: whether it is gone.

    Examples:
        >>> run = mmrl.train("canyon", overrides={"training.decisions": 2000})
        >>> result = mmrl.delete_result(run["policy"], yes=True)
        >>> result["deleted"]
        True
    """
    return delete(name, yes, force)


def repeat(run_id: str | Path, *, code: Sequence[str] = ()) -> dict[str, Any]:
    """Repeats an MLflow run with its recorded settings and seed, or checks a benchmark's result.

    Args:
        run_id: The id of a training, a sweep, a study or a benchmark, or a benchmark's JSON file.
        code: Each `"module:Name"` of your own that the run used. It must be unedited.

    Returns:
        For a training, a dict with the keys below. A sweep's also has "name" and "failed". A
        study's has "name", "out", "test_before" and "test" in place of the last four. A benchmark's
        has its new "file", and the tasks that are "differing".

        - `repeats`: the id that was given.
        - `same`: whether the results agree, or `None` if the first run left none.
        - `run_id`, `policy`: the new run, and the folder of its policy.
        - `validation_before`, `validation`: the measures of the first run and of the new one.

    Examples:
        >>> run = mmrl.train("canyon", overrides={"training.decisions": 2000})
        >>> result = mmrl.repeat(run["run_id"])
        >>> result["same"]
        True
    """
    from mmrl.api.repeating import repeat_run  # Optuna is slow to import

    return repeat_run(str(run_id), named_code(code))
