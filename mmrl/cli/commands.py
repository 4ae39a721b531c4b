"""The commands. Each hands its arguments to the public API."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mmrl
from mmrl.cli import options as o
from mmrl.cli.purposes import ByPurpose
from mmrl.cli.sweep import sweep_command

app = o.new_app(
    cls=ByPurpose,
    no_args_is_help=True,
    help="Learn when a millimetre-wave user should track its beam and when it should hand over."
    "\n\nResults go under MMRL_HOME (default ~/mmrl_results).",
)


@app.command()
def demo(
    env: Annotated[
        str | None,
        typer.Option(
            "--env", metavar="ENV", help="By default munich, traced with the sparse search."
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="The same on canyon, a 60 m street, in a minute.")
    ] = False,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """The whole job, small: trace, sweep λ, test and export."""

    def work() -> dict[str, Any]:
        from mmrl.runtime.storage.home import home

        if env and quick:
            raise mmrl.UserError("--quick chooses the street. Leave out --env or --quick.")
        params, overrides = {"reward.lambda": [10, 100, 1000]}, o.parse_set(set_)
        if not (env or quick):
            overrides = {"tracing.search_m": 4, **overrides}
        street = env or ("canyon" if quick else "munich")
        result = mmrl.run_sweep(street, params, overrides=overrides, seeds=2)
        out = home() / "exports" / Path(result["best"]["policy"]).parents[1].name
        program = "mmrl" if shutil.which("mmrl") == sys.argv[0] else shlex.quote(sys.argv[0])
        return {
            **result,
            "export": mmrl.export_policy(result["name"], out=str(out)),
            "ui": f"{program} ui",
        }

    o.run("demo", work, "demo", as_json)


@app.command()
def new(
    out: Annotated[Path, typer.Option(metavar="ENV.yaml", help="The environment file to write.")],
    map_: Annotated[
        str | None,
        typer.Option(
            "--map",
            metavar="FILE",
            help="OSM XML or PBF, GeoJSON, a Mitsuba XML file, or a Sionna scene's name.",
        ),
    ] = None,
    bbox: Annotated[
        str | None,
        typer.Option(
            metavar="W,S,E,N", help="Degrees. A part of --map, or without one a box to download."
        ),
    ] = None,
    grid: Annotated[
        str | None,
        typer.Option(metavar="uma|umi|rma", help="In place of --map: one of 3GPP's networks."),
    ] = None,
    channels: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="In place of --map: DeepMIMO 4, tables of paths, or recorded levels.",
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADER[:UNIT]",
            help="Settle what a log leaves open, e.g. time=ts:us. The roles are time, sinr, rsrp, "
            "cell, carrier, beam, recording and serving. Repeatable.",
        ),
    ] = None,
    cut: Annotated[
        bool, typer.Option("--cut", help="Cut fewer than five drives into parts, to learn on.")
    ] = False,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="Where a table leaves 1,234 open.")
    ] = None,
    dates: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="Where it leaves 01/02/03 open.")
    ] = None,
    angles: Annotated[
        str | None, typer.Option(metavar="degrees|radians", help="Where paths leave that open.")
    ] = None,
    route: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="GPX, GeoJSON, KML, SUMO FCD, CSV or xlsx. Default: a seeded walk."
        ),
    ] = None,
    tracks: Annotated[
        str | None,
        typer.Option(
            metavar="streets|PATH",
            help="A track for each user: over the streets, or from a SUMO file or a folder of GPS "
            "tracks.",
        ),
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Of a SUMO --route. Default: the one that goes farthest."),
    ] = None,
    keep_pace: Annotated[
        bool, typer.Option("--keep-pace", help="Keep the times of --route, not a steady speed.")
    ] = False,
    sites: Annotated[
        str | None,
        typer.Option(
            metavar="N|FILE",
            help="How many, or a file that lists them. Default: 10, or on a grid 7.",
        ),
    ] = None,
    length: Annotated[
        float | None,
        typer.Option(
            metavar="M", help="Metres to walk, or of streets. Default: all of --route, 500 or 2000."
        ),
    ] = None,
    default_height: Annotated[
        float, typer.Option(metavar="M", help="For buildings with neither a height nor levels.")
    ] = 12,
    height_key: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="The map's key for heights: KEY, KEY:ft or KEY:storeys."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the walk and the sites, or of a grid.")] = 0,
    like: Annotated[
        str | None, typer.Option(metavar="ENV", help="Take all but the place from this one.")
    ] = None,
    routes: Annotated[
        int | None, typer.Option(metavar="N", help="Pick N walks, and make --out a suite of them.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Make an environment from your own map, route and sites, a 3GPP grid, or channels."""

    def work() -> dict[str, Any]:
        return mmrl.new_env(
            map_,
            out=out,
            bbox=bbox,
            grid=grid,
            channels=channels,
            columns=o.parse_columns(column),
            cut=cut,
            decimal=decimal,
            dates=dates,
            angles=angles,
            route=route,
            tracks=tracks,
            vehicle=vehicle,
            keep_pace=keep_pace,
            sites=sites,
            length_m=length,
            default_height_m=default_height,
            height_key=height_key,
            seed=seed,
            like=like,
            routes=routes,
            force=force,
            overrides=o.parse_set(set_),
        )

    o.run("new", work, "environment", as_json)


