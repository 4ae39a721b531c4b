"""What the parts that run a study's trials share."""

from dataclasses import dataclass, field

from mmrl.channels.dataset.read import Dataset
from mmrl.studies.engine.plan import Plan, Trial
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.running.failure import Failure
from mmrl.studies.engine.running.mirror import Mirror


@dataclass
class OpenStudy:
    plan: Plan
    datasets: list[Dataset]  # for each point
    mirror: Mirror
    clock: Clock
    failures: dict[Trial, Failure] = field(default_factory=dict)  # in this call
