"""The manual's tables on methods that leave the trigger to A3, and on `pretrained`."""

from statistics import geometric_mean

from benchmarks.manual.cells import label, table
from benchmarks.manual.network_tables import cells, headers, plain
from benchmarks.results import load


def with_interval(span):
    return f"{span['mean']:z.2f} ± {span['high'] - span['mean']:.2f}".replace("-", "−")


@table
def parameters():
    names = "outage_share", "rate_mbit_s", "handovers_per_min"
    yield "method", "trials", *headers(names), "share of `dqn`'s gain"
    for name, row in load("parameters").items():
        share = "" if name in ("a3", "dqn") else with_interval(row["way"]["dqn"])
        yield f"`{name}`", str(row["trials"]), *plain(row["test"], names), share


def chooser(kind, values):
    if kind == "learned":
        return "`learned-candidates`, at prices of {:g} and {:g}".format(*values.values())
    if kind == "when-weak":
        return "`WhenWeak`, within {margin_db} dB and under {weak_db} dB".format(**values)
    margin_db, most = values.values()
    return f"the best {most}" if margin_db is None else f"within {margin_db} dB"


@table
def candidates():
    names = "outage_share", "prepared_cells", "messages_per_min"
    yield "candidates under CHO", *headers(names)
    for kind in ("cho", "when-weak", "learned"):
        for point in load("candidates")[kind]:
            yield chooser(kind, point["values"]), *plain(point["test"], names)


@table
def xapps():
    names = "outage_share", "user_throughput_p5", "handovers_per_min"
    yield "network", "method", "trials", *headers(names), "outage less that of `a3-mro` (points)"
    for env, rows in load("xapps").items():
        for name, row in rows.items():
            gap = "" if name == "a3-mro" else next(cells(row["minus_mro"], names[:1]))
            yield f"`{env}`", label(name), str(row["trials"]), *plain(row["test"], names), gap


def over_a3(rows, method):
    """Return a method's outage, rate and handovers over those of the network's own A3."""
    rate = next(key for key in rows["a3"] if key.startswith("rate"))
    keys = "outage_share", rate, "handovers_per_min"
    return [rows[method][key] / rows["a3"][key] for key in keys]


@table
def anywhere():
    yield (
        "network",
        "outage of its A3 (%)",
        "`pretrained`: outage",
        "rate",
        "handovers",
        "one `a3-trend`: outage",
    )
    networks = load("anywhere")["networks"]
    for name, rows in networks.items():
        _, *others = over_a3(rows, "pretrained")
        ours = with_interval(rows["pretrained"]["ratio"]), *(f"{ratio:.2f}" for ratio in others)
        outage = f"{100 * rows['a3']['outage_share']:.2f}"
        yield f"`{name}`", outage, *ours, with_interval(rows["a3-trend"]["ratio"])
    ours, rule = (
        [over_a3(rows, name) for rows in networks.values()] for name in ("pretrained", "a3-trend")
    )
    columns = *zip(*ours, strict=True), [ratios[0] for ratios in rule]
    yield "geometric mean", "", *(f"{geometric_mean(column):.2f}" for column in columns)
