"""The results page's calls of `mmrl compare`. A second call trains nothing."""

from pathlib import Path

import mmrl

METHODS = {
    "cities-v1": ["dqn", "a3-trend", "a3-sinr", "a3", "a3-mro", "a3-map"],
    "munich-crowd-v1": ["learned-gain", "interference-aware", "a3", "load-aware"],
}
_KEPT = "method", "condition", "test", "params", "trials"


def compared(env):
    """The environment's file holds each method's tuned settings, so one trial is enough."""
    return mmrl.compare(env, METHODS[env], trials=1)


def learned_policies(env):
    """The folders of the first method's fresh seeds."""
    return list(map(Path, compared(env)["results"][0]["policies"]))


def kept(result):
    return {
        "results": [{key: one[key] for key in _KEPT} for one in result["results"]],
        "differences": [
            {key: one[key] for key in ("second", "condition", "mean")}
            for one in result["differences"]
            if one["condition"] is not None
        ],
    }
