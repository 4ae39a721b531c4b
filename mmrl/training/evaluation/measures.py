"""The measures, each declared once. Rankings, searchers' modes, tables, figures, MLflow and the
manual's table follow from `MEASURES`."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.sources import is_reference
from mmrl.settings.modes import fits, require
from mmrl.settings.schema import Settings

Counts = dict[str, np.ndarray]  # what `counts.py` counts, [..., walks]
Episodes = dict[str, np.ndarray]  # for each measure, the samples whose mean it is: see `pooled`
# The groups, in the order of tables. Each is few enough for a table of its own.
CHIEF, FAIRNESS, MOBILITY, PAPER, LINKS, PROCEDURE, CAUSE, CELLS, BEAMS, OWN = range(10)
PREDICTED = {CELLS: "cells", BEAMS: "beams"}  # only a predictor of that kind has these


class Measure(NamedTuple):
    title: str
    unit: str  # with "%", the value is a share, which is shown in per cent
    group: int
    meaning: str
    more_is_better: bool = False
    # A rate is factor · Σ first count / Σ second count. Any other measure is a mean over walks.
    ratio: tuple[str, str] | None = None
    factor: float = 1
    needs: tuple[str, ...] = ()  # of `MODES`; elsewhere it is not measured
    digits: int | None = 2  # None: one below 100, and none above
    hidden_at_zero: bool = False

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def shown_times(self) -> float:
        return 100 if self.unit == "%" else 1


def _per_minute(title: str, meaning: str, count: str) -> Measure:
    return Measure(title, "per min", CHIEF, meaning, ratio=(count, "seconds"), factor=60)


def _of_procedures(title: str, group: int, meaning: str, unit: str = "", **more: Any) -> Measure:
    return Measure(title, unit, group, meaning, hidden_at_zero=True, **more)


def _of_beams(title: str, unit: str, meaning: str, count: str, more_is_better: bool) -> Measure:
    return Measure(title, unit, BEAMS, meaning, more_is_better, (count, "beams_predicted"))


def _of_users(title: str, meaning: str) -> Measure:
    meaning = f"{meaning} of every user's mean Γ in every second"
    return Measure(title, "bit/s/Hz", FAIRNESS, meaning, True, needs=("many_users",), digits=3)


class _Measures(dict[str, Measure]):
    def __missing__(self, name: str) -> Measure:
        """A user's own goes by its `module:function`, and is a mean over walks."""
        if not is_reference(name):
            raise KeyError(name)
        title = name.rpartition(":")[2].replace("_", " ").capitalize()
        return Measure(title, "", OWN, f"the mean of {name} over the walks", digits=3)


