"""The controller as one ONNX model, with the stored policy's own nodes in the middle of it."""

import io
import warnings

import onnx
import torch
from onnx import helper

from mmrl.export.controller.call import Call
from mmrl.export.controller.contract import Contract, Port
from mmrl.export.controller.step import Answers, memory_size, step

_POLICY = "policy/"
_TO_POLICY = {"policy_state": "state", "policy_memory": "memory"}
_FROM_POLICY = (f"{_POLICY}action", f"{_POLICY}next_memory")


class _Around(torch.nn.Module):
    def __init__(self, contract: Contract) -> None:
        super().__init__()
        self.contract = contract

    def forward(self, *given: torch.Tensor) -> tuple:
        *inputs, memory, action, after = given
        call = Call(self.contract, dict(zip(self.contract.inputs, inputs, strict=True)))
        return tuple(step(self.contract, call, memory, action, after))


def ports_of(contract: Contract) -> tuple[dict[str, Port], dict[str, Port]]:
    """All the inputs, and all the outputs."""
    size = memory_size(contract)
    memory = Port("float64", size, "Zeros in a user's first call, and then the last next_memory.")
    after = Port("float64", size, "The history so far. After a refusal, only its clock has moved.")
    return contract.inputs | {"memory": memory}, contract.outputs | {"next_memory": after}


def controller_of(
    contract: Contract, policy: onnx.ModelProto, metadata: dict[str, str]
) -> onnx.ModelProto:
    around, inner = _traced(contract, policy), onnx.compose.add_prefix(policy, _POLICY).graph
    before, after, late = [], [], set(_FROM_POLICY)
    for node in around.node:
        if late & set(node.input):
            late |= set(node.output)
            after.append(node)
        else:
            before.append(node)
    links = [helper.make_node("Identity", [a], [_POLICY + b]) for a, b in _TO_POLICY.items()]
    inputs, outputs = (
        [
            helper.make_tensor_value_info(name, _onnx_type(port), [_axis(name, port)], port.meaning)
            for name, port in ports.items()
        ]
        for ports in ports_of(contract)
    )
    nodes = [*before, *links, *inner.node, *after]
    weights = [*around.initializer, *inner.initializer]
    model = helper.make_model(
        helper.make_graph(nodes, "controller", inputs, outputs, weights),
        ir_version=policy.ir_version,
        opset_imports=policy.opset_import,
        producer_name="mmrl",
    )
    helper.set_model_props(model, metadata)
    return model


def _axis(name: str, port: Port) -> int | str:
    """A runtime trusts that axes of one name are equally long, and a caller's lists may not be."""
    return f"{name}_length" if isinstance(port.length, str) else port.length


def _onnx_type(port: Port) -> int:
    return {
        "int64": onnx.TensorProto.INT64,
        "float32": onnx.TensorProto.FLOAT,
        "float64": onnx.TensorProto.DOUBLE,
    }[port.type]


def _traced(contract: Contract, policy: onnx.ModelProto) -> onnx.GraphProto:
    """The policy's outputs are among its inputs, and the policy's inputs among its outputs."""
    inputs, _ = ports_of(contract)
    lists = {
        name: {0: str(_axis(name, port))}
        for name, port in inputs.items()
        if type(port.length) is str
    }
    given = [
        torch.zeros(2 if name in lists else int(port.length), dtype=getattr(torch, port.type))
        for name, port in inputs.items()
    ]
    given += [torch.zeros(1, dtype=torch.int64), torch.zeros(1, contract.policy_memory)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it is deprecated, but its successor takes seconds
        torch.onnx.export(
            _Around(contract),
            tuple(given),
            file := io.BytesIO(),  # type: ignore[arg-type]
            dynamo=False,
            opset_version=policy.opset_import[0].version,
            input_names=[*inputs, *_FROM_POLICY],
            output_names=list(Answers._fields),
            dynamic_axes=lists,
        )
    return onnx.load_from_string(file.getvalue()).graph
