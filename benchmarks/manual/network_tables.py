"""The manual's tables on handovers that fail, on unseen streets, and on many users."""

from benchmarks.manual.cells import amount, label, table
from benchmarks.results import load
from mmrl.training.evaluation.measures import FAIRNESS, MEASURES, of_group, written

CHIEF = "rate_mbit_s", "outage_share", "gaps_per_min", "link_failures_per_min"
OF_HANDOVERS = "handovers_per_min", "handover_failure_rate", "ping_pong_rate"


def headers(names):
    return (MEASURES[name].label for name in names)


def cells(measured, names):
    return (amount(name, measured[name]).rstrip("%") for name in names)


def plain(measured, names):
    return (written(name, measured[name]["mean"]).rstrip("%") for name in names)


def tuned_on(env):
    return [rule for rule in load("rules")["tuned"] if rule["env"] == env]


@table
def procedures():
    names = (*CHIEF[:2], *OF_HANDOVERS)
    yield "procedure", "rule", *headers(names)
    for rule in tuned_on("munich-3gpp"):
        yield f"`{rule['procedure']}`", label(rule["rule"]), *cells(rule["test"], names)
    yield "`baseline`", label("reference"), *cells(load("rules")["reference"], names)


@table
def florence(*only):
    names = (*CHIEF[:2], *OF_HANDOVERS)
    tests = {"pretrained-v1": load("band")["wideband"]["policies"]["learned"]}
    tests |= {rule["rule"]: rule["test"] for rule in tuned_on("cities")}
    yield "method", *headers(names)
    yield from ((label(name), *plain(tests[name], names)) for name in only or tests)


@table
def crowd_rules():
    names = (*of_group(FAIRNESS), "outage_share", *OF_HANDOVERS)
    yield "rule", *headers(names)
    for rule in tuned_on("munich-crowd"):
        yield label(rule["rule"]), *cells(rule["test"], names)


@table
def ns3():
    one = load("ns3")["rows"]["like for like"]
    matched = "of ns-3's, matched within 0.3 s", "within 1 s"
    yield "ns-3's handovers", "ours", "ours over ns-3's", *matched, "slots on the same site"
    counts = (str(one[f"matched_within_{within}"]) for within in ("300_ms", "1_s"))
    both = str(one["ns3_handovers"]), str(one["our_handovers"])
    yield *both, f"{one['ratio']:.2f}", *counts, f"{one['same_site']:.0%}"


@table
def ns3_export():
    yield "other cells", "policy", "handovers", "ping-pongs", "SINR (dB)", "time under Q_out (%)"
    for others, rows in load("ns3_export")["rows"].items():
        for name, row in rows.items():
            means = (row["measures"][key]["mean"] for key in ("handovers", "ping_pongs", "sinr_db"))
            lost = f"{100 * row['measures']['under_q_out']['mean']:.2f}"
            yield others, name if " " in name else label(name), *(f"{x:.1f}" for x in means), lost


@table
def carrying():
    yield "", "median", "95th percentile", "99th percentile"
    for name, errors in load("carrying").items():
        yield name, *(f"{error:.2f} dB" for error in errors.values())


@table
def other_simulator():
    titles = {
        "theirs": "HandoverOptimDRL",
        "theirs, changed": "HandoverOptimDRL, with two corrections",
        "their trigger": "mmrl, with HandoverOptimDRL's trigger",
        "a3": "mmrl, with the standard's A3",
    }
    result = load("other_simulator")
    yield "handovers (failures in 100)", *(f"{speed} km/h" for speed in result)
    for name, title in titles.items():
        counts = ((rows[name]["handovers"], rows[name]["failures"]) for rows in result.values())
        yield title, *(f"{made} ({100 * failed / made:.1f})" for made, failed in counts)


@table
def dqn_gaps():
    yield "the DQN minus", *headers(CHIEF)
    for one in load("streets")["differences"]:
        yield label(one["second"]), *cells(one["mean"], CHIEF)