_DECLARED = {
    "rate_mbit_s": Measure(
        "Rate",
        "Mbit/s",
        CHIEF,
        "the mean throughput Γ times `link.bandwidth_mhz`",
        more_is_better=True,
        ratio=("mbit", "seconds"),
        needs=("geometry",),
        digits=1,
    ),
    "rate_bit_s_hz": Measure(
        "Rate",
        "bit/s/Hz",
        CHIEF,
        "the mean throughput Γ, since a log tells no bandwidth",
        more_is_better=True,
        ratio=("bit_hz", "seconds"),
        needs=("recorded_levels",),
        digits=3,
    ),
    "outage_share": Measure(
        "Time in outage",
        "%",
        CHIEF,
        "the share of the slots that are outages",
        ratio=("outages", "slots"),
    ),
    "gaps_per_min": _per_minute("Long outages", "outages that last 200 ms or more", "gaps"),
    "handovers_per_min": _per_minute("Handovers", "completed handovers", "handovers"),
    "link_failures_per_min": _per_minute("Link failures", "link failures", "link_failures"),
    "user_throughput_geomean": _of_users("Users' geometric mean", "the geometric mean"),
    "user_throughput_p5": _of_users("Users' 5th percentile", "the 5th percentile"),
    "handover_failure_rate": _of_procedures(
        "Handover failure rate",
        MOBILITY,
        "failed handovers over failed and completed ones",
        "%",
        ratio=("handover_failures", "attempts"),
    ),
    "ping_pong_rate": Measure(
        "Ping-pong rate",
        "%",
        MOBILITY,
        "ping-pongs over handovers",
        ratio=("ping_pongs", "handovers"),
    ),
    "time_of_stay_s": Measure(
        "Time of stay",
        "s",
        MOBILITY,
        "the time over the number of stays; one begins with each walk, handover and recovery",
        more_is_better=True,
        ratio=("seconds", "stays"),
    ),
    "score": Measure(
        "Score", "", PAPER, "`throughput` less 100 for each outage", True, digits=None
    ),
    "throughput": Measure(
        "Throughput ΣΓ", "bit/s/Hz", PAPER, "the sum of Γ over the slots", True, digits=None
    ),
    "outages": Measure("Outages", "", PAPER, "slots in outage"),
    "handovers": Measure("Handovers", "", PAPER, "changes of the serving site, but no recoveries"),
    "realignments": Measure("Realignments", "", PAPER, "full beam trainings on the serving site"),
    "objective": Measure(
        "Objective",
        "",
        LINKS,
        "`throughput` less all the prices of the section `reward`, as a learner pays them",
        more_is_better=True,
        needs=("one_user",),
        digits=None,
    ),
    "ping_pongs": Measure(
        "Ping-pongs", "", LINKS, "handovers back to the previous site within less than 1 s"
    ),
    "link_failures": Measure("Link failures", "", LINKS, "lost links, and failed handovers"),
    "longest_outage_s": Measure("Longest outage", "s", LINKS, "the longest run of outages"),
    "throughput_p5": Measure(
        "5th-percentile Γ", "bit/s/Hz", LINKS, "the 5th percentile of Γ over the slots", True
    ),
    "interruption_ms": _of_procedures(
        "Interruption",
        PROCEDURE,
        "time without data in handovers and recoveries",
        "ms",
        digits=None,
    ),
    "handover_failures": _of_procedures(
        "Handover failures", PROCEDURE, "link failures while a handover was due or under way"
    ),
    "beam_failures": _of_procedures(
        "Beam failures", PROCEDURE, "failures of the serving beam, which random access mends"
    ),
    "messages_per_min": _of_procedures(
        "Messages",
        PROCEDURE,
        "the [RRC messages](deploy.md#messages) of handovers, candidates and recoveries",
        "per min",
        ratio=("messages", "seconds"),
        factor=60,
        digits=1,
    ),
    "prepared_cells": _of_procedures(
        "Prepared cells",
        PROCEDURE,
        "the mean number of candidates that hold resources for a user",
        ratio=("prepared_slots", "slots"),
    ),
    "failures_unasked": _of_procedures(
        "Never asked for", CAUSE, "failed handovers that were due, but that nobody asked for"
    ),
    "failures_preparing": _of_procedures(
        "Failed in preparation",
        CAUSE,
        "those where the link was lost between the request and the command",
    ),
    "failures_command": _of_procedures("Lost commands", CAUSE, "those where the command was lost"),
    "failures_arrival": _of_procedures(
        "Failed on arrival", CAUSE, "those where the target was too weak"
    ),
    "level_error_db": Measure(
        "Error",
        "dB",
        CELLS,
        "the mean absolute error of the predicted report, over the three cells that are strongest "
        "when it is predicted",
        ratio=("level_errors_db", "levels_predicted"),
    ),
    "a3_event_f1": Measure(
        "F1 of event A3",
        "",
        CELLS,
        "the F1 score of predicting that a neighbour will lead by 2 dB",
        more_is_better=True,
        ratio=("events_hit_twice", "events_foretold_and_come"),
        digits=3,
    ),
    "beam_top1": _of_beams(
        "Top-1", "%", "how often the first predicted beam is the best", "beams_first", True
    ),
    "beam_top3": _of_beams(
        "Top-3", "%", "how often the best beam is among the first three", "beams_in_three", True
    ),
    "beam_loss_db": _of_beams(
        "Loss", "dB", "the best beam's level less the first predicted's", "beam_losses_db", False
    ),
    "beams_measured_share": _of_beams(
        "Beams measured", "%", "the share of the beams that is measured", "beams_measured", False
    ),
}
# A log with a sample in each second cannot show these.
QUICK = (
    *("gaps_per_min", "link_failures_per_min", "link_failures", "ping_pong_rate", "ping_pongs"),
    *("handover_failure_rate", "handover_failures", "beam_failures"),
    *(name for name, measure in _DECLARED.items() if measure.group == CAUSE),
)
MEASURES = _Measures(
    _DECLARED | {name: _DECLARED[name]._replace(needs=("close_samples",)) for name in QUICK}
)
_OF_THE_PAPER = "score", "throughput", "outages"  # they count slots, which are short in a procedure
_OF_HANDOVERS = "outage_share", "handover_failure_rate", "ping_pong_rate", "handovers_per_min"


