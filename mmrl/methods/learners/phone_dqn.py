"""`phone-dqn`."""

from typing import ClassVar

from pydantic import Field

from mmrl.methods.learners.site_dqn import SiteDQN
from mmrl.settings.sections.base import MethodSettings, Real


class PhoneDQNSettings(MethodSettings):
    lasts_ms: Real = Field(160, ge=0, le=10_000)
    """For how long what a burst reveals is taken to pay. With more, the phone looks around more."""


class PhoneDQN(SiteDQN):
    """It is `site-dqn`, and also learns where the phone should listen."""

    name, algorithm, own = "phone-dqn", "phone_dqn:PhoneDQNLearner", PhoneDQNSettings
    needs, runs_on = ("one_user", "bursts"), ("ue",)
    ranges: ClassVar = {**SiteDQN.ranges, "lasts_ms": [80, 160, 320, 640, 1280]}
