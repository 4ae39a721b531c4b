"""Cards, sweeps and results that were made under a model that has since been corrected."""

from pathlib import Path
from typing import Any

from mmrl.settings.load import changed
from mmrl.settings.schema import MODEL_REVISION, Settings

TEST_REVISION = 2  # in a sweep's result. Without it, daps on a suite broke its link to hand over.
_FIRST_FILTER_PERIOD_MS = 200  # that of FR1
OUTDATED = (
    "Those kept their round with the best score, which hides what a low λ does. They also counted "
    "a stay of exactly 1 s as a ping-pong, and filtered any reports with FR1's period. "
)


def is_outdated(record: dict[str, Any]) -> bool:
    return record.get("model_revision", 1) < MODEL_REVISION


def as_recorded(settings: Settings, record: dict[str, Any]) -> Settings:
    """Settings that mean today what they meant when the card or plan was written."""
    if is_outdated(record) and settings.reports.sites and not settings.reports.filter_period_ms:
        return changed(settings, {"reports.filter_period_ms": _FIRST_FILTER_PERIOD_MS})
    return settings


def as_saved(settings: Settings, checkpoint: Path) -> Settings:
    """Settings whose learner can load the checkpoint. The first `ppo` had the neural network of
    `rllib:PPO`, and no action mask."""
    built = checkpoint / "class_and_ctor_args.pkl"
    if settings.training.algorithm == "ppo" and b"StockPPO" in built.read_bytes():
        return changed(settings, {"training.algorithm": "rllib:PPO"})
    return settings


def was_tested_wrongly(result: dict[str, Any], settings: Settings) -> bool:
    is_affected = settings.is_suite and settings.training.algorithm == "daps"
    return is_affected and "test_revision" not in result
