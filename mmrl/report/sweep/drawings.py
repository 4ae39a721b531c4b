"""Which figures a sweep's page has, and their captions."""

import itertools
from collections.abc import Iterator

from mmrl.report.across import across_conditions
from mmrl.report.pages import Drawing
from mmrl.report.sweep import figures
from mmrl.report.sweep.crowd_figures import distribution, loads
from mmrl.report.sweep.failure_map import failure_map, stretch_m
from mmrl.report.sweep.findings import Findings
from mmrl.report.sweep.schedule import schedule_figure
from mmrl.settings.modes import fits
from mmrl.training.evaluation.measures import leading

_MOST_PAIRS = 6
# A cost and a gain. The page shows the first two pairs that a sweep measured, and that vary.
_FRONTS = (
    ("handovers_per_min", "user_throughput_geomean"),
    ("handovers_per_min", "user_throughput_p5"),
    ("ping_pong_rate", "link_failures_per_min"),
    *itertools.product(("outage_share", "handovers_per_min"), ("rate_mbit_s", "rate_bit_s_hz")),
    *itertools.product(("outages", "handovers"), ("throughput",)),
)


def drawings_of(findings: Findings) -> Iterator[Drawing]:
    keys = list(findings.axes)
    if findings.schedule:
        caption = "The winner's values, and its validation. The star is the round that was kept."
        yield Drawing("schedule", "schedule", caption, schedule_figure(findings))
    if findings.record["search"] == "pbt":
        keys = []  # a member's last values say little about what made it good
    if len(keys) > 1 and any((importance := findings.result.get("importance", {})).values()):
        caption = (
            f"Which settings mattered: each one's share of the variance of {findings.ranking.by} "
            "over the points, by Optuna's fANOVA. A share depends on the range that was tried."
        )
        yield Drawing("importance", "settings", caption, figures.shares(importance))
    for key in (key for key in keys if key in findings.scales):
        caption = f"Measures against {key}. Each dot is a point of the sweep, averaged over seeds."
        yield Drawing(key, "settings", caption, figures.scattered(findings, key))
    listed = [key for key in keys if key not in findings.scales]
    for key in listed:
        others = ", with the other settings at their best for that value" * (len(keys) > 1)
        caption = f"Measures against {key}{others}. Dots are seeds, and the line is their mean."
        yield Drawing(key, "settings", caption, figures.against(findings, key))
    for pair in itertools.islice(itertools.combinations(listed, 2), _MOST_PAIRS):
        others = ", with the other settings at their best" * (len(keys) > 2)
        caption = f"{' and '.join(pair)}{others}. Darker is better, and the winner is framed."
        names = list(dict.fromkeys([findings.ranking.by, *findings.first_measures]))[:3]
        yield Drawing(
            "+".join(pair), "settings", caption, figures.heat_maps(findings, *pair, names)
        )
    if keys:
        caption = "Each dot is a point. The line joins those that no other beats in both measures."
        yield Drawing("front", "front", caption, figures.fronts(findings, _front_pairs(findings)))
    if findings.is_learner:
        caption = "The best points: the mean over seeds, and the range between them."
        yield Drawing("learning", "learning", caption, figures.learning(findings))


def _front_pairs(findings: Findings) -> list[tuple[str, str]]:
    def varies(name: str) -> bool:
        return len({point["validation"][name] for point in findings.points}) > 1

    ranking, pairs = (
        findings.ranking,
        [pair for pair in _FRONTS if set(pair) <= {*findings.measures}],
    )
    pairs.sort(key=lambda pair: not all(map(varies, pair)))
    asked = [(ranking.second, ranking.by)] if ranking.second else []
    return list(dict.fromkeys(asked + pairs))[:2]


def conditions_drawings(parts: list[Findings]) -> Iterator[Drawing]:
    if len(parts) > 1:
        rivals = dict.fromkeys(part.strongest for part in parts)
        lines = {"winner": [part.headline["test"] for part in parts]}
        for name in (n for n in rivals if all(n in part.tested["baselines"] for part in parts)):
            lines[name] = [part.tested["baselines"][name] for part in parts]
        names = leading(parts[0].worth_showing(lines["winner"]))
        figure = across_conditions([part.condition for part in parts], lines, names)
        caption = "Each condition's own winner and the strongest baselines, with 95% intervals."
        yield Drawing("conditions", "conditions", caption, figure)


def walk_drawings(findings: Findings) -> Iterator[Drawing]:
    """Draw the walks of the winner and the strongest baseline on the test set."""
    for needs, draw in _OF_WALKS:
        if fits(findings.settings, *needs):
            yield from draw(findings)


def _failures(findings: Findings) -> Iterator[Drawing]:
    street, logs = findings.shown_walks
    credit = street.settings.scene.attribution
    caption = (
        f"Failures on {street.settings.name}, in {len(logs['winner'])} test walks. A disc's "
        f"area counts those of one cause within {stretch_m(street):g} m. Triangles are sites."
    ) + f" Map data {credit}." * bool(credit)
    yield Drawing("failures", "failures", caption, failure_map(street, logs))


def _users(findings: Findings) -> Iterator[Drawing]:
    street, logs = findings.shown_walks
    where = f"on {street.settings.name}, in {len(logs['winner']) // street.users} test walks."
    caption = (
        f"Users' throughput {where} This pools all walks, whereas the tables give the mean of "
        "each walk's own 5th percentile."
    )
    yield Drawing("users", "users", caption, distribution(street, logs))
    yield Drawing("loads", "users", f"Each site's load {where}", loads(street, logs))


_OF_WALKS = ((("procedure", "geometry"), _failures), (("many_users",), _users))
