"""A comparison's paragraph of methods, for a paper."""

from collections.abc import Iterator, Sequence
from typing import Any

from mmrl.experiments.comparison.design import Entry
from mmrl.experiments.comparison.problem_wording import any_of, listed
from mmrl.experiments.comparison.tuning import FIRST_WAVE
from mmrl.experiments.sweep.conditions import label_of
from mmrl.experiments.sweep.insights import axes_of
from mmrl.experiments.sweep.result import ranking_of
from mmrl.methods.checks import declaration_of, why_unused
from mmrl.settings.load import flatten
from mmrl.settings.unused import unused_by_channels
from mmrl.support.progress import counted
from mmrl.support.user_code import Code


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
    return used | {key: any_of(values) for key, values in varied.items()}


_NOT_SHOWN = ("name", "resources.", "training.algorithm")


def shortened_to(record: dict[str, Any]) -> int | None:
    """The decisions of a tuning trial, if any learner had fewer than in its final training."""
    pairs = ((result["tuning_decisions"], result["decisions"]) for result in record["results"])
    is_cut = any(tuned < final for tuned, final in pairs if None not in (tuned, final))
    return record["tuning_decisions"] if is_cut else None


def paragraph(record: dict[str, Any]) -> str:
    results = record["results"]
    names = dict.fromkeys(map(_described, results))
    conditions = axes_of([result["condition"] for result in results])
    sentences = [
        f"We {'compare' if len(names) > 1 else 'test'} {listed(names)} with "
        f"mmrl {record['code_version']}, on its environment {record['environment']}.",
        *record["setup"],
        *(f"The conditions have {key} = {any_of(values)}." for key, values in conditions.items()),
        *_of_the_tuning(record, bool(conditions)),
        "All methods were tested on the same walks. A rate is a ratio of sums over the walks. "
        "Intervals are 95% intervals over the test set"
        + " and the seeds" * any(len(result["seeds"]) > 1 for result in results)
        + ".",
    ]
    if record["differences"]:
        sentences.append(
            "Differences are paired. The interquartile mean and the probability of improvement "
            "follow Agarwal et al. (2021), with a bootstrap over walks and seeds."
        )
    return " ".join(sentences)


def _described(result: dict[str, Any]) -> str:
    runs = result["learner"] or result["runs"]
    about = [runs] * (runs != result["method"] or bool(result["fixed"]))
    about += [f"with {label_of(result['fixed'])}"] * bool(result["fixed"])
    return result["method"] + f" ({' '.join(about)})" * bool(about)


def _of_the_tuning(record: dict[str, Any], has_conditions: bool) -> Iterator[str]:
    results = record["results"]
    tuned: dict[str, list[int]] = {}
    for result in (result for result in results if result["trials"] > 1):
        tuned.setdefault(result["method"], []).append(result["trials"])
    if tuned:
        most = max(map(max, tuned.values()))
        each = (f"{method} with {any_of(counts)} trials" for method, counts in tuned.items())
        yield (
            f"For the {ranking_of(record)} on the validation set, we tuned {listed(each)}"
            + " in each condition" * has_conditions
            + ". The first trial has the method's own settings, and the next "
            + (f"{min(most, FIRST_WAVE) - 1} are" if most > 2 else "one is")
            + " random."
            + " Optuna's TPE sampler picks any others." * (most > FIRST_WAVE)
        )
    if untuned := [result["method"] for result in results if result["method"] not in tuned]:
        yield f"We did not tune {listed(untuned)}."
    if tuned and (decisions := shortened_to(record)):
        yield f"A learner's tuning trials were cut to {decisions:,} decisions."
    if any(result["seeds"] for result in results):
        yield (
            f"Each learner was then trained in full on {counted(record['confirm'], 'fresh seed')}, "
            "and only these were tested."
        )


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
