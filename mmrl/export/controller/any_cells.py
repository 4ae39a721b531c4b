"""A rule of ours that treats all cells alike, traced anew for more cells than its street has."""

import io
from typing import Any

import onnx

from mmrl.export.controller.contract import REMEMBERED
from mmrl.methods.control.steering import rule_on
from mmrl.methods.registry import BASELINES
from mmrl.simulation.simulator import last_part_of
from mmrl.simulation.state import AVERAGES, Layout, Limits
from mmrl.training.onnx_model import write_onnx
from mmrl.training.policies.card import (
    ANY_LOCATION,
    MOST_LEVEL_DB,
    Form,
    Shape,
    calling_settings,
    node_of,
)


def for_any_cells(card: dict[str, Any]) -> tuple[onnx.ModelProto, Layout]:
    """Return the rule's model, and the layout of its state."""
    settings = calling_settings(card)
    kind: Any = BASELINES[settings.training.algorithm]
    cells = max(REMEMBERED, len(card["sites"]))
    last_part = AVERAGES if kind.sees_averages else min(last_part_of(settings, 0), AVERAGES)
    layout = Layout(cells, last_part, node=node_of(card))
    rule = rule_on(kind, settings, layout)
    shape = Shape(layout, Limits(ANY_LOCATION, cells, MOST_LEVEL_DB, MOST_LEVEL_DB), 1, 1)
    form = Form(True, memory_size=rule.memory_size)
    write_onnx(rule, lambda states, _: states, shape, form, file := io.BytesIO())
    return onnx.load_from_string(file.getvalue()), layout