def rate_and_outage(settings: Settings) -> list[str]:
    """Return two sentences that say what the rate and an outage are under these settings."""
    rate = "The rate is Shannon's, log₂(1 + SINR), which a real link does not reach."
    if settings.link.rate == "nr":
        rate = (
            "The rate is that of one NR layer, from the 256QAM table of TS 38.214 and the overhead "
            "of TS 38.306."
        )
    if (least := settings.reward.outage_throughput) is not None:
        return [rate, f"A slot with a throughput of at most {least:g} bit/s/Hz is an outage."]
    return [
        rate,
        f"The link is in outage while its SINR is under Q_out = {settings.monitoring.q_out_db:g} "
        "dB, or a handover or a recovery interrupts it.",
    ]


def of_group(*groups: int) -> list[str]:
    return [name for name, one in MEASURES.items() if one.group in groups]


def measures_for(settings: Settings) -> list[str]:
    """Those that every policy has there."""
    others = of_group(*PREDICTED)
    return [n for n, one in MEASURES.items() if n not in others and fits(settings, *one.needs)]


def predictions_in(
    rows: Mapping[Any, Mapping[str, Any]], first: Sequence[str]
) -> Iterator[tuple[str, list[str], dict]]:
    """For each kind of prediction that some rows have: its name, its measures with the `first`
    ones of the closed loop, and those rows."""
    for group, kind in PREDICTED.items():
        names = of_group(group)
        if having := {label: one for label, one in rows.items() if names[0] in one}:
            yield kind, [*names, *first[: 6 - len(names)]], having


def aim_of(measured: Container[str]) -> str:
    """Of these measures, the one that says which policy is best."""
    return "user_throughput_geomean" if "user_throughput_geomean" in measured else "score"


def trained_for(measured: Container[str]) -> str:
    """Of these measures, the one that a learner's reward aims at."""
    return "objective" if "objective" in measured else aim_of(measured)


def pooled(counts: Counts) -> Episodes:
    """For a mean, the samples are the walks' own values. For a ratio R = Σn / Σd, they are
    R + (n − R·d) / mean(d). Their mean is R, and their spread is that of the delta method, so
    intervals and paired differences treat both kinds alike. A ratio of nothing is 0."""

    def samples(name: str) -> np.ndarray:
        if not (ratio := MEASURES[name].ratio):
            return counts[name]
        above, below = MEASURES[name].factor * counts[ratio[0]], counts[ratio[1]]
        if not below.any():
            return np.zeros_like(above)
        rate = above.sum() / below.sum()
        return rate + (above - rate * below) / below.mean()

    return {name: samples(name) for name in _counted(counts)}