@table
def each_street():
    yield "time in outage (%)", label("dqn"), "`a3-trend`", "difference"
    for street, one in load("streets")["streets"].items():
        outages = (next(plain(one[name], ["outage_share"])) for name in ("dqn", "a3-trend"))
        yield f"`{street}`", *outages, *cells(one["difference"], ["outage_share"])


# The environment, the measure, the rival, and the claim.
CLAIMS = (
    ("cities", "outage_share", "a3", "less outage than `a3` (points)"),
    ("cities", "outage_share", "a3-trend", "less outage than `a3-trend` (points)"),
    ("cities", "gaps_per_min", "a3", "fewer long outages than `a3` (per min)"),
    ("cities", "gaps_per_min", "a3-trend", "fewer long outages than `a3-trend` (per min)"),
    ("cities", "rate_mbit_s", "a3", "more rate than `a3` (Mbit/s)"),
    ("cities", "rate_mbit_s", "a3-trend", "more rate than `a3-trend` (Mbit/s)"),
    ("cities", "link_failures_per_min", "a3", "fewer link failures than `a3` (per min)"),
    (
        "cities",
        "link_failures_per_min",
        "a3-trend",
        "fewer link failures than `a3-trend` (per min)",
    ),
    ("cities", "outage_share", "a3-map", "more outage than `a3-map` (points)"),
    (
        "munich-crowd",
        "user_throughput_geomean",
        "a3",
        "a higher geometric mean than `a3` (bit/s/Hz)",
    ),
    ("munich-crowd", "user_throughput_p5", "a3", "a higher 5th percentile than `a3` (bit/s/Hz)"),
    (
        "munich-crowd",
        "user_throughput_geomean",
        "interference-aware",
        "a higher geometric mean than `interference-aware` (bit/s/Hz)",
    ),
)


def claim_row(subject, claim, measure, gaps):
    sign = -1 if claim.startswith(("less", "fewer")) else 1
    texts = (written(measure, gap["mean"]).rstrip("%") for gap in gaps)
    is_clear = [min(sign * gap["low"], sign * gap["high"]) > 0 for gap in gaps]
    marked = (text + "*" * (not clear) for text, clear in zip(texts, is_clear, strict=True))
    return subject + claim, *marked, "yes" if all(sign * gap["mean"] > 0 for gap in gaps) else "no"


@table
def pretrained_robustness():
    narrow = load("pretrained")
    columns = load("band") | {"narrowband": narrow.pop("as shipped")} | narrow
    yield "`pretrained-v1` has", *columns, "its sign holds"
    for env, measure, rival, claim in CLAIMS:
        if env == "cities" and rival != "a3-map":
            gaps = [column["learned_minus"][rival][measure] for column in columns.values()]
            yield claim_row("", claim, measure, gaps)


@table
def robustness():
    result, of_logs = load("robustness"), load("logs")["changes"].values()
    yield "the learned policy has", *result["cities"], "its sign holds"
    for env, measure, rival, claim in CLAIMS:
        gaps = [column["learned_minus"][rival][measure] for column in result[env].values()]
        yield claim_row("with many users, " * (env != "cities"), claim, measure, gaps)
    for _, measure, _, claim in (CLAIMS[0], CLAIMS[4]):
        yield claim_row(
            "as `from-logs`, ", claim, measure, [one["minus_a3"][measure] for one in of_logs]
        )
    shares = [one["way"] for one in of_logs]
    yield claim_row("as `from-logs`, ", "this share of the way to `a3-map`", "handovers", shares)


@table
def sparse_search():
    yield "the paths add", "within 0.5 dB", "median error", "95th percentile", "99th", "largest"
    titles = {"in_power": "in power", "true_phases": "with their true phases"}
    for key, title in titles.items():
        one = load("dataset")["sparse"]["accuracy"][key]
        errors = (f"{one[f'{n}_error_db']:.2f} dB" for n in ("median", "p95", "p99", "largest"))
        yield title, f"{one['share_within_half_db']:.1%}", *errors


