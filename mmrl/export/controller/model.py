"""The controller as one ONNX model, with the stored policy's own nodes in the middle of it."""

import io
import warnings

import onnx
import torch
from onnx import helper

from mmrl.export.controller.call import Call
from mmrl.export.controller.contract import Contract, Port
from mmrl.export.controller.step import memory_size, step

Ports = tuple[dict[str, Port], dict[str, Port]]  # the inputs, and the outputs
_POLICY = "policy/"
_TO_POLICY = {"policy_state": "state", "policy_memory": "memory", "policy_slot_ms": "slot_ms"}


def _answers_of(contract: Contract) -> dict[str, torch.Tensor]:
    """Return the policy's outputs that the controller takes, each with zeros of its shape."""
    whole = torch.zeros(1, dtype=torch.int64)
    answers = {"action": whole}
    if contract.control:
        answers = {name: torch.zeros(1, contract.layout.sites) for name in contract.control.names}
    if contract.goes_anywhere:
        answers["is_fallback"] = whole + 0
    return answers | {"next_memory": torch.zeros(1, contract.policy_memory)}


class _Around(torch.nn.Module):
    def __init__(self, contract: Contract) -> None:
        super().__init__()
        self.contract, self.answers = contract, list(_answers_of(contract))

    def forward(self, *given: torch.Tensor) -> tuple:
        contract, count = self.contract, len(self.contract.inputs)
        call = Call(contract, dict(zip(contract.inputs, given, strict=False)))
        answered = dict(zip(self.answers, given[count + 1 :], strict=True))
        results = step(contract, call, given[count], answered)
        return tuple(results[name] for name in (*ports_of(contract)[1], *_TO_POLICY))


def ports_of(contract: Contract) -> Ports:
    """All the inputs, and all the outputs."""
    size = memory_size(contract)
    memory = Port("float64", size, "Zeros in a user's first call, and then the last next_memory.")
    after = Port("float64", size, "The history so far. After a refusal, only its clock has moved.")
    return contract.inputs | {"memory": memory}, contract.outputs | {"next_memory": after}


def controller_of(
    contract: Contract, policy: onnx.ModelProto, metadata: dict[str, str]
) -> onnx.ModelProto:
    graph = traced(_Around(contract), ports := ports_of(contract), _answers_of(contract), policy)
    return around_policy(graph, policy, ports, metadata)


def around_policy(
    around: onnx.GraphProto, policy: onnx.ModelProto, ports: Ports, metadata: dict[str, str]
) -> onnx.ModelProto:
    """Return the graph of `traced` with the policy's nodes within it."""
    inner, before, after = onnx.compose.add_prefix(policy, _POLICY).graph, [], []
    late = {tensor.name for tensor in inner.output}
    given = {tensor.name.removeprefix(_POLICY) for tensor in inner.input}
    unused = {ours for ours, theirs in _TO_POLICY.items() if theirs not in given}
    for node in around.node:
        if node.op_type == "Constant" and node.output[0] in unused:  # a runtime would warn of it
            continue
        if late & set(node.input):
            late |= set(node.output)
            after.append(node)
        else:
            before.append(node)
    links = [
        helper.make_node("Identity", [a], [_POLICY + b])
        for a, b in _TO_POLICY.items()
        if b in given
    ]
    inputs, outputs = (
        [
            helper.make_tensor_value_info(name, _onnx_type(port), [_axis(name, port)], port.meaning)
            for name, port in some.items()
        ]
        for some in ports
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


def traced(
    module: torch.nn.Module, ports: Ports, answers: dict[str, torch.Tensor], policy: onnx.ModelProto
) -> onnx.GraphProto:
    """The policy's outputs are among its inputs, and the policy's inputs among its outputs."""
    inputs, outputs = ports
    lists = {
        name: {0: str(_axis(name, port))}
        for name, port in inputs.items()
        if type(port.length) is str
    }
    given = [
        torch.zeros(2 if name in lists else int(port.length), dtype=getattr(torch, port.type))
        for name, port in inputs.items()
    ]
    given += answers.values()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it is deprecated, but its successor takes seconds
        torch.onnx.export(
            module,
            tuple(given),
            file := io.BytesIO(),  # type: ignore[arg-type]
            dynamo=False,
            opset_version=policy.opset_import[0].version,
            input_names=[*inputs, *(_POLICY + name for name in answers)],
            output_names=[*outputs, *_TO_POLICY],
            dynamic_axes=lists,
        )
    return onnx.load_from_string(file.getvalue()).graph
