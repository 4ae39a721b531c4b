"""A comparison's paragraph of methods, for a paper."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from mmrl.evaluation.measures import rate_and_outage
from mmrl.experiments.comparison.design import Entry
from mmrl.experiments.comparison.tuning import FIRST_WAVE
from mmrl.experiments.sweep.conditions import label_of
from mmrl.experiments.sweep.insights import axes_of
from mmrl.experiments.sweep.result import ranking_of
from mmrl.methods.checks import declaration_of, why_unused
from mmrl.methods.declaration import NODE_NAMES
from mmrl.settings.load import flatten, show
from mmrl.settings.modes import fits
from mmrl.settings.schema import Settings
from mmrl.settings.unused import unused_by_channels
from mmrl.support.progress import counted
from mmrl.support.user_code import Code

# What each sentence needs of the problem, and its text. A key in braces gives its values.
_SETUP = (
    (("geometry", "one_street"), "The channels are ray-traced at {scene.frequency_ghz} GHz, and "
     "the user moves at {route.speed_m_s} m/s."),
    (("geometry",), "Each site has an array of {array.rows} × {array.columns} elements, and sends "
     "{link.power_dbm} dBm over {link.bandwidth_mhz} MHz, with a load of {link.load} for the "
     "interference. Each walk has its own fading, and random obstacles at a density of "
     "{obstacles.density_per_m2} per square metre."),
    (("recorded_levels",), "The channels are recorded levels."),
    ((), "The link is sampled every {route.interval_s} s."),
    (("many_users",), "{users.count} users share the sites."),
    (("reports",), "The user measures {reports.sites} sites every {reports.period_ms} ms, with an "
     "error of {reports.noise_db} dB."),
    (("instant",), "Handovers are instant."),
    (("procedure",), "Handovers follow the procedure {handover.procedure}, with "
     "{handover.preparation_ms} ms of preparation and {handover.execution_ms} ms of execution. "
     "T310 is {monitoring.t310_ms} ms, and recovering takes {handover.recovery_ms} ms."),
    ((), "Each street has {realisations.train} walks for training, {realisations.validation} for "
     "validation and {realisations.test} for the test."),
)  # fmt: skip


def _or(values: Sequence[Any]) -> str:
    *others, last = dict.fromkeys(map(show, values))
    return f"{', '.join(others)} or {last}" if others else last


def setup_sentences(entries: Sequence[Entry]) -> list[str]:
    flats = [flatten(one.settings) for one in entries]
    texts = [text for needs, text in _SETUP if all(fits(one.settings, *needs) for one in entries)]
    rules = [list(_of_the_link(one.settings)) for one in entries]
    if any(one.node != one.settings.node for one in entries):
        nodes = dict.fromkeys(f"{one.method} on {NODE_NAMES[one.node]}" for one in entries)
        rules = [
            [*one[:-1], f"The methods run on different nodes: {', '.join(nodes)}."] for one in rules
        ]
    texts[-1:-1] = [text for text in rules[0] if all(text in one for one in rules)]
    return [
        re.sub(r"\{(.*?)\}", lambda key: _or([flat[key[1]] for flat in flats]), text)
        for text in texts
    ]


def _of_the_link(settings: Settings) -> Iterator[str]:
    handover, monitoring = settings.handover, settings.monitoring
    yield from rate_and_outage(settings)
    if handover.can_fail:
        yield (
            "Link monitoring averages the SINR over {monitoring.out_of_sync_ms} ms for out-of-sync "
            "and {monitoring.in_sync_ms} ms for in-sync."
            if monitoring.out_of_sync_ms
            else "The link is monitored in each sample, without averaging."
        )
        yield "Reports, commands and changes of beam " + (
            "wait until the SINR reaches {monitoring.q_out_db} dB."
            if handover.messages_wait
            else "get through at any SINR."
        )
        outcome = "is a failure" if handover.t310_loses_command else "is executed"
        yield f"A command while T310 runs {outcome}."
        if handover.t304_ms:
            yield "T304 is {handover.t304_ms} ms."
        if monitoring.beam_failure_ms:
            yield "A beam fails on its mean SINR over {monitoring.beam_failure_ms} ms."
    if settings.is_detailed:
        yield (
            "A policy knows what both the phone and the network know."
            if settings.node == "both"
            else f"A policy runs on {NODE_NAMES[settings.node]}, and has only its knowledge."
        )


def settings_in_use(entries: Sequence[Entry], code: Code) -> dict[str, Any]:
    """Those that some method's results depend on, before tuning. A condition has all its values."""
    used: dict[str, Any] = {}
    for entry in (one for one in entries if one.fixed is not None):
        declared, idle = declaration_of(entry.settings, code), unused_by_channels(entry.settings)
        for key, value in flatten(entry.settings).items():
            is_idle = key in idle or why_unused(key, entry.settings, declared)
            if not (is_idle or value in (None, ()) or key.startswith(_NOT_SHOWN)):
                used[key] = value
    varied = axes_of([one.condition for one in entries])
    return used | {key: _or(values) for key, values in varied.items()}


_NOT_SHOWN = ("name", "resources.", "training.algorithm")


def shortened_to(record: dict[str, Any]) -> int | None:
    """The decisions of a tuning trial, if any learner had fewer than in its final training."""
    is_cut = any(one["tuning_decisions"] < one["decisions"] for one in record["results"])
    return record["tuning_decisions"] if is_cut else None


def paragraph(record: dict[str, Any]) -> str:
    results = record["results"]
    methods = {one["method"]: one["learner"] for one in results}
    names = [f"{m} ({one})" if one not in (None, m) else m for m, one in methods.items()]
    conditions = axes_of([one["condition"] for one in results])
    sentences = [
        f"We compare {', '.join(names)} with mmrl {record['code_version']}, on its environment "
        f"{record['environment']}.",
        *record["setup"],
        *(f"The conditions have {key} = {_or(values)}." for key, values in conditions.items()),
        f"Each method was tuned{' in each condition' * bool(conditions)} for the "
        f"{ranking_of(record)} on the validation set, with {counted(record['trials'], 'trial')}, "
        "or fewer if its ranges hold fewer points. The first trial has the environment's own "
        f"settings, the next {FIRST_WAVE - 1} are random, and Optuna's TPE sampler picks others.",
    ]
    if decisions := shortened_to(record):
        sentences.append(f"A learner's tuning trials were cut to {decisions:,} decisions.")
    if any(one["seeds"] for one in results):
        sentences.append(
            f"Each learner was then trained in full with its best settings on "
            f"{counted(record['confirm'], 'fresh seed')}, and only these were tested."
        )
    sentences.append(
        "All methods were tested on the same walks. A rate is a ratio of sums over the walks. "
        "Intervals are 95% intervals over the test set and the seeds, and differences are paired. "
        "The interquartile mean and the probability of improvement follow Agarwal et al. (2021), "
        "with a bootstrap over walks and seeds that is stratified by condition."
    )
    return " ".join(sentences)


def entry_label(result: dict[str, Any]) -> str:
    return result["method"] + f" with {label_of(result['condition'])}" * bool(result["condition"])


def every_setting(record: dict[str, Any]) -> list[str]:
    """Sentences that list them all."""
    chosen = [
        f"The tuned settings of {entry_label(one)} are: {label_of(one['params'])}."
        for one in record["results"]
        if one["params"]
    ]
    code = [f"The SHA-256 of {name} is {sha256}." for name, sha256 in record["code"].items()]
    return [*chosen, f"The settings before tuning are: {label_of(record['settings'])}.", *code]
