"""The sweep of sweeps/lambda.py: what the price of an outage does to the DQN on `munich`."""

import mmrl


def measure():
    sweep = mmrl.run_sweep("munich", {"reward.lambda": [0, 10, 100, 1000]}, seeds=3)
    points = (point["params"] | point["validation"] for point in sweep["points"])
    return sorted(points, key=lambda point: point["reward.lambda"])
