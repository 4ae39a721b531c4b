"""Running a user's code, and telling them what went wrong in it.

Code runs only through a `Code`, and only a command's or a call's own arguments make one. So no file
that mmrl reads can start any. What runs is the source as it was when it was named, on every node.
"""

import importlib
import inspect
import linecache
import shlex
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from mmrl.runtime import data_files
from mmrl.runtime.errors import LeakError, UserError, is_disk_full
from mmrl.runtime.sources import Source, helpers_of, read_source

_OURS = (str(Path(__file__).parents[1] / "x")[:-1], "<frozen ", importlib.__file__)
_importing: list[str] = []
_helpers: dict[str, dict[str, Path]] = {}  # of each source, as they were when it was loaded
_running: ContextVar[str | None] = ContextVar("running", default=None)


class Code(dict[str, Source]):
    """The source of each `module:Name` that the user named."""

    @classmethod
    def named(cls, references: Iterable[str]) -> "Code":
        if _importing:
            raise UserError(
                f"Importing {_importing[-1]} starts mmrl again. Put that call under "
                '`if __name__ == "__main__":`.'
            )
        code = cls({reference: read_source(reference) for reference in references})
        texts: dict[str, str] = {}
        for source in code.values():
            for path, text in source.files.items():
                if texts.setdefault(path, text) != text:
                    raise UserError(f"Two different files are called {path}. Rename one.")
        return code

    def only(self, references: Iterable[str]) -> "Code":
        return Code({reference: self[reference] for reference in references})

    def __missing__(self, reference: str) -> Source:
        raise UserError(f"{reference} is code, which only a command or a Python call can name.")

    def hashes(self) -> dict[str, str]:
        return {reference: source.sha256 for reference, source in self.items()}

    def record(self) -> dict[str, Any]:
        return {
            ref: {"sha256": source.sha256, "files": source.files} for ref, source in self.items()
        }

    def for_record(self, record: Mapping[str, Any], whose: str) -> "Code":
        """The recorded references with the same sources, wherever those lie now."""
        named = {source.sha256: source for source in self.values()}
        for reference in (name for name, source in record.items() if source["sha256"] not in named):
            raise UserError(
                f"{whose} was made with {reference}, which runs only if you name it, unedited: "
                f"add --code {shlex.quote(reference)}. A copy of it as it was is in the folder "
                "`code` of its export and of its MLflow run."
            )
        return Code({reference: named[source["sha256"]] for reference, source in record.items()})

    def files_read(self) -> data_files.DataFiles:
        """What it has read in this process."""
        modules = ([*source.modules, *_helpers.get(source.sha256, ())] for source in self.values())
        return data_files.read_by(name for some in modules for name in some)

    def unload(self) -> None:
        """Make the next `load` import it afresh, without what it has remembered so far."""
        for source in self.values():
            _SERVED.withdraw(source.module)

    def load(self, reference: str) -> Any:
        source = self[reference]
        data_files.watch(source.modules)
        helpers = _helpers[source.sha256] = helpers_of(source)
        if not source.installed:
            _SERVED.serve(source, helpers)
        elif read_source(f"{source.module}:{source.name}").sha256 != source.sha256:
            raise UserError(f"{reference} differs on this node. Install the same on every node.")
        data_files.watch(helpers)
        data_files.depends_on(source.modules[0], helpers.values())
        return imported(reference, source.module, source.name)


def imported(reference: str, module: str, name: str) -> Any:
    _importing.append(reference)
    try:
        with their_errors(f"Cannot import {reference}. It"):
            found = importlib.import_module(module)
    finally:
        _importing.pop()
    try:
        return reduce(getattr, name.split("."), found)
    except AttributeError:
        raise UserError(f"Cannot import {reference}: {module} has no {name}.") from None


