"""Training with nothing around it: no Ray, Tune, MLflow or checkpoint."""

from contextlib import closing


def without_ray():
    """RLlib starts Ray only to `put` weights that a single process never sends anywhere."""
    import ray

    ray.put = lambda value: value


def train(settings, dataset, seed):
    """Returns the learning curve."""
    from mmrl.training.run import Run

    without_ray()
    with closing(Run(settings, dataset, seed)) as run:
        while not run.done:
            run.train_round()
    return run.curve