@table
def crowd():
    result, fairness = load("crowd"), of_group(FAIRNESS)
    gaps = {one["second"]: one["mean"] for one in result["differences"]}
    leads = "`learned-gain` minus it, in the geometric mean", "and in the 5th percentile"
    others = "outage_share", *OF_HANDOVERS[:2]
    yield "method", *headers(fairness), *leads, *headers(others)
    for one in result["results"]:
        name, test = one["method"], one["test"]
        ahead = cells(gaps[name], fairness) if name in gaps else ("", "")
        yield label(name), *cells(test, fairness), *ahead, *plain(test, others)


@table
def crowd_speed():
    result = load("crowd_speed")
    yield "simulator", "users", "user-steps a second", "memory"
    for name, one in (
        ("mobile-env", result["mobile-env"]),
        *(("mmrl", one) for one in result["mmrl"]),
    ):
        memory = f"{one['peak_gb']:.2f} GB" if "peak_gb" in one else ""
        yield name, str(one["users"]), f"{one['user_steps_per_s']:,.0f}", memory


@table
def phone():
    names = CHIEF[:3]
    yield "the user has", "rule", *headers(names)
    for step, test in load("phone").items():
        yield step, "`a3`", *plain(test, names)
    for rule in reversed(tuned_on("munich-phone")):
        if rule["rule"] != "a3":
            yield "the same", label(rule["rule"]), *plain(rule["test"], names)


@table
def phone_speed():
    yield "environment", "slots a second"
    for case, rate in load("phone_speed").items():
        env, *rest = case.partition(" ")
        yield f"`{env}`{''.join(rest)}", f"{round(rate, -3):,.0f}"


def speed_of(row):
    return f"{row['condition']['route.speed_m_s']:g} m/s"


@table
def speeds():
    outages = {}
    for row in load("speeds")["results"]:
        (outage,) = cells(row["test"], ["outage_share"])
        outages.setdefault(row["method"], {})[speed_of(row)] = outage
    yield "time in outage (%)", *outages["dqn"]
    yield from ((label(method), *row.values()) for method, row in outages.items())


@table
def speed_gaps():
    yield "the DQN minus `a3-map`", *headers(CHIEF)
    for row in load("speeds")["differences"]:
        if row["second"] == "a3-map":
            yield speed_of(row), *cells(row["mean"], CHIEF)


@table
def wideband():
    result = load("wideband")
    clean = f"of the {result['links'] - result['with_repeats']} without a repeated path"
    yield f"of {result['links']} links", "within 0.5 dB", clean, "8 dB or more too low"
    for name in ("wideband", "narrowband"):
        yield name, *(f"{share:.1%}" for share in result[name].values())


@table
def world_speed():
    result = load("world_speed")
    yield "case", "user-slots a second", "memory"
    for crowd in result["crowds"]:
        rate = f"{round(crowd['user_slots_per_s'], -3):,.0f}"
        yield f"{crowd['users']} users with phones", rate, f"{crowd['peak_gb']:.1f} GB"
    for band, rate in result["one_user"].items():
        yield f"one user, {band}", f"{round(rate, -3):,.0f}", ""


@table
def district():
    yield (
        "method",
        *headers(CHIEF[:2]),
        "less that of `a3` (points)",
        "share of the way to `a3-map`",
    )
    for name, row in load("district").items():
        method, _, drives = name.replace("pretrained", "pretrained-v1").partition(" ")
        logs = f", {drives} drive{'s' * (drives != '1')}" * bool(drives)
        way = "{:z.2f} ± {:.2f}".format(mean := row["way"]["mean"], row["way"]["high"] - mean)
        gap = cells(row["minus_a3"], ["outage_share"])
        yield label(method) + logs, *plain(row["test"], CHIEF[:2]), *gap, way.replace("-", "−")
