"""The JSON Schema of an environment file, for editors."""

from typing import Any

from mmrl.settings.migrations import ENVIRONMENT
from mmrl.settings.schema import with_methods


def json_schema() -> dict[str, Any]:
    schema = with_methods().model_json_schema()
    del schema["required"]  # a file may inherit anything
    network = {"type": "object", "properties": {"env": {"type": "string"}}, "required": ["env"]}
    names = {"type": "array", "items": {"anyOf": [{"type": "string"}, network]}}
    for split in schema["$defs"]["Suite"]["properties"].values():
        split |= names
    del schema["$defs"]["Place"], schema["$defs"]["Equipment"]
    properties = {
        name: {"anyOf": [{"$ref": one["$ref"]}, {"type": "null"}]} if "$ref" in one else one
        for name, one in schema["properties"].items()
    }
    version = {"type": "integer", "minimum": 1, "maximum": ENVIRONMENT.latest}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_standard_bounds(schema),
        "title": "mmrl environment",
        "properties": {"format": version, "extends": {"type": "string"}, **properties},
    }


def _standard_bounds(node: Any) -> Any:
    """Pydantic leaves a bound under its own name when a validator stands before it."""
    names = {"gt": "exclusiveMinimum", "ge": "minimum", "le": "maximum"}
    if isinstance(node, dict):
        return {names.get(key, key): _standard_bounds(value) for key, value in node.items()}
    return list(map(_standard_bounds, node)) if isinstance(node, list) else node
