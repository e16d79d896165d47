"""Every key of a scenario. The loader and config/scenario.schema.json both follow this table."""

from __future__ import annotations

from dataclasses import replace

from .fields import Argument, Choice, Flag, Items, Key, Named, Number, Section, Text

MAX_JOINTS = 1000
MAX_CONTACTS = 64
MAX_SHAPES = 10_000  # keep-out regions, and obstacles
MAX_STEPS = 2000
MAX_VIAS = 100
MAX_SAMPLES = 10**8  # a hundred times the paper's
MAX_INPUT_SAMPLES = 10**7  # likewise
MAX_GRID_CELLS = 10**6  # in the whole grid
MAX_DURATION = 120.0  # s; every millisecond of it is kept in memory
MIN_DURATION = 0.01  # s; ten rows
FULL_TURN = 6.2832  # rad, rounded up as people type it
NO_LIMIT = 1e30  # URDFs and people write huge numbers for a limit that is not there

_NAME, _FILE = Text(), Text("a path")
_LENGTH = Number("m", positive=True)
_POINT = Items(Number("m"), 3, 3)
_OUTPUT_POINT = Items(Number("m"), 1, 3)
_RPY = Items(Number("rad", -FULL_TURN, FULL_TURN), 3, 3)
_JOINTS = Items(_NAME, 0, MAX_JOINTS, unique=True)
_BOUND = Number(positive=True, highest=NO_LIMIT)
_WHEN = Choice("auto", "always", "never")

