"""The command line of a sweep script."""

from collections.abc import Mapping, Sequence
from typing import Any

from mmrl.cli import options as o
from mmrl.cli.commands import run_sweep


def sweep_script(
    params: Mapping[str, Sequence[Any]],
    *,
    env: str = "munich",
    seeds: int = 3,
    description: str | None = None,
) -> None:
    """Runs `mmrl sweep` with these defaults and the script's own arguments, then exits."""
    app = o.new_app()

    @app.command(help=description)
    def sweep(
        env: o.EnvOption = env,
        param: o.Params = None,
        seeds: o.Seeds = seeds,
        name: o.Name = None,
        search: o.Search = "grid",
        samples: o.Samples = None,
        set_: o.Set = None,
        as_json: o.Json = False,
    ) -> None:
        how = {"seeds": seeds, "name": name, "search": search, "samples": samples}
        run_sweep(env, dict(params), param, set_, as_json, **how)

    app()