@app.command()
def trace(env: o.Env, set_: o.Set = None, as_json: o.Json = False) -> None:
    """Build an environment's dataset: paths, then realisations."""
    o.run("trace", lambda: mmrl.trace(env, overrides=o.parse_set(set_)), "traced", as_json)


@app.command()
def train(
    env: o.Env,
    seed: Annotated[int, typer.Option(help="The same seed gives the same policy.")] = 0,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Train one policy, tracked in MLflow."""
    o.run(
        "train",
        lambda: mmrl.train(env, overrides=o.parse_set(set_), seed=seed),
        "training",
        as_json,
    )


app.command()(sweep_command({}, o.Env, ..., 3, {}))


@app.command()
def compare(
    env: o.Env,
    method: Annotated[
        list[str],
        typer.Option(
            metavar="M",
            help="One of ours such as dqn or a3, rllib:NAME, or your own module:Name. Repeatable. "
            "'Quick=a3(time_to_trigger_ms=80)' fixes settings and gives a label. Differences are "
            "the first minus each other.",
        ),
    ],
    across: o.Across = None,
    trials: o.Trials = None,
    tuning_decisions: Annotated[
        int, typer.Option(metavar="N", help="The most that a learner trains for in such a trial.")
    ] = 160_000,
    confirm: Annotated[int, typer.Option(metavar="N", help="Fresh seeds for each learner.")] = 3,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE.html", help="The page. Its files go into FILE-files."),
    ] = None,
    rank_by: o.RankBy = None,
    limit: o.Limits = None,
    name: Annotated[str | None, typer.Option(help="Default: from its settings.")] = None,
    trial_timeout: o.TrialTimeout = None,
    measures: o.Measures = None,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Tune, confirm and test methods alike. The same call resumes."""

    def work() -> dict[str, Any]:
        return mmrl.compare(
            env,
            method,
            across=o.parse_params(across, "--across"),
            trials=trials,
            tuning_decisions=tuning_decisions,
            confirm=confirm,
            out=out,
            overrides=o.parse_set(set_),
            rank_by=rank_by,
            limits=limit or (),
            name=name,
            trial_timeout=trial_timeout,
            measures=measures or (),
        )

    o.run("compare", work, "comparison", as_json)


@app.command()
def benchmark(
    method: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="Your own module:Name, one of ours, or rllib:NAME. Without it, you see our table.",
        ),
    ] = None,
    task: Annotated[
        list[str] | None,
        typer.Option(
            metavar="T",
            help="3gpp-fr1 or 3gpp-fr2, which need no tracing, or paper, unseen-streets, logs, "
            "phone, many-users or offsets. Add -v1 for that version. Repeatable. Default: all.",
        ),
    ] = None,
    trials: o.Trials = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE.json", help="The result. Its page goes beside it.")
    ] = None,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Run a method on the frozen tasks, and show its row among ours."""

    def work() -> dict[str, Any]:
        if method is None:
            from mmrl.studies.benchmark.result import only_ours

            if out or set_:
                raise mmrl.UserError("--out and --set are for a method. Add --method.")
            return only_ours(task or ())
        options: dict[str, Any] = {"tasks": task or (), "trials": trials, "out": out}
        return mmrl.benchmark(method, overrides=o.parse_set(set_), **options)

    o.run("benchmark", work, "benchmark", as_json)


@app.command()
def record(
    env: o.Env,
    out: Annotated[str, typer.Option(metavar="DIR", help="A new or empty folder.")],
    split: Annotated[str, typer.Option(help="train, validation or test.")] = "train",
    beams: Annotated[bool, typer.Option("--beams", help="Write each beam's levels too.")] = False,
    walks: Annotated[
        int | None, typer.Option(metavar="N", help="Only the first N. Default: all.")
    ] = None,
    policy: Annotated[
        str | None,
        typer.Option(metavar="P", help="Any that `mmrl evaluate` takes. Default: a baseline."),
    ] = None,
    code: o.Code = None,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Write walks as logs of RSRP, SINR and events, in Parquet."""

    def work() -> dict[str, Any]:
        options: dict[str, Any] = {"split": split, "beams": beams, "walks": walks, "policy": policy}
        return mmrl.record(env, out=out, overrides=o.parse_set(set_), code=code or (), **options)

    o.run("record", work, "recording", as_json)