_LIMITS = Section(
    {
        "position": Key(Items(Number("", -NO_LIMIT, NO_LIMIT), 2, 2), "The lowest and highest position, in rad or m."),
        "velocity": Key(_BOUND, "The highest speed, in rad/s or m/s."),
        "effort": Key(_BOUND, "The highest torque or force, in N m or N."),
        "power": Key(_BOUND, "The highest effort times speed, in W."),
    }
)
_PAYLOAD = Section(
    {
        "link": Key(_NAME, "The link that carries it.", True),
        "mass": Key(Number("kg", positive=True), "Its mass, in kg.", True),
        "position": Key(_POINT, "Where it is in the link's frame, in m."),
    }
)
_ROBOT = Section(
    {
        "urdf": Key(_FILE, "The URDF or xacro file: a path relative to this file, or package://NAME/PATH.", True),
        "packages": Key(Named(_FILE, 1000), "The folder of each package that cannot be found."),
        "base": Key(Choice("floating", "fixed"), "Whether the URDF's root link is floating or fixed."),
        "passive": Key(_JOINTS, "Joints with no motor."),
        "locked": Key(_JOINTS, "Joints held at their start value."),
        "limits": Key(Named(_LIMITS, MAX_JOINTS), "By joint, limits in place of the URDF's."),
        "self_collision": Key(Flag(), "Whether links must keep clear of each other."),
        "payloads": Key(Items(_PAYLOAD, 0, MAX_JOINTS), "Point masses that links carry."),
        "arguments": Key(Named(Argument(), 1000), "A xacro file's arguments, by name."),
        "feet": Key(Choice("shapes", "declared"), "'declared' skips the replay on the URDF's own collision shapes."),
    }
)
_CONTACT = Section(
    {
        "link": Key(_NAME, "The link that touches the support.", True),
        "position": Key(_POINT, "The contact's centre in the link's frame, in m."),
        "size": Key(Items(_LENGTH, 2, 2), "A rectangle's full length and width, in m; without it, a point contact."),
        "rpy": Key(_RPY, "A rectangle's frame in the link's, as roll, pitch and yaw; z points into the robot."),
        "normal": Key(Items(Number(), 3, 3), "A point contact's support normal, in the world."),
        "friction": Key(Number(positive=True, highest=100), "The coefficient of friction, such as 0.7.", True),
        "radius": Key(_LENGTH, "That of a ball around a point contact, in m; its support is that much lower."),
        "touching": Key(Flag(), "False for a contact that is free at the start."),
    },
    excludes={"normal": "size", "radius": "size"},
)
_BASE = Section(
    {
        "position": Key(_POINT, "The root link's origin in the world, in m."),
        "rpy": Key(_RPY, "The root link's roll, pitch and yaw."),
    }
)
_START = Section(
    {
        "joints": Key(Named(Number(), MAX_JOINTS), "Positions by joint, in rad or m; the others are 0."),
        "base": Key(_BASE, "The pose of a floating base."),
    }
)
_OUTPUT = Section(
    {
        "link": Key(_NAME, "The link that carries the point."),
        "position": Key(_POINT, "The point in the link's frame, in m."),
        "center_of_mass": Key(Flag(), "True for the centre of mass, in place of a link."),
        "axes": Key(Items(Choice("x", "y", "z"), 1, 3, unique=True), "The world axes that count."),
    }
)
_ANGLE = Number("rad", highest=FULL_TURN, positive=True)
_TIME = Number("s", MIN_DURATION, MAX_DURATION, positive=True)
_ORIENTATION = {
    "rpy": Key(_RPY, "The link's roll, pitch and yaw in the world."),
    "turn": Key(_RPY, "The same, as a turn about the world's axes from the start."),
}
_EITHER = (("position", "offset"), ("rpy", "turn"))
_LINK_GOAL = Section(
    {
        "point": Key(_POINT, "The point in the link's frame, in m."),
        "position": Key(_POINT, "Where that point must be in the world, in m."),
        "offset": Key(_POINT, "The same, counted from where it starts."),
        **_ORIENTATION,
    },
    any_of=("position", "offset", "rpy", "turn"),
    either=_EITHER,
)
_GOAL = Section(
    {
        "position": Key(_OUTPUT_POINT, "Where the output must be, in m: a value for each output axis."),
        "offset": Key(_OUTPUT_POINT, "The same, counted from the output at the start."),
        **_ORIENTATION,
        "links": Key(Named(_LINK_GOAL, MAX_JOINTS), "By link, where further links must be."),
        "joints": Key(Named(Number(), MAX_JOINTS), "By joint, its position in rad or m."),
        "tolerance": Key(_LENGTH, "How far from its goal a point may be, in m."),
        "angle_tolerance": Key(_ANGLE, "The same for orientations and joints, in rad."),
    },
    any_of=("position", "offset", "rpy", "turn", "links", "joints"),
    either=_EITHER,
)
_STOP = Key(Number("s", 0, MAX_DURATION), "For how long it is held at rest, in s; without it, it is passed.")
_VIA = replace(_GOAL, keys={**_GOAL.keys, "stop": _STOP})
_LANDING = Section(
    {
        "position": Key(_POINT, "Where the contact's centre lands in the world, in m."),
        "offset": Key(_POINT, "The same, counted from where it last landed or started."),
        "turn": Key(_RPY, "A rectangle's turn about the world's axes, from how it last landed or started."),
        "normal": Key(Items(Number(), 3, 3), "The normal of the support that a point lands on."),
    },
    either=_EITHER[:1],
)
_STEP = Section(
    {
        "move": Key(Named(_LANDING, MAX_CONTACTS), "By contact, where it lands; {} lets the planner pick."),
        "lift": Key(Items(_NAME, 0, MAX_CONTACTS, unique=True), "Contacts that stay up until a later move."),
        "duration": Key(_TIME, "For how long these contacts are in the air together, in s."),
    },
    any_of=("move", "lift"),
)

_RADIUS = Key(_LENGTH, "The radius, in m.", True)
_REGION_CENTER = Key(_OUTPUT_POINT, "The centre, in m: a value for each output axis.", True)
_REGION_SIZE = Key(Items(_LENGTH, 1, 3), "The full size along each output axis, in m.", True)
_REGIONS = {
    "box": Key(Section({"center": _REGION_CENTER, "size": _REGION_SIZE}), "A box along the output axes."),
    "sphere": Key(Section({"center": _REGION_CENTER, "radius": _RADIUS}), "A ball."),
}

