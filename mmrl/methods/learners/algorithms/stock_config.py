"""The configuration of `rllib:NAME`, or a user's own, with `training.params` applied."""

import dataclasses
import re
from typing import Any

from ray.rllib.algorithms import AlgorithmConfig
from ray.rllib.algorithms.registry import ALGORITHMS
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.sources import RLLIB
from mmrl.runtime.user_code import their_errors
from mmrl.settings.load import show
from mmrl.settings.params import leaves
from mmrl.settings.schema import Settings

_ENVIRONMENTS = 16
_RATE_DIVISOR = 20  # of training.learning_rate, which is meant for a rate that falls
_ONE_PROCESS = "a trial is one process"
_OURS = {
    "gamma": "set training.discount",
    "seed": "each trial has its own",
    "num_gpus_per_learner": "set resources.gpus_per_task",
    **dict.fromkeys(("env", "env_config"), "it is the street"),
    **dict.fromkeys(("num_env_runners", "num_learners"), _ONE_PROCESS),
    **dict.fromkeys(("evaluation_interval", "evaluation_config"), "each round is validated"),
}


def config_for(label: str, own: Any, settings: Settings) -> AlgorithmConfig:
    """`own` is a user's configuration, its class, or a function that makes it."""
    with their_errors(label):
        config = _stock(label, settings) if own is None else _own(label, own, settings)
    return with_params(label, config, settings, is_stock=own is None)


def with_params(
    label: str, config: AlgorithmConfig, settings: Settings, is_stock: bool
) -> AlgorithmConfig:
    """`is_stock` if the module is RLlib's, whose settings are known."""
    with their_errors(label):
        params = dict(settings.training.params)
        _check_params(label, config, params, is_stock)
        if "model_config" in params:
            config.rl_module(model_config=_model_config(config) | params.pop("model_config"))
        config.update_from_dict(params)
        config.env_runners(num_env_runners=0).evaluation(evaluation_interval=None)
        config.copy(copy_frozen=False).validate()
    return config


def _stock(label: str, settings: Settings) -> AlgorithmConfig:
    _, config = ALGORITHMS[label.removeprefix(RLLIB)]()
    training = settings.training
    rates = ("actor_lr", "critic_lr", "alpha_lr") if config.lr is None else ("lr",)
    model = {"fcnet_hiddens": [training.hidden] * 2, "max_seq_len": DefaultModelConfig.max_seq_len}
    return (
        config.env_runners(num_envs_per_env_runner=_ENVIRONMENTS)
        .rl_module(model_config=model)
        .training(**dict.fromkeys(rates, training.learning_rate / _RATE_DIVISOR))
    )


def _own(label: str, own: Any, settings: Settings) -> AlgorithmConfig:
    config = own if isinstance(own, AlgorithmConfig) else own()
    if not isinstance(config, AlgorithmConfig):
        raise UserError(
            f"{label} takes no state, so it should return an RLlib AlgorithmConfig, but it "
            f"returned {config!r}. A rule takes the state as its argument."
        )
    if config.gamma not in (AlgorithmConfig().gamma, settings.training.discount):
        raise UserError(f"{label} sets gamma. Leave that out, and {_OURS['gamma']}.")
    if config._env_to_module_connector or config._module_to_env_connector:
        raise UserError(
            f"{label} has a connector around its module, which a stored policy would lack. Do its "
            "work in observation.function or in the RLModule."
        )
    if not config.enable_rl_module_and_learner or config.is_multi_agent:
        raise UserError(f"{label} must be for one agent, and on RLlib's new API stack.")
    return config.copy(copy_frozen=False)


def _model_config(config: AlgorithmConfig) -> dict[str, Any]:
    given = config._model_config
    return dataclasses.asdict(given) if isinstance(given, DefaultModelConfig) else dict(given)


def _check_params(
    label: str, config: AlgorithmConfig, params: dict[str, Any], is_stock: bool
) -> None:
    known = {key.lstrip("_") for key in vars(config) if hasattr(config, key.lstrip("_"))}
    for key in params:
        if key in _OURS:
            raise UserError(f"training.params.{key} cannot be set: {_OURS[key]}.")
        if key not in known:
            raise UserError(f"{label} has no setting {key}. {_near(key, known)}")
    fields = [field.name for field in dataclasses.fields(DefaultModelConfig)]
    for key in params.get("model_config", ()) if is_stock else ():
        if key not in fields:
            raise UserError(f"{label} has no model_config.{key}. {_near(key, set(fields))}")
    for key, value in leaves(params).items():
        # RLlib imports a dotted name, and a stored sweep or card must not be able to start code.
        if not all(re.fullmatch(r"[\w-]*", text) for text in _texts(value)):
            raise UserError(
                f"{key} is {show(value)}, but text here must be a plain word. To give RLlib a "
                "class, write an AlgorithmConfig of your own."
            )


def _near(key: str, known: set[str]) -> str:
    hint = suggest(key, sorted(known))
    return hint if hint.startswith("Did") else "RLlib's documentation lists them."


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [text for part in parts for text in _texts(part)]
    return [value] if isinstance(value, str) else []
