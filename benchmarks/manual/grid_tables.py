"""The manual's tables on 3GPP's grids, and on how they compare with what we did not write."""

from benchmarks.manual.cells import label, table
from benchmarks.results import load
from mmrl.methods.variants import STANDARD_SETS


def signed(value, digits=1):
    return f"{value:z.{digits}f}".replace("-", "−")


@table
def calibration():
    yield (
        "percentiles within the range, of 19",
        "coupling gain",
        "SINR",
        "SIR",
        "farthest outside",
        "HandoverLab's SIR",
    )
    for case, curves in load("calibration").items():
        outside_db = max(curve["most_outside_db"] for curve in curves.values())
        counts = (str(curve["within"]) for curve in curves.values())
        name = case.replace("-", ", ").replace("GHz", " GHz")
        yield name, *counts, f"{outside_db:.2f} dB", str(curves["sir_db"]["peer_within"])


@table
def clusters():
    titles = {"loss_db": "loss (dB)", "shadow_db": "shadowing (dB)", "delay_ns": "delay (ns)"}
    titles |= {f"{name}_deg": f"{name.upper()} (°)" for name in ("asd", "asa", "zsd", "zsa")}
    titles |= {"beam_gain_db": "beam's gain (dB)", "fading_db": "fading (dB)"}
    yield "mmrl / Sionna", *titles.values()
    for case, both in load("clusters").items():
        yield case, *(" / ".join(f"{own[key]:.1f}" for own in both.values()) for key in titles)


@table
def peer_grid():
    yield "handovers (link failures) a minute", *(f"set {name[-1]}" for name in STANDARD_SETS)
    for speed_m_s, result in load("peer_grid").items():
        for who, sets in result["counts"].items():
            counts = ("{handovers:.1f} ({link_failures:.2f})".format(**counts) for counts in sets)
            yield f"{3.6 * float(speed_m_s):.0f} km/h, {who}", *counts


@table
def grid_choices():
    choices = load("grids")["choices"]
    yield "failures (ping-pongs) in 100 handovers", *map(label, choices["as shipped"])
    for name, tests in choices.items():
        rates = ((test["handover_failure_rate"], test["ping_pong_rate"]) for test in tests.values())
        yield (
            name,
            *(f"{100 * fail['mean']:.1f} ({100 * back['mean']:.0f})" for fail, back in rates),
        )


@table
def grid_prediction():
    yield (
        "error (dB)",
        "`cells-hold`",
        "HandoverLab's",
        "one ridge for all cells",
        "HandoverLab's",
        "`cells-ridge`",
    )
    for row in load("grids")["predicted"]:
        (hold, shared, own), (their_hold, their_ridge) = row["mmrl"], row["HandoverLab"]
        errors = hold, their_hold, shared, their_ridge, own
        yield f"`{row['env']}`, {row['km_h']} km/h", *(f"{db:.2f}" for db in errors)


# What was measured, its range in live networks, the pace, our figure, and its factor.
LIVE = (
    ("handovers that fail at 40 km/h (%)", (0.04, 1.5), "40 km/h", "failure_rate", 100),
    ("the same when walking", (0.04, 1.5), "walking", "failure_rate", 100),
    ("changes of cell for each km, walking", (25.7,), "walking", "changes_per_km", 1),
    ("the same at 20 km/h", (5.5, 8.5), "20 km/h", "changes_per_km", 1),
    ("the same at 40 km/h", (2.2, 4.0), "40 km/h", "changes_per_km", 1),
    ("median SINR when walking (dB)", (15.2,), "walking", "median_sinr_db", 1),
    ("its decorrelation distance (m)", (2.4,), "walking", "decorrelation_m", 1),
    ("the cell's changes of beam a second", (0.05, 1.17), "walking", "beam_changes_per_s", 1),
    ("the phone's changes of beam a second", (0.45, 2.44), "walking", "data_beam_changes_per_s", 1),
)


@table
def live_networks():
    """A single value counts as met within a factor of two, which is 3 dB."""
    result = load("live_networks")
    yield "", "live", *map(label, result)
    for title, live, pace, key, factor in LIVE:
        around = (live[0] - 3, live[0] + 3) if key.endswith("_db") else (live[0] / 2, live[0] * 2)
        low, high = live if len(live) == 2 else around
        values = (
            factor * paces[pace][key] if key in paces[pace] else None for paces in result.values()
        )
        cells = (
            "" if v is None else signed(v) + (" ✓" if low <= v <= high else " ✗") for v in values
        )
        yield title, " to ".join(f"{value:g}" for value in live), *cells


@table
def grid_speed():
    rates = load("grid_speed")["user_s_per_cpu_s"]
    yield "user-seconds for each second of CPU", "4 GHz", "30 GHz"
    for who in rates["3gpp-fr1"]:
        yield (
            who,
            *(
                f"{round(own[who], -1):,.0f} ({own[who] / own['HandoverLab']:.1f}×)"
                for own in rates.values()
            ),
        )
