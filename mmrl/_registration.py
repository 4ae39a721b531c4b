"""What `import mmrl` ties together: the methods' sections with the settings, checkpoints with the
modules that they name, and the built-in environments with Gymnasium and RLlib on their import.

Importing either here would slow every command. So would `wrapt`, which offers such a hook.
"""

import importlib.util
import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from mmrl.settings.builtin import PINNED, builtin_names
from mmrl.settings.method_sections import providers
from mmrl.settings.migrations import MovedModules


def _ids() -> dict[str, str]:
    """A name with a version keeps it. A plain name is the version after its pinned ones, or 0."""
    latest: dict[str, int] = {}
    ids = {}
    for name in sorted(builtin_names(), key=lambda name: not PINNED.search(name)):
        plain, pinned = PINNED.sub("", name), PINNED.search(name)
        latest[plain] = int(pinned[1]) if pinned else latest.get(plain, -1) + 1
        ids[f"mmrl/{plain.title().replace('-', '')}-v{latest[plain]}"] = name
    return ids


def _register_gymnasium(gymnasium: ModuleType) -> None:
    for env_id, name in _ids().items():
        gymnasium.register(
            env_id,
            entry_point="mmrl.api:make_env",
            vector_entry_point="mmrl.api:make_vector_env",
            kwargs={"env": name},
        )


def _rllib_env(name: str, config: dict[str, Any]) -> Any:
    """With many users, it is a multi-agent environment, unless an xApp acts for them all."""
    from mmrl import api
    from mmrl.settings.load import load_settings

    options = {"env": name, **config}
    is_crowd = load_settings(options["env"], options.get("overrides")).is_crowd
    if not is_crowd or options.get("control") == "offsets":
        return api.make_env(**options)
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv

    return ParallelPettingZooEnv(api.make_parallel_env(**options))


def _register_rllib(tune: ModuleType) -> None:
    # Tune keeps its registry in the cluster's store, where every worker finds it.
    for env_id, name in _ids().items():
        tune.register_env(env_id, partial(_rllib_env, name))


class _AfterImport:
    """A finder that calls a function on each of some modules, once that module has run."""

    def __init__(self, hooks: dict[str, Callable[[ModuleType], None]]) -> None:
        self._hooks = hooks

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        hook = self._hooks.pop(name, None)
        if hook is None:
            return None
        spec = importlib.util.find_spec(name)
        self._hooks[name] = hook  # the caller may only be asking whether the module exists
        if spec is not None and spec.loader is not None:
            run = spec.loader.exec_module

            def run_then_hook(module: ModuleType) -> None:
                run(module)
                hook(module)

            spec.loader.exec_module = run_then_hook  # type: ignore[method-assign]
        return spec


def _method_sections() -> dict[str, Any]:
    from mmrl.methods.registry import own_sections

    return own_sections()


def install() -> None:
    providers.append(_method_sections)
    sys.meta_path.append(MovedModules())
    hooks: dict[str, Callable[[ModuleType], None]] = {
        "gymnasium": _register_gymnasium,
        "ray.tune": _register_rllib,
    }
    for name in hooks.keys() & sys.modules.keys():
        hooks.pop(name)(sys.modules[name])
    sys.meta_path.insert(0, _AfterImport(hooks))
