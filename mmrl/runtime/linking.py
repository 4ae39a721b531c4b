"""How Numba links our kernels.

Numba links all that a function calls into it, and optimises the whole again at each level. The
stages of a slot lie ten calls deep, so one kernel would take over two minutes. Here each subroutine
is compiled alone, and all are optimised together once, in the kernel. Numba has no public setting
for that, which is why pyproject.toml holds it to one minor version.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _SubroutineLibrary(JITCodeLibrary):
    def finalize(self) -> None:
        self._callees = list(dict.fromkeys(self._linking_libraries))
        self._linking_libraries: list[JITCodeLibrary] = []
        super().finalize()

    def _verify_declare_only_symbols(self) -> None:
        """Its callees are only declared, until a kernel asks for them."""

    def _get_module_for_linking(self) -> Any:
        module = super()._get_module_for_linking()
        while self._callees:
            module.link_in(self._callees.pop()._get_module_for_linking(), preserve=True)
        return module


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """A shared name would lead to the subroutine as it was compiled alone, which is slow."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and not function.is_declaration:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class SubroutineCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _SubroutineLibrary(target.codegen(), "part"), *others)


class KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = _KernelLibrary(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)
