"""What the manual's tables share: their register, and the writing of a cell."""

from mmrl.training.evaluation.measures import written

TABLES = {}
NAMES = {
    "dqn": "**DQN**",
    "multi-connectivity": "`multi-connectivity` (Baseline 1)",
    "learned-handover": "`learned-handover` (Baseline 2)",
    "reference": "the reference A3, untuned",
    "learned-gain": "**`learned-gain`**",
}


def table(function):
    TABLES[function.__name__] = function
    return function


def label(policy):
    return NAMES.get(policy, f"`{policy}`")


def amount(measure, one):
    digits = 1 if measure in ("handovers", "realignments") else None
    if digits:
        return f"{one['mean']:z.1f} ± {one['high'] - one['mean']:.1f}".replace("-", "−")
    return written(measure, one["mean"], one["high"] - one["mean"])


def signed(one):
    return f"{one['mean']:+,.0f} ± {one['high'] - one['mean']:,.0f}".replace("-", "−")


def ratio(one):
    return "{mean:.3f} ({low:.3f} to {high:.3f})".format(**one) if one else ""
