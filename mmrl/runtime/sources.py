"""Finding the source of a user's `module:Name`, without running any of it."""

import ast
import hashlib
import importlib.util
import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

from mmrl.runtime.data_files import is_users_file
from mmrl.runtime.errors import UserError

RLLIB = "rllib:"  # what follows is the name of a stock algorithm, and no code
_MOST_CHARACTERS = 1_000_000
_HOW = "Write it as module:Name or path/to/file.py:Name."


class Source(NamedTuple):
    """A module and the modules beside it that it imports, as they were when it was named."""

    module: str
    name: str  # within the module
    root: str  # the folder that `module` counts from
    files: dict[str, str]  # the text of each, by its path from `root`
    installed: bool  # then each node has its own copy

    @property
    def sha256(self) -> str:
        text = json.dumps([self.name, self.files], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def modules(self) -> list[str]:
        """The name of each of its files' modules."""
        return list(map(_module_of, self.files))


def is_reference(value: Any) -> bool:
    return isinstance(value, str) and ":" in value and not value.startswith(RLLIB)


def reference_to(thing: Any) -> str:
    """The `module:Name` of a class or a function that stands at the top level of a file."""
    module, name = sys.modules.get(thing.__module__), getattr(thing, "__qualname__", "<")
    file = Path(getattr(module, "__file__", None) or "")
    if "<" in name or not file.is_file():
        raise UserError(
            f"{thing!r} is not a class or a function at the top level of a file, so workers could "
            "not import it. Put it into one (in a notebook, with %%writefile), and name it as "
            "module:Name."
        )
    short = file.stem if thing.__module__ == "__main__" else thing.__module__
    with suppress(UserError):
        if _locate(short, short)[1].samefile(file):
            return f"{short}:{name}"
    return f"{file}:{name}"


def read_source(reference: str) -> Source:
    where, _, name = reference.rpartition(":")
    if not where or not all(part.isidentifier() for part in name.split(".")):
        raise UserError(f"Cannot import {reference}. {_HOW}")
    module, file = _locate(where, reference)
    root = _root_of(module, file)
    if (top := module.partition(".")[0]) in sys.stdlib_module_names or top == "mmrl":
        raise UserError(f"{reference}: the name {top} is taken by Python or mmrl. Rename {file}.")
    installed = root.name in ("site-packages", "dist-packages")
    files: dict[str, str] = {}
    for path, text in _imported(root, module, top if installed else None):
        files[path] = text
        if sum(map(len, files.values())) > _MOST_CHARACTERS:
            if not installed:
                raise UserError(
                    f"{reference} imports more than {_MOST_CHARACTERS:,} characters of code from "
                    f"{root}. Install the bulk of it as a package, on every node."
                )
            files = {file.relative_to(root).as_posix(): _text(file)}  # of a library, the one file
            break
    return Source(module, name, str(root), files, installed)


def _locate(where: str, reference: str) -> tuple[str, Path]:
    """The module's name and its file. The working directory is searched first."""
    if where.endswith(".py") and (file := Path(where).expanduser().absolute()).is_file():
        parts = [file.stem]
        while (file.parents[len(parts) - 1] / "__init__.py").is_file():
            parts.insert(0, file.parents[len(parts) - 1].name)
        if not any("." in part for part in parts):
            return ".".join(parts).removesuffix(".__init__"), file
    elif re.fullmatch(r"[\w-]+(\.[\w-]+)*", module := where.removesuffix(".py")):
        importlib.invalidate_caches()
        top, spec = module.partition(".")[0], None
        with suppress(ValueError):
            spec = PathFinder.find_spec(top, [str(Path.cwd()), *sys.path])
            spec = spec or importlib.util.find_spec(top)  # as an editable install offers it
        for place in (spec.submodule_search_locations or [spec.origin or ""]) if spec else ():
            if found := _file_of(Path(place).absolute().parent, module):
                return module, found
    raise UserError(
        f"Cannot import {reference}: there is no Python file for {where} in {Path.cwd()} or among "
        f"the installed packages. {_HOW}"
    )


def _file_of(root: Path, module: str) -> Path | None:
    place = root.joinpath(*module.split("."))
    return next(filter(Path.is_file, (place / "__init__.py", Path(f"{place}.py"))), None)


def _text(file: Path) -> str:
    """With its line ends made plain, so that a copy saved on Windows is the same source."""
    try:
        return importlib.util.decode_source(file.read_bytes())
    except (SyntaxError, UnicodeError, OSError) as error:
        raise UserError(f"Cannot read {file}: {error}. Save it as UTF-8.") from None


def _imported(root: Path, module: str, package: str | None) -> Iterator[tuple[str, str]]:
    """The module's file, and each below `root` (and in `package`) that its `import` lines reach."""
    waiting, seen = [module], {""}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        top = name.partition(".")[0]
        if top == "mmrl" or top in sys.stdlib_module_names or package not in (None, top):
            continue
        waiting.append(parent := name.rpartition(".")[0])
        if file := _file_of(root, name):
            yield file.relative_to(root).as_posix(), (text := _text(file))
            waiting += _imports(text, name if file.name == "__init__.py" else parent)


def helpers_of(source: Source) -> dict[str, Path]:
    """Return the user's modules that the source imports from other folders, such as those of
    PYTHONPATH, with their files. They are not copied, so they count as data that it reads."""
    found: dict[str, Path] = {}
    waiting, seen = list(source.files.values()), set(source.modules)
    while waiting:
        for name in set(_imports(waiting.pop(), "")) - seen:
            seen.add(name)
            with suppress(UserError):  # it is built in, or running the file will say so
                root = _root_of(*_locate(name.partition(".")[0], name))
                for path, text in _imported(root, name, None) if is_users_file(root / name) else ():
                    if path not in source.files:
                        found[_module_of(path)] = root / path
                        waiting.append(text)
    return found


def _root_of(module: str, file: Path) -> Path:
    return file.parents[module.count(".") + (file.name == "__init__.py")]


def _module_of(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _imports(text: str, package: str) -> list[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # running the file will show where
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    relative = "." * node.level + (node.module or "")
                    base = importlib.util.resolve_name(relative, package)
                    names += [f"{base}.{alias.name}" for alias in node.names]
    return names
