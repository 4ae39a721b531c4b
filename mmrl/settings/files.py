"""Reading an environment file, with those that it extends."""

from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import CollectionNode

from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.storage.files import check_format
from mmrl.runtime.storage.text import LOST, check_readable, read_text
from mmrl.settings.builtin import BUILTIN_FOLDER, builtin_names, builtin_streets
from mmrl.settings.merging import Tree, merged
from mmrl.settings.migrations import ENVIRONMENT
from mmrl.settings.scene_file import STORED

FILE_MB, MAX_VALUES = 4, 1_000_000


def find_file(env: str | Path, folder: Path = Path()) -> Path:
    """`env` is a built-in name, or a path from `folder`."""
    names = [*builtin_names(), *builtin_streets()]
    path = BUILTIN_FOLDER / f"{env}.yaml" if env in names else folder / Path(env).expanduser()
    if not path.is_file():
        raise UserError(
            f"{path if folder != Path() else env} is neither a file nor a built-in environment. "
            + suggest(str(env), names if "/" in str(env) else builtin_names())
        )
    return path


def read_tree(path: Path, extended_by: tuple[Path, ...] = ()) -> Tree:
    """The file's settings, over those that it inherits. A suite's streets are paths in it."""
    tree = deepcopy(_parsed(read_text(path, FILE_MB), str(path)))
    if not isinstance(tree, dict):
        raise UserError(f"{path} should hold sections of settings, such as `scene:` and `route:`.")
    check_format(path, number := tree.pop("format", 1), ENVIRONMENT.latest)
    tree = ENVIRONMENT.migrated(tree, number)
    if extended_by:
        tree.pop("name", None)
        _anchor_files(tree, path.parent)
    if isinstance(suite := tree.get("suite"), dict):
        tree["suite"] = {split: _streets(some, split, path) for split, some in suite.items()}
    if (parent := tree.pop("extends", None)) is None:
        return tree
    if not isinstance(parent, str):
        raise UserError(f"extends in {path} should name one built-in environment or one file.")
    parent, chain = find_file(parent, path.parent), (*extended_by, path.resolve())
    if parent.resolve() in chain or len(chain) > 50:
        raise UserError(f"{path} extends {parent}, which leads back to itself. Break the loop.")
    return merged(read_tree(parent, chain), tree)


def _anchor_files(tree: Tree, folder: Path) -> None:
    for name, key in (
        ("scene", "file"),
        ("scene", "channels"),
        ("route", "tracks"),
        ("from_logs", "folder"),
    ):
        given = section.get(key) if isinstance(section := tree.get(name), dict) else None
        if isinstance(given, str) and not STORED.fullmatch(given):
            tree[name][key] = str(folder.absolute() / Path(given).expanduser())


def _streets(names: Any, split: Any, path: Path) -> list[Path | Tree]:
    """Return each street's file. A whole network is a dict with its file under `env`."""
    entries = names if isinstance(names, list) else [None]
    envs = [entry.get("env") if isinstance(entry, dict) else entry for entry in entries]
    if not all(isinstance(env, str) for env in envs):
        raise UserError(
            f"suite.{split} in {path} should be a list of environments' files or names. For whole "
            "networks, write each as {env: NAME}."
        )
    files = (find_file(str(env), path.parent) for env in envs)
    return [
        entry | {"env": file} if isinstance(entry, dict) else file
        for entry, file in zip(entries, files, strict=True)
    ]


def parse_yaml(text: str, source: str) -> Any:
    # YAML 1.2, where 1e-2 is a number and 010 is ten. A repeated key is an error.
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        nodes = YAML(typ="safe", pure=True).compose(text) if "*" in text else None
        if _expanded_size(nodes, {}) > MAX_VALUES:
            raise ValueError(f"its aliases expand to more than {MAX_VALUES:,} values")
        tree = YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        check_readable(text, source)
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}," if mark and "\n" in text else ""
        problem = getattr(error, "problem", None) or error
        raise UserError(f"{source}{line} is not valid YAML: {problem}") from None
    check_readable(str(tree) if LOST in text else "", source)
    return tree


_parsed = lru_cache(maxsize=16)(parse_yaml)  # all the streets of a suite extend the same few files


def _expanded_size(node: Any, sizes: dict[int, int]) -> int:
    """How many values a YAML node holds once its aliases are written out."""
    if id(node) not in sizes:
        children = node.value if isinstance(node, CollectionNode) else node
        inner = children if isinstance(children, list | tuple) else ()
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes) for child in inner)
    return sizes[id(node)]
