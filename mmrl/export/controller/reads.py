"""Which columns of the state a stored policy reads, from its graph."""

import numpy as np
import onnx
from onnx.numpy_helper import to_array

_KEEP_COLUMNS = ("Clip", "Flatten", "Identity", "Max", "Min", "Reshape", "Where")


def columns_read(graph: onnx.GraphProto, size: int) -> np.ndarray:
    """True for each column that may change an answer, [size]. In doubt, it is true for all."""
    if (checked := _checked_state(graph)) is None:
        return np.ones(size, bool)
    constants, read = _constants(graph), np.zeros(size, bool)
    last_axes = {checked: 1}  # a policy of one state takes the first row, which has only axis 0
    for node in graph.node:
        for name in last_axes.keys() & set(node.input) if node.op_type != "Shape" else ():
            if name == checked and node.op_type == "Gather" and _axis_of(node) == 0:
                last_axes[node.output[0]] = 0
            else:
                read[_taken(node, constants, last_axes[name])] = True
    return read


def _checked_state(graph: onnx.GraphProto) -> str | None:
    """The state once its rows that are out of range have been replaced. That check looks at every
    column, and the policy itself sees only its result."""
    copies = {"state"}
    by_row: set[str] = set()
    for node in graph.node:
        if node.op_type in _KEEP_COLUMNS and copies & set(node.input):
            if node.op_type == "Where" and node.input[0] in by_row:
                return node.output[0]
            copies.add(node.output[0])
        elif node.op_type.startswith("Reduce") or by_row & set(node.input):
            by_row.update(node.output)
    return None


def _constants(graph: onnx.GraphProto) -> dict[str, list[int]]:
    """Return the constants that may be indices."""
    tensors = {tensor.name: tensor for tensor in graph.initializer}
    for node in graph.node:
        if node.op_type == "Constant":
            tensors[node.output[0]] = node.attribute[0].t
    whole = (item for item in tensors.items() if item[1].data_type == onnx.TensorProto.INT64)
    return {name: to_array(tensor).ravel().tolist() for name, tensor in whole}


def _axis_of(gather: onnx.NodeProto) -> int:
    return next((attribute.i for attribute in gather.attribute), 0)


def _taken(
    node: onnx.NodeProto, constants: dict[str, list[int]], last_axis: int
) -> slice | list[int]:
    if all(name in constants for name in node.input[1:]):
        given = [constants[name] for name in node.input[1:]]
        if node.op_type == "Gather" and _axis_of(node) in (last_axis, -1):
            return given[0]
        if node.op_type == "Slice" and given[2:] in (
            [[last_axis], [1]],
            [[-1], [1]],
        ):  # axes and steps
            return slice(given[0][0], given[1][0])
    return slice(None)
