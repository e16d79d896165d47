"""What the planner sees in a robot, as plain values and as text."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

from ..description import RobotDescription
from .reader import stored_tree
from .tree import Joint


def overview(description: RobotDescription) -> dict[str, Any]:
    """The robot's mass, links, movable joints and warnings, ready for JSON. A limit that is not given is None."""
    tree = stored_tree(description)
    return {
        "name": tree.name,
        "root": tree.root.name,
        "mass": math.fsum(link.mass for link in tree.links.values()),
        "links": list(tree.links),
        "joints": [_joint(joint) for joint in tree.joints if joint.kind != "fixed"],
        "warnings": list(description.warnings),
    }


def format_overview(seen: dict[str, Any]) -> str:
    """An overview as a heading, a table of joints, the links' names and the warnings."""
    figures = ("lower", "upper", "velocity", "effort", "damping", "friction")
    rows = [["joint", "type", "moves", *figures, "follows"]]
    for joint in seen["joints"]:
        numbers = ["-" if joint[key] is None else f"{joint[key]:.4g}" for key in figures]
        rule = "{multiplier:g} * {leader} {offset:+g}".format(**joint["mimic"]) if joint["mimic"] else ""
        rows.append([joint["name"], joint["type"], joint["child"], *numbers, rule])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    counts = f"{len(seen['links'])} links from '{seen['root']}', {len(seen['joints'])} movable joints"
    parts = [
        f"{seen['name']}: {seen['mass']:.6g} kg, {counts}",
        "\n".join(table) if seen["joints"] else "",
        f"links: {', '.join(seen['links'])}",
        "\n".join(f"warning: {warning}" for warning in seen["warnings"]),
    ]
    return "\n\n".join(filter(None, parts))


def _joint(joint: Joint) -> dict[str, Any]:
    limits = {key: getattr(joint, key) for key in ("lower", "upper", "velocity", "effort")}
    return {
        "name": joint.name,
        "type": joint.urdf_type,
        "parent": joint.parent,
        "child": joint.child,
        **{key: value if math.isfinite(value) else None for key, value in limits.items()},
        "damping": joint.damping,
        "friction": joint.friction,
        "mimic": asdict(joint.mimic) if joint.mimic else None,
    }
