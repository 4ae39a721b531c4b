"""Laying one tree of settings over another."""

from typing import Any

Tree = dict[str, Any]
_SOURCES = "name", "file", "channels"
# A file that gives any of the first keys of a section inherits none of the second.
_REPLACES = (
    ("scene", _SOURCES, (*_SOURCES, "levels", "sample_s", "credit")),
    ("route", ("waypoints",), ("length_m", "pace")),
    ("sites", ("positions",), ("count", "seed")),
    ("sites", ("count", "seed"), ("positions",)),
)


def with_defaults(tree: Tree, defaults: Tree) -> Tree:
    """Return the tree, with each setting of `defaults` that it leaves out."""
    return tree | {name: section | tree.get(name, {}) for name, section in defaults.items()}


def merged(parent: Tree, child: Tree) -> Tree:
    """Return a file's settings over those that it extends. A setting replaces the inherited one as
    a whole. A file with a place of its own is a street, even if it extends a suite."""
    sections = {name for name in parent if isinstance(parent[name], dict)}
    given = {name: own for name, own in child.items() if name in sections and isinstance(own, dict)}
    if given.get("scene", {}).keys() & _SOURCES or given.get("route", {}).get("waypoints"):
        parent.pop("suite", None)
    for name, keys, replaced in _REPLACES:
        if any(given.get(name, {}).get(key) is not None for key in keys):
            parent[name] = {k: value for k, value in parent[name].items() if k not in replaced}
    joined = {name: parent.get(name, {}) | own for name, own in given.items()}
    return parent | {name: own for name, own in child.items() if own is not None} | joined
