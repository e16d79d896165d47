"""URDFs of small robots, written on the spot."""

import numpy as np


def numbers(values):
    return " ".join(repr(float(value)) for value in values)


def link(name, mass=1.0, center=(0, 0, 0), inertia=0.01):
    moments = f'ixx="{inertia}" iyy="{1.2 * inertia}" izz="{0.8 * inertia}" ixy="{0.1 * inertia}" ixz="0" iyz="0"'
    inertial = f'<origin xyz="{numbers(center)}"/><mass value="{mass}"/><inertia {moments}/>'
    return f'<link name="{name}"><inertial>{inertial}</inertial></link>'


def joint(name, parent, child, at, axis=(0, 1, 0), kind="revolute", rpy=(0, 0, 0), span=2.0, effort=200, more=""):
    ends = "" if kind == "continuous" else f'lower="{-span}" upper="{span}"'
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{numbers(at)}" rpy="{numbers(rpy)}"/><axis xyz="{numbers(axis)}"/>'
        f'<limit {ends} effort="{effort}" velocity="5"/>{more}</joint>'
    )


def write(folder, *parts):
    path = folder / "robot.urdf"
    path.write_text(f'<robot name="small">{"".join(parts)}</robot>')
    return str(path)


def random_task(folder, seed):
    """A scenario for a chain of random joints that is bolted down or stands on one sole, with a random goal."""
    rng = np.random.default_rng(seed)
    count, standing = int(rng.integers(2, 6)), bool(rng.integers(2))
    parts, start = [link("link0", 3.0, (0, 0, 0.03))], {}
    for index in range(1, count + 1):
        kind = rng.choice(["revolute", "continuous", "prismatic"], p=[0.6, 0.2, 0.2])
        axis, more = (
            rng.normal(size=3),
            f'<dynamics damping="{rng.choice([0, 0.3])}" friction="{rng.choice([0, 0.05])}"/>',
        )
        if index == 4 and rng.random() < 0.5:
            kind, more = "continuous", more + '<mimic joint="joint3" multiplier="-0.5" offset="0.1"/>'
        else:
            start[f"joint{index}"] = float(rng.uniform(-0.15, 0.15))
        at, span = rng.normal((0, 0, 0.2), 0.03), 0.2 if kind == "prismatic" else rng.uniform(0.6, 2.5)
        links = f"link{index - 1}", f"link{index}"
        effort, rpy = rng.choice([3, 60, 300], p=[0.1, 0.45, 0.45]), rng.normal(0, 0.1, 3)
        parts.append(joint(f"joint{index}", *links, at, axis / np.linalg.norm(axis), kind, rpy, span, effort, more))
        parts.append(link(links[1], rng.uniform(0.3, 2), rng.normal((0, 0, 0.1), 0.02)))
    axes = list(rng.permutation(["x", "y", "z"])[: rng.integers(1, min(count, 3) + 1)])
    scenario = {
        "robot": {"urdf": write(folder, *parts), "base": "floating" if standing else "fixed"},
        "start": {"joints": start},
        "output": {"link": f"link{count}", "position": [0, 0, 0.2], "axes": [str(axis) for axis in axes]},
        "goal": {"offset": rng.normal(0, 0.06, len(axes)).tolist()},
        "planner": {"samples": 600, "time_budget": 60},
    }
    if standing:
        size = rng.uniform(0.15, 0.5, 2).tolist()
        scenario["contacts"] = {"sole": {"link": "link0", "size": size, "friction": float(rng.uniform(0.2, 1))}}
    if count > 3 and rng.random() < 0.3:
        scenario["robot"]["locked"] = ["joint2"]
    if rng.random() < 0.4:
        scenario["planner"]["duration"] = float(rng.choice([0.15, 1.0, 2.0]))
    return scenario
