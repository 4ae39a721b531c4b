"""Writes the manual's tables and figures from benchmarks/results. `make docs` runs it.

A page holds a table between the comments `<!-- table: NAME ARGUMENT ... -->` and `<!-- end -->`.
NAME is a function here or in a file beside this one, which yields the header and then the rows.
"""

import re
from math import inf
from pathlib import Path
from statistics import mean, median

from benchmarks.accuracy.path_loss import STANDARD
from benchmarks.manual import (  # noqa: F401
    benchmark_tables,
    deploy_tables,
    grid_tables,
    log_tables,
    network_tables,
    reference_tables,
)
from benchmarks.manual.cells import TABLES, amount, label, ratio, signed, table
from benchmarks.manual.figures import draw_all
from benchmarks.results import load
from mmrl.simulation.simulator import TOTALS
from mmrl.training.evaluation.measures import written

ROOT = Path(__file__).parents[2]
WALKING, DRIVING = "munich-proactive", "munich-vehicle"


def score_of(result, policy):
    return result["policies"][policy]["score"]["mean"]


def lead_over(result, policy):
    return signed(result["dqn_minus"][policy]["score"]) if policy != "dqn" else ""


def strongest(leads):
    return min(sorted(set(leads) - {"optimum"}), key=lambda name: leads[name]["mean"])


@table
def study(case, *only):
    """Every policy or those named, the best score first, with the DQN's lead over it."""
    result = load("study")[int(case)]
    yield "policy", "score", "DQN's lead", *TOTALS[1:]
    for name in sorted(only or result["policies"], key=lambda name: -score_of(result, name)):
        score, *others = (amount(measure, result["policies"][name][measure]) for measure in TOTALS)
        yield label(name), score, lead_over(result, name), *others


@table
def study_cases():
    yield "case", "strongest baseline", "DQN's lead", "throughput over Baseline 2's"
    for case in load("study"):
        rival = strongest({name: gap["score"] for name, gap in case["dqn_minus"].items()})
        over = ratio(case["dqn_over"]["learned-handover"]["throughput"])
        yield case["case"], label(rival), lead_over(case, rival), over


@table
def layouts():
    yield "layout", "DQN's score", "strongest rule", "DQN's lead"
    for one in load("layouts"):
        name = f"`{one['env']}`" + f", `sites.seed={one['sites_seed']}`" * bool(one["sites_seed"])
        rival = strongest(one["dqn_minus"])
        yield name, amount("score", one["dqn"]), label(rival), signed(one["dqn_minus"][rival])


@table
def outage_prices():
    yield "λ", *TOTALS[:4]
    for point in load("settings")["lambda"]:
        yield f"{point['reward.lambda']:,g}", *(written(name, point[name]) for name in TOTALS[:4])


@table
def standards():
    walking, driving = (load("standards")[env] for env in (WALKING, DRIVING))
    yield "policy", "score, walking", "DQN's lead", "score, driving", "DQN's lead"
    for name in sorted(driving["policies"], key=lambda name: -score_of(driving, name)):
        row = [label(name)]
        for result in (walking, driving):
            row += amount("score", result["policies"][name]["score"]), lead_over(result, name)
        yield row


@table
def filtering():
    rules, default = ("a3-map", "daps", "a3"), {**load("standards")[DRIVING], "reports.filter_k": 4}
    yield "k, driving", "DQN's score", *(f"lead over `{rule}`" for rule in rules)
    for one in (*load("filtering"), default):
        leads = (signed(one["dqn_minus"][rule]["score"]) for rule in rules)
        yield str(one["reports.filter_k"]), amount("score", one["policies"]["dqn"]["score"]), *leads


SHORTCUTS = {
    "meshes": "obstacles as meshes",
    "richer": "a richer trace",
    "no diffraction": "no diffraction",
    "thick": "walls of 0.5 m",
    "scattering": "diffuse scattering",
}


@table
def shortcuts():
    errors = ("median_error_db", "p95_error_db")
    best = "best site: median", "95th percentile"
    yield "against", "median error", "95th percentile", "same side of 2 dB", *best
    for name, title in SHORTCUTS.items():
        one = load("shortcuts")[name]
        every, of_best = (
            [f"{one[kind + key]:.2f} dB" for key in errors] for kind in ("", "best_site_")
        )
        yield title, *every, f"{one['agreement']:.1%}", *of_best


@table
def path_loss():
    yield "", "line of sight: n", "σ", "no line of sight: n", "σ", "links without a path"
    yield (
        "TR 38.901",
        *(text for n, s in STANDARD.values() for text in (f"{n:.2f}", f"{s:.1f} dB")),
        "",
    )
    for env, one in load("path_loss").items():
        fits = [(f"{one[k]['exponent']:.2f}", f"{one[k]['sigma_db']:.1f} dB") for k in STANDARD]
        yield f"`{env}`", *fits[0], *fits[1], f"{one['share_without_paths']:.0%}"