_CENTER = Key(_POINT, "The centre in the world, in m.", True)
_SIZE = Key(Items(_LENGTH, 3, 3), "The full size along its own axes, in m.", True)
_HEIGHT = Key(_LENGTH, "The full length along its own z axis, in m.", True)
_TURN = Key(_RPY, "Its roll, pitch and yaw.")
_FROM_FILE = {
    "file": Key(_FILE, "A path relative to this file, or package://NAME/PATH.", True),
    "center": Key(_POINT, "Where the file's origin lies in the world, in m."),
    "rpy": _TURN,
}
_SCALE = Key(Items(Number(positive=True), 3, 3, spread=True), "One factor, or one for each axis; 0.001 for mm.")
_OBSTACLES = {
    "box": Key(Section({"center": _CENTER, "size": _SIZE, "rpy": _TURN}), "A solid box."),
    "sphere": Key(Section({"center": _CENTER, "radius": _RADIUS}), "A solid ball."),
    "cylinder": Key(Section({"center": _CENTER, "radius": _RADIUS, "length": _HEIGHT, "rpy": _TURN}), "A cylinder."),
    "mesh": Key(Section({**_FROM_FILE, "scale": _SCALE}), "A triangle mesh."),
    "points": Key(Section({**_FROM_FILE, "radius": _RADIUS}), "A point cloud, with a ball around each point."),
}

_PLANNER = Section(
    {
        "duration": Key(_TIME, "The motion's duration, in s."),
        "seed": Key(Number("", 0, 2**32 - 1, whole=True), "The seed of every random draw."),
        "samples": Key(Number("", 1, MAX_SAMPLES, whole=True), "How many states are drawn."),
        "input_samples": Key(Number("", 1, MAX_INPUT_SAMPLES, whole=True), "Inputs drawn at each step of a reach."),
        "position_variance": Key(Number(positive=True), "The variance of the drawn positions around the start."),
        "velocity_variance": Key(Number(positive=True), "The variance of the drawn velocities."),
        "cells": Key(Number("", 2, 1000, whole=True), "Cells along the longest axis of the first grid."),
        "margin": Key(Number("", 0, 0.9), "The share of each cone and motor limit left unused."),
        "clearance": Key(Number("m", 0, 10), "The distance that links keep from obstacles and each other, in m."),
        "time_budget": Key(Number("s", positive=True), "The time after which the search gives up, in s."),
        "solver": Key(Choice("sqp", "ipopt"), "The solver of the nonlinear programs."),
        "route": Key(Choice("auto", "never"), "Whether the POMDP chooses a route."),
        "reach": Key(_WHEN, "When reachable sets give the first guess."),
        "pace": Key(Choice("brisk", "gentle"), "How fast a motion is whose duration is not given."),
    }
)

SCENARIO = Section(
    {
        "robot": Key(_ROBOT, "The robot, such as {urdf: robot.urdf}.", True),
        "contacts": Key(Named(_CONTACT, MAX_CONTACTS), "By name, the contacts that the robot can stand or lean on."),
        "start": Key(_START, "The pose at rest from which the motion begins."),
        "output": Key(_OUTPUT, "The point of which goal.position and keep_out speak, such as {link: hand}."),
        "goal": Key(_GOAL, "Where the robot must come to rest, such as {offset: [0, 0, 0.1]}.", True),
        "via": Key(Items(_VIA, 0, MAX_VIAS), "Goals to meet on the way, in order."),
        "keep_level": Key(Named(_ANGLE, MAX_JOINTS), "By link, how far it may tilt from its start, in rad."),
        "steps": Key(Items(_STEP, 0, MAX_STEPS), "Which contacts lift and land, in order."),
        "gait": Key(Choice("auto", "walk", "trot"), "In place of steps, lets the planner find them."),
        "keep_out": Key(Items(Section(_REGIONS, tuple(_REGIONS)), 0, MAX_SHAPES), "Regions that the output avoids."),
        "obstacles": Key(Items(Section(_OBSTACLES, tuple(_OBSTACLES)), 0, MAX_SHAPES), "Solids no link may touch."),
        "terrain": Key(Items(Section(_OBSTACLES, tuple(_OBSTACLES)), 0, MAX_SHAPES), "Solids to stand on."),
        "ground": Key(Flag(Number("m")), "True for ground at the lowest contact that faces up, false, or a height."),
        "planner": Key(_PLANNER, "Settings, all optional."),
    }
)