class _Served:
    """An importer of recorded sources. Python's own would run a stale .pyc after a quick edit."""

    def __init__(self) -> None:
        self._modules: dict[str, tuple[Path, str]] = {}

    def serve(self, source: Source, helpers: Iterable[str]) -> None:
        modules = {}
        for name, (path, text) in zip(source.modules, source.files.items(), strict=True):
            modules[name], parts = (Path(source.root, path), text), name.split(".")
            for end in range(1, len(parts)):  # a folder without __init__.py is a package too
                folder = Path(source.root, *parts[:end], "__init__.py")
                modules.setdefault(".".join(parts[:end]), (folder, ""))
        loaded = [sys.modules[name] for name in modules if name in sys.modules]
        is_ours = all(getattr(module, "__loader__", None) is self for module in loaded)
        # It may hold the data of those files.
        is_stale = data_files.changed_files(data_files.read_by([*modules, *helpers]))
        if is_stale:
            data_files.forget(helpers)
            for name in helpers:
                sys.modules.pop(name, None)
        if is_stale or not (is_ours and modules.items() <= self._modules.items()):
            data_files.forget(modules)
            for name in modules:
                sys.modules.pop(name, None)
            self._modules |= modules
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        file, loader = self._modules[name][0], self
        spec = ModuleSpec(name, loader, origin=str(file))  # type: ignore[arg-type]
        spec.has_location = True
        spec.submodule_search_locations = [str(file.parent)] if file.stem == "__init__" else None
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes a plain one."""

    def exec_module(self, module: ModuleType) -> None:
        file, text = self._modules[module.__name__]
        # Tracebacks show these lines, on a node that lacks the file too.
        linecache.cache[str(file)] = len(text), None, text.splitlines(True), str(file)
        exec(compile(text, file, "exec", dont_inherit=True), module.__dict__)

    def withdraw(self, name: str) -> None:
        """Hands a module back to Python's own importer."""
        if self._modules.pop(name, None):
            for other in (name, *self._modules):
                if getattr(sys.modules.get(other), "__loader__", None) is self:
                    del sys.modules[other]
            self._modules.clear()


_SERVED = _Served()


def import_live(reference: str) -> Any:
    """For code that runs only in this process, and that the calling program may have set up."""
    where, _, name = reference.rpartition(":")
    if "/" in where:
        return Code.named([reference]).load(reference)
    _SERVED.withdraw(module := where.removesuffix(".py"))
    sys.path.insert(0, str(Path.cwd()))
    importlib.invalidate_caches()
    return imported(reference, module, name)


@contextmanager
def their_errors(what: str, when: Callable[[], str] = str) -> Iterator[None]:
    """An error within becomes a UserError that shows its traceback, without our frames."""
    token = _running.set(what)
    try:
        yield
    except (Exception, SystemExit) as error:
        cause: BaseException | None = error
        while cause:  # a library may have wrapped one of ours
            if isinstance(cause, UserError) or is_disk_full(cause):
                raise cause from cause.__cause__
            cause = cause.__cause__
        told = traceback.TracebackException.from_exception(error)
        told.stack[:] = [frame for frame in told.stack if not _is_plumbing(frame.filename)]
        raise UserError(f"{what} failed{when()}:\n{''.join(told.format()).rstrip()}") from error
    finally:
        _running.reset(token)


def refuse_within_a_method() -> None:
    """Keep a user's method from opening channels by itself while mmrl runs it."""
    if what := _running.get():
        raise LeakError(
            f"{what} opens an environment of its own while mmrl runs it. That could show it the "
            "validation or the test set, and its steps could not be counted. Give it an argument "
            "called problem, and use problem.make_env() or problem.fields."
        )


def _is_plumbing(file: str) -> bool:
    return file.startswith(_OURS) or file.endswith("/contextlib.py")


def takes(function: Callable, name: str) -> bool:
    try:
        return name in inspect.signature(function).parameters
    except (TypeError, ValueError):  # it is not written in Python
        return False


def demands(function: Callable, name: str) -> bool:
    """Whether it takes an argument of that name, and has no default for it."""
    empty = inspect.Parameter.empty
    return takes(function, name) and inspect.signature(function).parameters[name].default is empty


def can_take(function: Any, name: str) -> bool:
    try:
        inspect.signature(function).bind_partial(**{name: None})
    except (TypeError, ValueError):
        return False
    return True


def can_call(function: Any, *arguments: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments)
    except (TypeError, ValueError):
        return False
    return True


def check_params(function: Callable, label: str, *given: Any, **params: Any) -> None:
    """Refuses `training.params` that a class or a function could not be called with."""
    try:
        signature = inspect.signature(function)
        signature.bind(*given, **params)
    except ValueError:  # it is not written in Python
        return
    except TypeError as error:
        names = [name for name in list(signature.parameters)[len(given) :] if name != "problem"]
        raise UserError(
            f"training.params do not fit {label}: {error}. It takes {', '.join(names) or 'none'}."
        ) from None
