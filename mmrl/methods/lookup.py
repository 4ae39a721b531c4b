"""From a name in `training.algorithm`, or that of a baseline, to the method."""

from typing import Any

from mmrl.methods.bounds.logged import logged_policy
from mmrl.methods.learners.ppo import PPO, OwnModule
from mmrl.methods.learners.stock import STOCK, OwnConfig, Stock, is_config, is_module
from mmrl.methods.method import Method
from mmrl.methods.policy import Policy
from mmrl.methods.registry import LEARNERS, LOGGED, UNTRAINED, check_needs
from mmrl.runtime.user_code import Code, imported
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator

_ALGORITHMS = "mmrl.methods.learners.algorithms"


def method_of(settings: Settings, code: Code) -> Method:
    name, params = settings.training.algorithm, dict(settings.training.params)
    if name in UNTRAINED:
        return Method(name, UNTRAINED[name], {}, UNTRAINED[name])
    if name in LEARNERS and not (name == PPO.name and params):
        module, _, learner = (declared := _learner(settings)).algorithm.partition(":")
        return Method(name, imported(name, f"{_ALGORITHMS}.{module}", learner), {}, declared)
    thing = None if name in (*STOCK, PPO.name) else code.load(name)
    if thing is not None and not (is_config(thing) or is_module(thing)):
        return Method(name, thing, params)
    return _in_rllib(name, thing, settings)


def _in_rllib(name: str, own: Any, settings: Settings) -> Method:
    """`own` is a user's module or configuration."""
    from mmrl.methods.learners.algorithms import ppo, stock, stock_config

    if name == PPO.name or is_module(own):
        return Method(name, ppo.with_module(name, own, settings), {}, OwnModule if own else PPO)
    config = stock_config.config_for(name, own, settings)
    is_plain_ppo = own is not None and not ppo.why_not_on_arrays(config)
    learner = ppo.with_config(config) if is_plain_ppo else stock.learner_for(config, settings)
    return Method(name, learner, {}, Stock if own is None else OwnConfig)


def _learner(settings: Settings) -> Any:
    return LEARNERS[settings.training.algorithm].picked(settings)


def learner_name(settings: Settings) -> str:
    """What really runs under `training.algorithm`."""
    name = settings.training.algorithm
    return _learner(settings).name if name in LEARNERS else name


def baseline(name: str, simulator: Simulator) -> Policy:
    if name == LOGGED:
        return logged_policy(simulator)
    check_needs(rule := UNTRAINED[name], simulator.settings)
    return Method(name, rule, {}, rule).as_rule(simulator)[0]