@app.command()
def fit(
    env: o.Env,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="PNG, PDF or SVG. Default: NAME-fit.png.")
    ] = None,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Find the A3 that best explains the handovers in a log."""
    o.run("fit", lambda: mmrl.fit(env, plot=plot, overrides=o.parse_set(set_)), "fit", as_json)


@app.command()
def evaluate(
    env: o.Env,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P",
            help="A baseline such as radio-map-ahead, a3, learned-site or optimum; pretrained; a "
            "policy's path; a run id; or your own module:Name. 'Quick=a3(offset_db=1)' fixes "
            "settings and gives a label. Repeatable. Default: the baselines that suit ENV.",
        ),
    ] = None,
    split: Annotated[str, typer.Option(help="test, validation or train.")] = "test",
    walks: Annotated[
        str | None, typer.Option(metavar="FILE.parquet", help="Write each walk's measures here.")
    ] = None,
    measures: o.Measures = None,
    code: o.Code = None,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Compare policies on the same realisations, with 95% intervals."""

    def work() -> dict[str, Any]:
        options: dict[str, Any] = {"split": split, "code": code or (), "walks": walks}
        options["measures"] = measures or ()
        return mmrl.evaluate(env, policy or None, overrides=o.parse_set(set_), **options)

    o.run("evaluate", work, "evaluation", as_json)


@app.command()
def events(
    env: o.Env,
    policy: Annotated[str, typer.Option(metavar="P", help="Any that `mmrl evaluate` takes.")],
    walk: Annotated[int, typer.Option(metavar="N", help="The realisation, from 0.")] = 0,
    out: Annotated[str | None, typer.Option(metavar="FILE.csv", help="Write them here.")] = None,
    plot: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Draw RSRP and SINR against time, as PNG, PDF or SVG."),
    ] = None,
    split: Annotated[str, typer.Option(help="test, validation or train.")] = "test",
    code: o.Code = None,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """List the reports, commands, failures and recoveries of one walk."""

    def work() -> dict[str, Any]:
        options: dict[str, Any] = {"walk": walk, "out": out, "split": split, "code": code or ()}
        return mmrl.list_events(env, policy, plot=plot, overrides=o.parse_set(set_), **options)

    o.run("events", work, "events", as_json)


