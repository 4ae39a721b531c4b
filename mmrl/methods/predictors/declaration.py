"""What every predictor declares, whether it is ours or a user's."""

from typing import Any, ClassVar

from mmrl.channels.dataset.imported import record_of
from mmrl.methods.declaration import Declared, Ranges
from mmrl.methods.rules.on_reports.a3 import A3, A3Settings
from mmrl.settings.schema import Settings

_OF_A3 = tuple(f"a3.{key}" for key in A3Settings.model_fields if key != "filter_k")
_SHARED = (*A3.reads, *_OF_A3, "prediction.walks", "prediction.history")
_TUNED = ("offset_db", "hysteresis_db", "time_to_trigger_ms", "track_db", "realign_db")


class Predicting(Declared):
    predicts: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ("no_phone", "reports")
    knows = "logs"
    reads: ClassVar[tuple[str, ...]]
    ranges: ClassVar[Ranges] = {f"a3.{key}": A3.ranges[key] for key in _TUNED}


class OfCells(Predicting):
    predicts, reads = "cells", (*_SHARED, "prediction.cells_ahead_ms")


class OfBeams(Predicting):
    predicts = "beams"
    reads = (*_SHARED, "a3.filter_k", "prediction.beams_ahead_ms", "prediction.beam_stride")
    reads += ("prediction.top_beams",)
    ranges: ClassVar = {**Predicting.ranges, "prediction.top_beams": [1, 3, 5, 8]}

    @classmethod
    def refusal(cls, settings: Settings) -> str | None:
        if settings.scene.levels and record_of(settings)["beams"] == 1:
            return "predicts beams, and these levels have none. Give a log with each beam's level."
        return super().refusal(settings)


KINDS = {one.predicts: one for one in (OfCells, OfBeams)}


def as_predictor(own: type[Declared], predicts: str) -> type[Declared]:
    """What a user's predictor declares, and what all of its kind do."""
    kind = KINDS[predicts]
    members: dict[str, Any] = {
        "needs": (*kind.needs, *own.needs),
        "reads": (*kind.reads, *(own.reads or ())),
    }
    members["is_seeded"] = True  # for all we know
    return type("UsersPredictor", (own, kind), members | {"ranges": kind.ranges | own.ranges})