@table
def learning():
    titles = {
        "stable_baselines3": "Stable-Baselines3's DQN, helped",
        "rllib": "RLlib's DQN, helped",
    }
    times = "2", "5", "20", "60"
    yield "learner", "starts", *(f"{seconds} s" for seconds in times)
    for one in load("learning")["learners"]:
        by_time = (one["best_score_by_s"][seconds] for seconds in times)
        scores = ("" if None in seeds else written("score", mean(seeds)) for seeds in by_time)
        title = titles.get(one["name"], f"`{one['name']}`")
        yield title, "warm" if one["warm"] else "cold", *scores


@table
def first_run():
    yield "on a new machine", "takes"
    for name, command in (("demo", "mmrl demo"), ("quick", "mmrl demo --quick")):
        yield f"`{command}`", f"{load('first_run')[name]['seconds']:.0f} s"


@table
def race():
    titles = {
        "stable_baselines3": "Stable-Baselines3's DQN, helped",
        "stable_baselines3_ppo": "Stable-Baselines3's PPO, helped",
    }
    learners = load("race")["learners"]
    shares = list(learners["ppo"]["seconds_to"])[-2:]
    yield (
        "learner",
        "steps a second",
        *(f"{float(share):.0%} after" for share in shares),
        "best score",
    )
    for name, one in learners.items():
        method, comma, variant = name.partition(",")
        # The median over the seeds, of which some may never get there.
        times = (
            median(inf if s is None else s for s in one["seconds_to"][share]) for share in shares
        )
        times = (f"{seconds:.1f} s" if seconds < inf else "" for seconds in times)
        title, best = titles.get(name, f"`{method}`{comma}{variant}"), mean(one["best"])
        yield title, f"{round(one['steps_per_s'], -1):,.0f}", *times, written("score", best)


@table
def speed():
    def timed(what, ours, beside, theirs, form=".0f"):
        return what, f"{ours:{form}} s", beside, f"{theirs:{form}} s", f"{ours / theirs:.2f}"

    sweep, dataset, startup = map(load, ("sweep", "dataset", "startup"))
    yield "what", "mmrl", "beside", "which takes", "ratio"
    seconds = median(sweep["seconds"]), median(sweep["bare_seconds"])
    yield timed("a sweep of 12 trials", seconds[0], "the same trainings, bare", seconds[1])
    rules = load("rule_trials")
    what = f"{rules['trials']} settings of `a3` on `munich-3gpp`"
    yield timed(what, rules["seconds"], "playing them, bare", rules["bare_seconds"])
    for beside, key in (("bare Sionna", "bare"), ("with our order of rays", "bare_in_packets")):
        yield timed("building the dataset", dataset["seconds"], beside, dataset[key]["seconds"])
    sparse = dataset["sparse"]
    yield timed(
        "with the sparse search", sparse["seconds"], "bare Sionna", dataset["bare"]["seconds"]
    )
    yield timed(
        "that of `munich-3gpp`", dataset["munich-3gpp"]["seconds"], "`munich`'s", dataset["seconds"]
    )
    yield timed(
        "`mmrl --help`", startup["seconds"], "`import numpy`", startup["numpy_seconds"], ".2f"
    )


@table
def rates():
    stepping, realisation = load("stepping"), load("realisation")
    yield "on one core", ""
    for by in ("decision", "slot"):
        millions = stepping[f"slots_per_s_by_{by}"] / 1e6
        yield f"256 environments, stepped by {by}", f"{millions:.1f} million slots a second"
    yield "drawing one realisation", f"{1000 * realisation['seconds']:.0f} ms"
    yield "tracing it again in Sionna, with meshes", f"{realisation['sionna_seconds']:.0f} s"


@table
def overhead():
    result = load("overhead")
    yield "CPU time for each trial", "while the trials run", "afterwards"
    for key, title in (
        ("driver_cpu", "the driver"),
        ("mlflow_server_cpu", "MLflow's server"),
        ("postgres_cpu", "PostgreSQL"),
    ):
        yield title, *(f"{part[key]:.0f} ms" for part in result["ms_per_trial"].values())


@table
def latency():
    yield "policy", "file", "median", "99th percentile"
    for env, one in load("latency").items():
        times = (f"{one[key]:.0f} µs" for key in ("median_us", "p99_us"))
        yield f"`{env}`", f"{one['model_kb']:.0f} kB", *times


def markdown(header, *rows):
    def is_figure(column):
        return all(re.match(r"[\d+−]|$", cell) for cell in column)

    _, *columns = zip(*rows, strict=True)
    rule = "|---|" + "".join("--:|" if is_figure(column) else "---|" for column in columns)
    first, *others = (f"| {' | '.join(row)} |" for row in (header, *rows))
    return "\n".join([first, rule, *others])


def updated(page):
    def fill(found):
        name, *arguments = found[2].split()
        return f"{found[1]}\n\n{markdown(*TABLES[name](*arguments))}\n\n<!-- end -->"

    return re.sub(r"^(<!-- table: (.*?) -->).*?<!-- end -->", fill, page, flags=re.S | re.M)


if __name__ == "__main__":
    for file in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        file.write_text(updated(file.read_text("utf-8")), "utf-8")
    draw_all(ROOT / "docs" / "figures")
