"""What any study refuses before it begins."""

from collections.abc import Iterable, Sequence

from mmrl.methods.checks import declaration_of
from mmrl.methods.declaration import PRICES
from mmrl.runtime.errors import UserError
from mmrl.runtime.user_code import Code
from mmrl.settings.modes import require
from mmrl.settings.schema import Settings
from mmrl.studies.engine.ranking import Ranking
from mmrl.training.evaluation.measures import MEASURES, PREDICTED, measures_for

MAX_TRIALS = 10_000
_MOST_FRESH = 100
# A trial must mean the same as its rivals, and be scored on the same terms.
_FIXED = ("name", "resources.", "suite.", "realisations.validation", "realisations.test")


def checked_name(name: str) -> str:
    if not name.strip() or len(name) > 200:
        raise UserError("A sweep's name needs 1 to 200 characters.")
    return name


def check_confirm(seeds: int, least: int) -> None:
    if not least <= seeds <= _MOST_FRESH:
        raise UserError(
            f"confirm is {seeds}. Give a number of seeds from {least} to {_MOST_FRESH}."
        )


def refuse_fixed(keys: Iterable[str]) -> None:
    for key in keys:
        if key.startswith(_FIXED):
            raise UserError(f"{key} cannot be swept. Set it once, for the whole sweep.")


def check_measures(
    ranking: Ranking, variants: Sequence[Settings], more: Iterable[str] = ()
) -> None:
    if len({tuple(measures_for(settings)) for settings in variants}) > 1:
        raise UserError(
            "One user and many have other measures, so one sweep cannot hold both. To sweep their "
            "number, start from an environment with many, such as munich-crowd, and stay above 1."
        )
    for name in (*ranking.objectives, *more, *(limit.measure for limit in ranking.limits)):
        require(variants[0], f"The measure {name}", *MEASURES[name].needs)


def check_predicted(
    ranking: Ranking, variants: Sequence[Settings], code: Code, more: Iterable[str] = ()
) -> None:
    for name in (*ranking.objectives, *more, *(limit.measure for limit in ranking.limits)):
        for settings in variants if (kind := PREDICTED.get(MEASURES[name].group)) else ():
            if getattr(declaration_of(settings, code), "predicts", None) != kind:
                raise UserError(
                    f"The measure {name} is for predictors of {kind}, and "
                    f"{settings.training.algorithm} is none. Rank by another measure."
                )


def check_same_prices(ranking: Ranking, varied_keys: Iterable[str]) -> None:
    if "objective" in (*ranking.objectives, *(limit.measure for limit in ranking.limits)):
        for key in (key for key in varied_keys if key in PRICES):
            raise UserError(
                f"The measure objective has {key} in it, so its lowest value would always win. "
                "Rank by another measure, such as score."
            )
