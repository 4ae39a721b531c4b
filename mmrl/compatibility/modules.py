"""The modules that RLlib's stored checkpoints name, and where their classes are now."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ALGORITHMS = "mmrl.methods.learners.algorithms"
MOVED = {
    "mmrl.training.dqn": [f"{_ALGORITHMS}.array_dqn"],
    "mmrl.training.ppo": [f"{_ALGORITHMS}.rllib", f"{_ALGORITHMS}.stock"],
    "mmrl.training.rllib": [f"{_ALGORITHMS}.rllib"],
    "mmrl.training.stock": [f"{_ALGORITHMS}.rllib", f"{_ALGORITHMS}.stock"],
    # The Python reference showed these three.
    "mmrl.environment": [],
    "mmrl.environment.env": ["mmrl.problem.env", "mmrl.problem.vector"],
    "mmrl.environment.parallel": ["mmrl.problem.parallel"],
    "mmrl.environment.problem": ["mmrl.problem.problem"],
}


class MovedModules:
    """An importer that makes each old module from the names of its successors."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not MOVED[name]) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes a plain one."""

    def exec_module(self, module: ModuleType) -> None:
        for successor in MOVED[module.__name__]:
            names = vars(import_module(successor))
            vars(module).update({k: one for k, one in names.items() if not k.startswith("__")})
