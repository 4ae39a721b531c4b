"""A comparison's paragraph of methods, for a paper."""

from collections.abc import Iterator
from typing import Any

from mmrl.runtime.progress import counted
from mmrl.studies.compare.setup import any_of, listed
from mmrl.studies.engine.conditions import label_of
from mmrl.studies.engine.tuning import FIRST_WAVE
from mmrl.studies.sweep.insights import axes_of
from mmrl.studies.sweep.result import ranking_of

_NEARLY_ALL = 0.9  # seeds differ in the slots that their decisions take


def shortened_to(record: dict[str, Any]) -> str | None:
    """Return the length of a tuning trial, if a learner's was shorter than its final training."""
    learners = [result for result in record["results"] if result["learner"]]
    unit = "slots" if all(result["slots"] for result in learners) else "decisions"
    pairs = ((result[f"tuning_{unit}"], result[unit]) for result in learners)
    cut = [tuned for tuned, final in pairs if tuned and final and tuned < _NEARLY_ALL * final]
    return f"at most {max(cut):,} {unit}" if cut else None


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
        each = (f"{method} with {any_of(counts)} trials" for method, counts in tuned.items())
        yield (
            f"For the {ranking_of(record)} on the validation set, we tuned {listed(each)}"
            + " in each condition" * has_conditions
            + "."
        )
    if whole := [r["method"] for r in results if r["trials"] > 1 and r["tried_all"]]:
        yield f"These cover all the settings of {listed(whole)}."
    if (most := max((r["trials"] for r in results if not r["tried_all"]), default=0)) > 1:
        yield (
            f"{'Otherwise, the' if whole else 'The'} first trial has the method's own settings, "
            + (
                f"and the next {min(most, FIRST_WAVE) - 1} are"
                if most > 2
                else "and the next one is"
            )
            + " random."
            + " Optuna's TPE sampler picks any others." * (most > FIRST_WAVE)
        )
    if untuned := [result["method"] for result in results if result["method"] not in tuned]:
        yield f"We did not tune {listed(untuned)}."
    if tuned and (length := shortened_to(record)):
        yield f"A learner's tuning trials were cut to {length}."
    if seeded := [result["method"] for result in results if result["seeds"]]:
        yield (
            f"We then trained {listed(seeded)} in full on "
            f"{counted(record['confirm'], 'fresh seed')}, and tested only these."
        )
    if learners := [result for result in results if result["slots"]]:
        each = (f"{result['slots']:,} for {entry_label(result)}" for result in learners)
        yield f"The slots that one training simulated were {listed(each)}."


def entry_label(result: dict[str, Any]) -> str:
    return result["method"] + f" with {label_of(result['condition'])}" * bool(result["condition"])


def every_setting(record: dict[str, Any]) -> list[str]:
    """Sentences that list them all."""
    chosen = [
        f"The tuned settings of {entry_label(result)} are: {label_of(result['params'])}."
        for result in record["results"]
        if result["params"]
    ]
    code = [f"The SHA-256 of {name} is {sha256}." for name, sha256 in record["code"].items()]
    return [*chosen, f"The settings before tuning are: {label_of(record['settings'])}.", *code]
