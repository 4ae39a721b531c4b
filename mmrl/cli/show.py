"""Results, for people."""

import shlex
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.filesize import decimal
from rich.padding import Padding
from rich.table import Table

from mmrl.channels.dataset.recordings import ONE_SET
from mmrl.cli.output import Result
from mmrl.runtime.progress import counted
from mmrl.settings.load import show
from mmrl.studies.engine.conditions import grouped, label_of
from mmrl.studies.sweep.result import parts_of, ranking_of, within_limits
from mmrl.training.evaluation.events import COLUMNS
from mmrl.training.evaluation.measures import (
    MEASURES,
    aim_of,
    predictions_in,
    worth_showing,
    written,
)

_MOST_POINTS = 30


def _table(out: Console, title: str, headers: list[str], rows: list[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    out.print(f"\n{title}".rstrip(), style="bold")
    out.print(table)


def _header(name: str) -> str:
    return MEASURES[name].label


def _cell(name: str, interval: dict[str, float]) -> str:
    return (
        written(name, interval["mean"], interval["high"] - interval["mean"])
        .replace(" ", "")
        .rstrip("%")
    )


def _rows(policies: dict[str, Any], names: Sequence[str]) -> list[list[str]]:
    return [
        [label, *(_cell(m, intervals[m]) for m in names)] for label, intervals in policies.items()
    ]


def _intervals(out: Console, title: str, policies: dict[str, Any], names: Sequence[str]) -> None:
    """Print one table of these measures, and one more for each kind of prediction."""
    _table(out, title, ["policy", *map(_header, names)], _rows(policies, names))
    for kind, shown, having in predictions_in(policies, names):
        headers = ["policy", *map(_header, shown)]
        _table(out, f"Predicting {kind}, and acting on it", headers, _rows(having, shown))


def _params(params: dict[str, Any]) -> str:
    return " ".join(f"{key}={show(value)}" for key, value in params.items())


def fields(out: Console, result: Result) -> None:
    for key, value in result.items():
        if isinstance(value, dict):
            names = worth_showing([value])
            value = ", ".join(f"{name} {written(name, value[name])}" for name in names)
        if isinstance(value, list):
            value = " ".join(value) or "none"
        text = f"{value:.1f}" if isinstance(value, float) else value
        out.print(f"{key.replace('_', ' ')}: {text}", soft_wrap=True)


def training(out: Console, result: Result) -> None:
    shown = {
        key: value
        for key, value in result.items()
        if key not in ("measures", "validation", "fidelity")
    }
    fields(out, {key: "not counted" if value is None else value for key, value in shown.items()})
    for name in result["measures"]:
        value = written(name, result["validation"][name], unit=True)
        out.print(f"validation, {MEASURES[name].title.lower()}: {value}")
    _fidelity(out, result)


def methods(out: Console, result: Result) -> None:
    for name, method in result["methods"].items():
        out.print(f"\n{name} ({method['kind']})", style="bold")
        lines = [method["summary"].replace("`", ""), f"Runs on: {', '.join(method['runs_on'])}"]
        lines += [f"Needs: {', '.join(method['needs'])}"] * bool(method["needs"])
        lines += [f"Fixed: {_params(method['fixed'])}"] * bool(method["fixed"])
        lines += [f"Tunes {key} in {show(values)}" for key, values in method["ranges"].items()]
        out.print(Padding("\n".join(lines), (0, 0, 0, 2), expand=False))


def traced(out: Console, result: Result) -> None:
    if "streets" not in result:
        return fields(out, result)
    keys = ["sites", "positions", "paths", "positions_without_paths"]
    rows = [
        [name, *(f"{street[key]:,}" for key in keys)] for name, street in result["streets"].items()
    ]
    _table(out, f"Datasets in {result['dataset']}", ["street", *keys], rows)


def events(out: Console, result: Result) -> None:
    rows = [["" if v is None else str(v) for v in event.values()] for event in result["events"]]
    if result["out"]:
        out.print(f"Wrote {len(rows)} events to {result['out']}", soft_wrap=True)
    else:
        _table(out, "", list(result["events"][0] if rows else COLUMNS), rows)
    if result["plot"]:
        out.print(f"Plot: {result['plot']}", soft_wrap=True)


def fit(out: Console, result: Result) -> None:
    out.print(result["answer"], soft_wrap=True)
    names = {
        "margin_db": "Margin (dB)",
        "time_to_trigger_ms": "Time to trigger (ms)",
        "filter_k": "Filter k",
    }
    rows = [
        [title, show(result[key]), "{} to {}".format(*map(show, result["intervals"][key]))]
        for key, title in names.items()
    ]
    _table(out, "The nearest A3", ["setting", "best", "95% interval"], rows)
    out.print("", *result["notes"], sep="\n", soft_wrap=True)
    out.print(
        f"Look at {result['picture']}. To set your own rule beside these two, run:", soft_wrap=True
    )
    out.print(f"  {result['command']}", soft_wrap=True)


def recording(out: Console, result: Result) -> None:
    rows = ", ".join(f"{count:,} in {name}" for name, count in result["rows"].items())
    walks = f"{counted(result['walks'], 'walk')} of the {result['split']} set"
    out.print(f"Wrote {walks}, under {result['policy']}, to {result['out']}", soft_wrap=True)
    out.print(f"Rows: {rows}", soft_wrap=True)


def benchmark(out: Console, result: Result) -> None:
    from mmrl.report.benchmark_table import leaderboards

    for table in leaderboards(result).values():
        _table(out, table.caption, [*table.keys, *table.titles], table.rows)
    if not result["method"]:
        return
    out.print()
    for name, score in (pair for pair in result["tasks"].items() if "reason" in pair[1]):
        out.print(f"{name}, {score['status']}: {score['reason']}", soft_wrap=True)
    for warning in result["warnings"]:
        out.print(f"Warning: {warning}", soft_wrap=True)
    out.print(f"Result: {result['file']}\nPage: {result['report']}", soft_wrap=True)


def _suite(out: Console, result: Result) -> None:
    def row(street: Result) -> list[str]:
        uncovered_m = sum(end - start for start, end in street["uncovered_m"])
        figures = (f"{value:,.0f}" for value in (street["route_m"], street["sites"], uncovered_m))
        return [Path(street["environment"]).stem, street["split"], *figures]

    headers = ["street", "set", "metres", "sites", "metres with no site in sight"]
    _table(out, "", headers, list(map(row, result["streets"])))
    out.print(
        f"Look at the pictures in {Path(result['streets'][0]['picture']).parent}, and then run:"
    )
    out.print(f"  mmrl train {shlex.quote(result['environment'])}", soft_wrap=True)


def environment(out: Console, result: Result) -> None:
    if "streets" in result:
        return _suite(out, result)
    describe = _recordings if "recordings" in result else _grid if "grid" in result else _street
    lines = [
        *describe(result),
        *(_columns(result) if "columns_used" in result else []),
        *([f"Map data {result['credit']}"] if result["credit"] else []),
        f"Look at {result['picture']}, and then run:",
        "  " + _next_command(result).format(shlex.quote(result["environment"])),
    ]
    out.print("\n".join(lines), soft_wrap=True)


def _next_command(result: Result) -> str:
    if result.get("logged_handovers"):
        return "mmrl fit {}"
    return (
        "mmrl sweep {} --param reward.lambda=10,100,1000"
        if result.get("has_sets", result.keys().isdisjoint({"area_m", "grid"}))
        else "mmrl evaluate {}"
    )


def _grid(result: Result) -> list[str]:
    edge = "It wraps around." if result["wraps_around"] else "Its edges turn the users back."
    masts = "The network has {sites} cells on {masts} masts, about {spacing_m:,.0f} m apart."
    return [f"{masts.format(**result)} {edge}"]


def _street(result: Result) -> list[str]:
    read = f"Read {result['buildings']:,} buildings."
    if result.get("heights_from_levels"):
        read += f" {result['heights_from_levels']:,} have their height from their levels."
    if result.get("heights_guessed"):
        read += (
            f" {result['heights_guessed']:,} have no height, and got {result['default_height_m']:g}"
            " m (--default-height), or less for sheds and roofs."
        )
    skipped = (f"Skipped {count:,}: {why}." for why, count in result.get("skipped", {}).items())
    return [read, *skipped, *(_area(result) if "area_m" in result else _route(result))]


def _area(result: Result) -> list[str]:
    return [
        "The area has {area_m:,} m to roam, with {sites} sites and {users:,} users.".format(
            **result
        ),
        "Of its {positions:,} points, {covered_share:.0%} have a site in sight.".format(**result),
    ]


def _route(result: Result) -> list[str]:
    gaps = ", ".join(f"{start:g} to {end:g} m" for start, end in result["uncovered_m"])
    cover = f"No site is in sight from {gaps}." if gaps else "All of it has a site in sight."
    if "channels" in result:
        cover = f"No path leads to it from {gaps}." if gaps else "All of it has a path."
    return [f"The route is {result['route_m']:,g} m long, with {result['sites']} sites.", cover]


def _recordings(result: Result) -> list[str]:
    beams = f" with {result['beams']} beams" * (result["beams"] > 1)
    quantity, unit = ("SINR", "dB") if result["levels"] == "sinr" else ("RSRP", "dBm")
    slots, (lowest, highest) = result["recording_slots"], result["level_range_db"]
    sites = f"{result['sites']} site{'s' * (result['sites'] != 1)}"
    sets = "Of these, training gets {train:,}, validation {validation:,} and the test {test:,}."
    handovers = result["logged_handovers"]
    fitted = (
        "With a load of {load:g} and a noise figure of {noise_figure_db} dB, the RSRPs give the "
        "logged SINR with a mean error of {error_db:g} dB."
    )
    return [
        f"Read the levels of {sites}{beams}, over up to {result['slots']:,} samples "
        f"that are {result['slot_s']:g} s apart.",
        f"The {quantity} goes from {lowest:g} to {highest:g} {unit}.",
        f"Cells: {_some(result['cells'], 20)}.",
        f"Recordings: {_some([f'{name} ({n:,} samples)' for name, n in slots.items()], 5)}.",
        sets.format(**result["recordings"]) if result["has_sets"] else ONE_SET,
        *(
            [f"The files are those of {' and '.join(result['programs'])}."]
            if result["programs"]
            else []
        ),
        "The log does not name its serving cell. If a column does, add --column serving=HEADER."
        if handovers is None
        else f"The serving cell changes {counted(handovers, 'time')}.",
        *([fitted.format(**result["link_fit"])] if result["link_fit"] else []),
    ]


def _columns(result: Result) -> list[str]:
    used = [f"{header} ({role})" for header, role in result["columns_used"].items()]
    left_out = _some(result["columns_left_out"], 40) or "none"
    return [f"Columns used: {_some(used, 40)}.", f"Columns left out: {left_out}."]


def _some(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _by_street(out: Console, streets: dict[str, Any], names: Sequence[str]) -> None:
    rows = [
        [street * (not index), *row]
        for street, policies in streets.items()
        for index, row in enumerate(_rows(policies, names))
    ]
    headers = ["street", "policy", *map(_header, names)]
    _table(out, "Each street: mean and 95% interval", headers, rows)


def evaluation(out: Console, result: Result) -> None:
    title = f"Mean and 95% interval over {result['realisations']} {result['split']} realisations"
    if len(streets := result.get("streets", ())) > 1:
        each = {name: street["policies"] for name, street in streets.items()}
        _by_street(out, each, result["measures"][:4])
        title = f"Mean and 95% interval over {len(streets)} {result['split']} streets"
    gaps = {f"first minus {label}": gap for label, gap in result["first_minus"].items()}
    title += ". Differences are paired." * bool(gaps)
    _intervals(out, title, result["policies"] | gaps, result["measures"])
    _fidelity(out, result)
    out.print("\nFor other measures, add --measures or --json.")
    if "walks" in result:
        out.print(f"Each walk's measures: {result['walks']}", soft_wrap=True)


def comparison(out: Console, result: Result) -> None:
    results = result["results"]
    for condition, rows in grouped(
        [entry["condition"] for entry in results], results[0]["condition"]
    ):
        title = f"{f'{label_of(condition)}. ' * bool(condition)}Test set: mean and 95% interval"
        tests = {results[row]["method"]: results[row]["test"] for row in rows}
        gaps = [
            difference
            for difference in result["differences"]
            if difference["condition"] == condition
        ]
        rows_of_gaps = {f"first minus {gap['second']}": gap["mean"] for gap in gaps}
        _intervals(out, title, tests | rows_of_gaps, result["measures"])
    trials = dict.fromkeys(f"{entry['method']} {entry['trials']}" for entry in results)
    out.print(f"\nTrials in each condition: {', '.join(trials)}.", soft_wrap=True)
    _ending(out, result)


def sweep(out: Console, result: Result) -> None:
    for part in parts_of(result):
        _points(out, part)
        _winner(out, part)
    for warning in result["warnings"]:
        out.print(f"Warning: {warning}", soft_wrap=True)
    if left := result["left_out"]:
        out.print(f"The budget ran out, and left out: {_some(left, 10)}.", soft_wrap=True)
    _ending(out, result)


def _points(out: Console, part: Result) -> None:
    ranking, points, rows = ranking_of(part), part["points"], []
    first = [name for name in part["measures"][:2] if name in points[0]["validation"]]
    limited = (limit.measure for limit in ranking.limits)
    names = list(dict.fromkeys([*ranking.objectives, *first, "handovers", *limited]))
    front = [point["point"] for point in part.get("front", ())]
    for point in points[:_MOST_POINTS]:
        values = [seed[ranking.by] for seed in point["seeds"]]
        spread = written(ranking.by, statistics.stdev(values)) if len(values) > 1 else "-"
        aim, *others = (written(name, point["validation"][name]) for name in names)
        label = _params(point["params"]) + " (over a limit)" * (not within_limits(point, ranking))
        label += f" (front, --point {point['point']})" * (point["point"] in front)
        rows.append([label, aim, spread, *others])
    where = f" with {label_of(part['condition'])}" if "condition" in part else ""
    aim, *others = map(_header, names)
    title = f"Sweep {part['name']}{where}: validation, mean over seeds, by {ranking}"
    _table(out, title, ["point", aim, "seed sd", *others], rows)
    if (more := len(points) - _MOST_POINTS) > 0:
        out.print(f"... and {more} more, which --json shows")
    if any((shares := part.get("importance", {})).values()):
        out.print(f"Importance: {', '.join(f'{key} {share:.0%}' for key, share in shares.items())}")


def _winner(out: Console, part: Result) -> None:
    best, confirmed = part["best"], part.get("confirmed", {})
    policies, aim = {"winner": best["test"]}, aim_of(best["test"])
    if seeds := len(confirmed.get("seeds", ())):
        policies[f"on {counted(seeds, 'fresh seed')}"] = confirmed["test"]
    if streets := part.get("streets"):
        each = {n: {"winner": s["test"], **s["baselines"]} for n, s in streets.items()}
        _by_street(out, each, part["measures"][:4])
    _intervals(
        out, "Test set: mean and 95% interval", policies | part["baselines"], part["measures"]
    )
    out.print(f"\nWinner: {_params(best['params'])}, seed {best['seed']}", soft_wrap=True)
    for last, values in best.get("schedule", {}).items():
        out.print(f"  up to round {last}: {_params(values)}", soft_wrap=True)
    gap = (confirmed or part)["winner_minus"][rival := part["strongest_baseline"]][aim]
    margin = written(aim, gap["mean"], gap["high"] - gap["mean"]) + ", on fresh seeds" * bool(seeds)
    out.print(f"Its test {aim} minus the strongest baseline's, {rival}: {margin}", soft_wrap=True)
    out.print(f"Policy: {best['policy']}", soft_wrap=True)


def _fidelity(out: Console, result: Result) -> None:
    for entry in result.get("fidelity", ()):
        out.print("", *entry["sentences"], sep="\n", soft_wrap=True)


def _ending(out: Console, result: Result) -> None:
    _fidelity(out, result)
    out.print(f"Ran {counted(result['trained'], 'trial')}, and reused {result['reused']}.")
    out.print(f"Report: {result['report']}", soft_wrap=True)
    causes = {failure["error"]: failure["trial"] for failure in reversed(result["failed"])}
    for failure in result["failed"]:
        first = causes[failure["error"]]
        cause = failure["error"] if first == failure["trial"] else f"as {first} did"
        out.print(f"Failed: {failure['trial']}: {cause}", style="red", soft_wrap=True)


def demo(out: Console, result: Result) -> None:
    sweep(out, result)
    out.print(f"Exported: {result['export']['model']} and its card", soft_wrap=True)
    out.print(f"To compare the runs in MLflow: {result['ui']}", soft_wrap=True)


def export(out: Console, result: Result) -> None:
    for policy in result["policies"]:
        params = f" ({_params(policy['params'])})" if policy["params"] else ""
        out.print(f"Exported {policy['model']} and its card{params}", soft_wrap=True)
        if policy["controller"]:
            out.print(f"  for a network's own inputs: {policy['controller']}", soft_wrap=True)
        out.print(f"  how to call it: {policy['page']}", soft_wrap=True)
        if policy["registered"]:
            out.print(f"  in MLflow's registry: {policy['registered']}", soft_wrap=True)


def contents(out: Console, result: Result) -> None:
    out.print(f"{result['home']}, with a cache of {decimal(result['cache_bytes'])}", soft_wrap=True)
    details = {"datasets": "used_by", "sweeps": "trials", "policies": "datasets"}
    for kind, detail in (details | ({"scenes": "used_by"} if result["scenes"] else {})).items():
        rows = []
        for entry in result[kind]:
            value = entry.get(detail, "")
            text = len(value) if detail == "used_by" else value[0] if type(value) is list else value
            rows.append([entry["name"], entry["state"], decimal(entry["bytes"]), str(text)])
        if rows:
            _table(out, kind.title(), ["name", "state", "size", detail.replace("_", " ")], rows)
        else:
            out.print(f"\nNo {kind}.")


def deletion(out: Console, result: Result) -> None:
    what = f"{result['path']} ({decimal(result['bytes'])})"
    done = f"Deleted {what}." if result["deleted"] else f"Add --yes to delete {what}."
    out.print(done, soft_wrap=True)


def repetition(out: Console, result: Result) -> None:
    fields(out, {k: v for k, v in result.items() if k not in ("same", "failed") and v})
    verdicts = {True: "The result is the same.", False: "The result differs."}
    out.print(verdicts.get(result["same"], "The first run has no result to compare with."))


def study(out: Console, result: Result) -> None:
    def bounds(interval: dict[str, float] | None, form: str) -> str:
        return (
            "{mean:F} ({low:F} to {high:F})".replace("F", form).format(**interval)
            if interval
            else "-"
        )

    for case in result["cases"]:
        names = worth_showing(case["policies"].values())
        _intervals(out, f"{case['case']}: test mean and 95% interval", case["policies"], names)
        for policy, ratios in case["dqn_over"].items():
            texts = [f"{name} {bounds(ratio, '.3f')}" for name, ratio in ratios.items()]
            out.print(f"dqn / {policy}: {', '.join(texts)}", soft_wrap=True)
        gap = case["dqn_minus"][rival := case["strongest_baseline"]]["score"]
        out.print(f"dqn's score minus the strongest baseline's, {rival}: {bounds(gap, '.0f')}")
        share = bounds(case["radio_map_to_optimum"], ".1%")
        out.print(f"dqn's share of the way from radio-map to optimum: {share}")
    out.print(f"\nFigures and results.csv: {result['out']}", soft_wrap=True)


def checks(out: Console, result: Result) -> None:
    for name, check in result["checks"].items():
        out.print(f"{'ok  ' if check['ok'] else 'FAIL'} {name}: {check['detail']}", soft_wrap=True)
