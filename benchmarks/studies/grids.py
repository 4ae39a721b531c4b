"""What the open choices of a grid do to its failures and ping-pongs."""

import mmrl

SETS = "a3-set1", "a3-set3", "a3-set4"
KEPT = "handovers_per_min", "handover_failure_rate", "ping_pong_rate"
OF_36_839 = {"handover.messages_wait": False, "handover.t310_loses_command": True}
CHOICES = {
    "as shipped": {},
    "a message is lost only during T310": OF_36_839,
    "a hard line of sight": {"scene.line_of_sight": "hard"},
    "each change of sight spread over 10 m": {"scene.transition_m": 10},
    "no line of sight, and 8 dB of shadowing, half shared": {
        "scene.line_of_sight": "never",
        "scene.shadow_db": 8,
        "scene.shared_shadow": 0.5,
    },
    "half the load": {"link.load": 0.5},
}


def measure():
    tests = (mmrl.evaluate("3gpp-fr1", SETS, overrides=own)["policies"] for own in CHOICES.values())
    return {
        name: {rule: {key: test[key] for key in KEPT} for rule, test in rules.items()}
        for name, rules in zip(CHOICES, tests, strict=True)
    }
