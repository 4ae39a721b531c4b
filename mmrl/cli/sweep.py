"""The sweep command, for `mmrl sweep` and for the scripts that give it other defaults."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

import mmrl
from mmrl.cli import options as o

_PARAM = typer.Option(
    "--param",
    metavar="KEY=A,B,C",
    help="A setting to sweep, with its values or a range such as 'loguniform(1,1000)'. Repeatable.",
)
_SEARCH = typer.Option(
    help="grid tries everything; asha and hyperband stop poor trials early; optuna tries some "
    "points; pbt changes the settings while a population trains."
)


def sweep_command(
    params: Mapping[str, Any], env_type: Any, env: Any, seeds: int, overrides: Mapping[str, Any]
) -> Callable:
    """The arguments are the command's defaults. An `env` of `...` must be given."""

    def sweep(
        env: env_type = env,
        param: Annotated[list[str] | None, _PARAM] = None,
        seeds: Annotated[int, typer.Option(help="Seeds for each point.")] = seeds,
        name: Annotated[
            str | None, typer.Option(help="Name of the sweep. Default: from its settings.")
        ] = None,
        search: Annotated[str, _SEARCH] = "grid",
        samples: Annotated[
            int | None,
            typer.Option(help="Points to try. Default: 10 of a range, or a third for optuna."),
        ] = None,
        rank_by: o.RankBy = None,
        limit: o.Limits = None,
        across: o.Across = None,
        confirm: Annotated[
            int, typer.Option(metavar="N", help="Train the winning point again on N fresh seeds.")
        ] = 0,
        budget: Annotated[
            str | None, typer.Option(metavar="TIME", help="End with a result in time, e.g. 10m.")
        ] = None,
        trial_timeout: o.TrialTimeout = None,
        set_: o.Set = None,
        as_json: o.Json = False,
    ) -> None:
        """Sweep settings and test the winner. The same call resumes."""

        def work() -> dict[str, Any]:
            conditions = o.parse_params(across, "--across")
            defaults = {key: values for key, values in params.items() if key not in conditions}
            return mmrl.run_sweep(
                env,
                {**defaults, **o.parse_params(param)},
                overrides={**overrides, **o.parse_set(set_)},
                seeds=seeds,
                name=name,
                search=search,
                samples=samples,
                rank_by=rank_by,
                limits=limit or (),
                across=conditions,
                confirm=confirm,
                budget=budget,
                trial_timeout=trial_timeout,
            )

        o.run("sweep", work, "sweep", as_json)

    return sweep


def sweep_script(
    params: Mapping[str, Any],
    *,
    env: str = "munich",
    seeds: int = 3,
    description: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> None:
    """Runs `mmrl sweep` with these defaults and the script's own arguments, and then exits.

    Args:
        params: The settings to sweep, by their dotted keys, each with a list of values or a range.
        env: The environment, unless the script is given `--env`.
        seeds: How many times each combination is trained, unless the script is given `--seeds`.
        description: What the script's `--help` says.
        overrides: Settings to change for the whole sweep, which the script's `--set` adds to.

    Examples:
        The whole of a script is `import mmrl` and the last line here. The first stands for
        running it as `my_sweep.py --name first --json`.

        >>> sys.argv = ["my_sweep.py", "--name", "first", "--json"]
        >>> mmrl.sweep_script({"reward.lambda": [0, 100]}, env="canyon", seeds=1)
        Traceback (most recent call last):
        SystemExit: 0
    """
    app = o.new_app()
    app.command(help=description)(sweep_command(params, o.EnvOption, env, seeds, overrides or {}))
    app()