def of_each_walk(counts: Counts) -> dict[str, np.ndarray]:
    """Each walk's own value of each measure, which is NaN for a ratio of nothing."""

    def values(name: str) -> np.ndarray:
        if not (ratio := MEASURES[name].ratio):
            return counts[name]
        below = counts[ratio[1]]
        return MEASURES[name].factor * counts[ratio[0]] / np.where(below > 0, below, np.nan)

    return {name: values(name) for name in _counted(counts)}


def _counted(counts: Counts) -> list[str]:
    ours = [name for name, one in MEASURES.items() if counts.keys() >= {*(one.ratio or [name])}]
    return [*ours, *filter(is_reference, counts)]


def worth_showing(rows: Iterable[Mapping[str, Any]], can_fail: bool = False) -> list[str]:
    """Return the measures that all rows have, as means or as intervals. Where handovers `can_fail`,
    their failure rate is among them even if it is 0, and the paper's score is not. The other
    measures of a procedure are left out if they are 0 throughout."""
    rows = list(rows)

    def is_idle(name: str) -> bool:
        if can_fail and name in (*_OF_THE_PAPER, *_OF_HANDOVERS):
            return name in _OF_THE_PAPER
        values = (row[name] for row in rows)
        spans = (one.values() if isinstance(one, Mapping) else [one] for one in values)
        return MEASURES[name].hidden_at_zero and not any(map(any, spans))

    return [name for name in MEASURES if all(name in row for row in rows) and not is_idle(name)]


def leading(names: Iterable[str]) -> list[str]:
    """Return the five measures that a table or a figure begins with, of those worth showing."""
    names = sorted(names, key=lambda name: MEASURES[name].group != FAIRNESS)
    if "handover_failure_rate" in names:
        rates = [name for name in names if MEASURES[name].group == FAIRNESS] or names[:1]
        names = [*rates, *_OF_HANDOVERS]
    return names[:5]


def first_measures(*variants: Settings) -> list[str]:
    """Return the measures that lead a study of these problems. With instant handovers, the paper's
    score is among them."""
    can_fail = any(settings.handover.can_fail for settings in variants)
    names = worth_showing([dict.fromkeys(measures_for(variants[0]), 0)], can_fail)
    return leading(names) if can_fail else with_aim(leading(names), aim_of(names))


def chosen_measures(names: Sequence[str], *variants: Settings) -> list[str]:
    """Check the measures that a user asks to see. Without any, return those that lead."""
    chosen = list(dict.fromkeys(names))
    for name in (name for name in chosen if not is_reference(name)):
        if name not in MEASURES:
            raise UserError(
                f"There is no measure {name}. Name one of ours, or your own as module:function. "
                + suggest(name, MEASURES)
            )
        if MEASURES[name].group in PREDICTED:
            raise UserError(f"Only predictors have {name}, in a table of their own. Leave it out.")
        require(variants[0], f"The measure {name}", *MEASURES[name].needs)
    return chosen or first_measures(*variants)


def with_aim(first: Sequence[str], *aims: str) -> list[str]:
    """Return the leading measures, and those that were aimed at. They are at most six."""
    more = [name for name in aims if name not in first]
    return [*first[: 6 - len(more)], *more]


def written(name: str, value: float, spread: float | None = None, unit: bool = False) -> str:
    """A measure's value for people, and ± its spread if it has one."""
    measure = MEASURES[name]
    value, spread = value * measure.shown_times, spread and spread * measure.shown_times
    digits = (
        int(np.fmax(abs(value), spread or 0) < 100) if measure.digits is None else measure.digits
    )
    text = f"{value:z,.{digits}f}".replace("-", "−")
    if spread is not None and not np.isnan(spread):  # one walk has no interval
        text += f" ± {spread:,.{digits + (not digits and spread < 1)}f}"
    return text + "%" if measure.unit == "%" else f"{text} {measure.unit * unit}".rstrip()