@app.command()
def report(
    out: Annotated[
        str, typer.Option(metavar="FILE.html", help="The page. Its files go into FILE-files.")
    ],
    name: Annotated[str | None, typer.Argument(help="A sweep. Default: the latest.")] = None,
    as_json: o.Json = False,
) -> None:
    """Write a sweep's page, and its figures and tables for a paper."""
    o.run("report", lambda: mmrl.write_report(name, out=out), "fields", as_json)


@app.command()
def export(
    out: Annotated[str, typer.Option(metavar="DIR", help="Folder for the files.")],
    name: Annotated[
        str | None,
        typer.Argument(help="A sweep, a run id, or pretrained. Default: the latest sweep."),
    ] = None,
    top: Annotated[
        int, typer.Option(metavar="N", help="The best N points; the second goes into DIR/rank-2.")
    ] = 1,
    rank_by: o.RankBy = None,
    limit: o.Limits = None,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="This point, such as one of a front.")
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="ENV", help="Give pretrained's controller these slots and reports."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Ship the best policy. It becomes ONNX files, a page, and a model in MLflow."""

    def work() -> dict[str, Any]:
        return mmrl.export_policy(
            name, out=out, top=top, rank_by=rank_by, limits=limit or (), point=point, like=like
        )

    o.run("export", work, "export", as_json)


@app.command("list")
def list_(
    methods: Annotated[
        bool, typer.Option("--methods", help="Show our methods instead, with needs and ranges.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Show the datasets, sweeps, policies and scenes in MMRL_HOME."""
    if methods:
        o.run("list", lambda: mmrl.list_methods(), "methods", as_json)
    o.run("list", lambda: mmrl.list_results(), "contents", as_json)


@app.command()
def delete(
    name: Annotated[str, typer.Argument(help="A name from `mmrl list`.", show_default=False)],
    yes: Annotated[bool, typer.Option("--yes", help="Without it, only say what would go.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Even a dataset or scene that others were made from.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Delete a dataset, sweep, policy or scene. MLflow keeps its runs."""
    o.run("delete", lambda: mmrl.delete_result(name, yes=yes, force=force), "deletion", as_json)


@app.command()
def repeat(
    run_id: Annotated[
        str,
        typer.Argument(help="Any that mmrl made, or a benchmark's JSON file.", show_default=False),
    ],
    code: o.Code = None,
    as_json: o.Json = False,
) -> None:
    """Do an MLflow run or a benchmark again, and compare the results."""
    o.run("repeat", lambda: mmrl.repeat(run_id, code=code or ()), "repetition", as_json)


@app.command()
def reproduce(
    env: o.EnvOption = "munich",
    quick: Annotated[bool, typer.Option("--quick", help="Fewer and smaller cases.")] = False,
    seeds: Annotated[int, typer.Option(help="Seeds for each learned policy.")] = 3,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Folder for figures and tables. Default: in MMRL_HOME."),
    ] = None,
    set_: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Run the paper's study. The same call resumes."""

    def work() -> dict[str, Any]:
        return mmrl.reproduce(env, overrides=o.parse_set(set_), seeds=seeds, quick=quick, out=out)

    o.run("reproduce", work, "study", as_json)


@app.command()
def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port on 127.0.0.1.")] = 5000,
) -> None:
    """Serve MLflow's UI on this store, until Ctrl-C."""
    from mmrl.cli.ui import serve

    o.run("ui", lambda: serve(port), "fields", False)


@app.command()
def head(
    cpus: Annotated[int | None, typer.Option(min=1, help="Default: all of them.")] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port on 127.0.0.1.")] = 8265,
) -> None:
    """Run a Ray head for `ray job submit`, until Ctrl-C. Only this machine can reach it."""
    from mmrl.cli.head import serve

    o.run("head", lambda: serve(cpus, port), "fields", False)


@app.command()
def doctor(as_json: o.Json = False) -> None:
    """Check this machine, and say what to fix."""
    from mmrl.cli.doctor import check_machine

    o.run("doctor", check_machine, "checks", as_json)
