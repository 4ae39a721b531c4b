from types import SimpleNamespace

import pytest
from ray.tune.experiment import Trial
from ray.tune.schedulers import FIFOScheduler

from mmrl.studies.engine.searching.schedulers import sparing_new_workers

STATUSES = {"t": Trial.TERMINATED, "r": Trial.RUNNING, "w": Trial.PENDING, "p": Trial.PAUSED}


@pytest.mark.parametrize(
    ("workers", "statuses", "chosen"),
    [
        (2, "tww", 2),  # the second worker is still starting, for trial 1
        (2, "trww", 2),  # both are ready, so the trials go in their order
        (4, "trwwww", 4),
        (4, "tww", 2),
        (2, "tw", 1),  # the last trial does not wait for a worker of its own
        (1, "trww", 2),  # the cluster has grown
        (2, "trp", 2),
    ],
)
def test_a_free_worker_leaves_a_starting_one_its_trial(workers, statuses, chosen):
    trials = [SimpleNamespace(number=n, status=STATUSES[one]) for n, one in enumerate(statuses)]
    scheduler = sparing_new_workers(FIFOScheduler(), workers)
    assert (
        scheduler.choose_trial_to_run(SimpleNamespace(get_trials=lambda: trials)).number == chosen
    )
