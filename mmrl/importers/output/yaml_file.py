"""The text of a new environment file."""

import json
import textwrap
from typing import Any

from mmrl.importers.maps.frame import Frame
from mmrl.settings.migrations import ENVIRONMENT

SCHEMA_FILE = "mmrl.schema.json"
_REMARKS = {
    "scene.file": "relative to this file",
    "scene.building_material": "null keeps the scene's own",
    "scene.wall_thickness_m": "Sionna's 0.1 m would resonate",
    "route.length_m": "how much of the waypoints is walked",
    "route.speed_m_s": "metres a second",
    "route.interval_s": "the time from one slot to the next",
    "route.streets": "they meet where they end in the same point",
    "route.tracks": "relative to this file",
    "users.duration_s": "how long a walk lasts",
    "route.pace": "seconds, and the metres walked by then",
    "scene.sample_s": "the time from one sample to the next",
    "scene.channels": "relative to this file",
    "handover.interruption_ms": "what a handover costs",
    "link.bandwidth_mhz": "an RSRP is set against the noise in one subcarrier",
    "link.load": "how strongly the other cells interfere",
    "reward.outage_throughput": "null: an outage is an SINR under Q_out, or an interruption",
    "policy.knows": "what a method may learn from the recordings",
    "sites.count": "placed on walls; or on a grid, 7 or 19",
    "scene.model": "of 3GPP TR 38.901",
    "scene.seed": "another seed gives another place",
    "sites.spacing_m": "from one site to the next",
    "route.drop": "or hot_spots",
    "route.walk_m_s": "the speed of whoever walks",
    "sites.seed": "another seed puts them on other walls",
    "sites.positions": "facing is anticlockwise from the x axis",
    "reward.lambda": "the price of an outage in training",
}


def yaml_text(tree: dict[str, Any], frame: Frame | None) -> str:
    lines = [
        f"# yaml-language-server: $schema={SCHEMA_FILE}",
        "# An mmrl environment. What is not written here has its default, which the schema gives.",
    ]
    if frame:
        lines.append(
            f"# x, y: metres east, north of latitude {frame.latitude}, longitude {frame.longitude}."
        )
    lines.append(f"format: {ENVIRONMENT.latest}")
    for name, section in tree.items():
        if not isinstance(section, dict):
            lines.append(f"{name}: {_flow(section)}")
            continue
        lines.append(f"{name}:")
        for key, value in section.items():
            remark = f"  # {_REMARKS[f'{name}.{key}']}" if f"{name}.{key}" in _REMARKS else ""
            if key in ("positions", "streets") and value:
                lines += [f"  {key}:{remark}", *(f"    - {_flow(site)}" for site in value)]
            elif key in ("waypoints", "pace") and value:
                pairs = " ".join(f"[{x},_{y}]," for x, y in value)
                wrapped = textwrap.wrap(pairs, 94, break_on_hyphens=False)
                lines += [
                    f"  {key}: [{remark}",
                    *(f"    {line.replace('_', ' ')}" for line in wrapped),
                    "  ]",
                ]
            else:
                lines.append(f"  {key}: {_flow(value)}{remark}")
    return "\n".join(lines) + "\n"


def _flow(value: Any) -> str:
    """JSON is YAML, and its quotes keep a name from being read as anything else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(one)}" for key, one in value.items()) + "}"
    text = json.dumps(value, ensure_ascii=False)  # JSON's own escapes would split an emoji in two
    return "".join(one if one.isprintable() else f"\\U{ord(one):08x}" for one in text)
