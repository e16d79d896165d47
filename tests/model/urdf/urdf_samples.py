"""A small arm whose text the tests change, and ways to load it."""

from pathlib import Path

import numpy as np

from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import load_description

INERTIA = '<inertia ixx="0.02" iyy="0.03" izz="0.04" ixy="0.001" ixz="0" iyz="0"/>'
ARM = f"""<?xml version="1.0"?>
<robot name="arm">
  <link name="base">
    <inertial><mass value="4"/>{INERTIA}</inertial>
  </link>
  <link name="upper">
    <inertial><origin xyz="0.1 0 0" rpy="0.3 0.2 0.1"/>
      <mass value="1.5"/>
      <inertia ixx="0.01" iyy="0.02" izz="0.025" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><geometry><box size="0.2 0.1 0.1"/></geometry></collision>
    <visual><geometry><sphere radius="0.1"/></geometry></visual>
  </link>
  <link name="lower"><inertial><origin xyz="0.2 0.1 0"/><mass value="0.5"/>{INERTIA}</inertial></link>
  <link name="tool"/>
  <joint name="shoulder" type="revolute"><parent link="base"/><child link="upper"/>
    <origin xyz="0 0 0.3" rpy="0 0.4 0"/>
    <axis xyz="0 2 0"/>
    <limit lower="-1" upper="2" effort="30" velocity="3"/>
    <dynamics damping="0.2" friction="0.1"/>
  </joint>
  <joint name="elbow" type="continuous"><parent link="upper"/><child link="lower"/><origin xyz="0.3 0 0"/></joint>
  <joint name="mount" type="fixed"><parent link="lower"/><child link="tool"/><origin xyz="0.25 0 0"/></joint>
</robot>
"""
BOX, BALL = '<box size="0.2 0.1 0.1"/>', '<sphere radius="0.1"/>'
WEDGE = "v 0 0 0\nv 0.1 0 0\nv 0 0.2 0\nv 0 0 0.3\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n"


def changed(old, new, text=ARM):
    assert old in text
    return text.replace(old, new, 1)


def added(elements, text=ARM):
    return changed("</robot>", f"{elements}\n</robot>", text)


def joint(name, parent, child, kind="fixed", inside=""):
    return f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{inside}</joint>'


def load(folder, content=ARM, name="arm.urdf", packages=None, arguments=None):
    path = Path(folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_description(name, Path(folder), packages or {}, arguments)


def build(folder, content=ARM, floating=False, visuals=False):
    return build_skeleton(load(folder, content), floating, visuals)


def shapes(skeleton, link="upper"):
    return [node.getShape() for node in skeleton.getBodyNode(link).getShapeNodes()]


def world_transform(skeleton, link):
    return np.array(skeleton.getBodyNode(link).getWorldTransform().matrix())
