import sys

import pytest
from urdf_samples import ARM, changed, load

from contactreach_dart.errors import InputError, PrerequisiteError
from contactreach_dart.model.skeleton import build_skeleton

OPENING = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">\n'
MACROS = f"""{OPENING}<xacro:macro name="part" params="name mass">
<link name="${{name}}"><inertial><mass value="${{2 * mass}}"/><inertia ixx="1" iyy="1" izz="1"/></inertial></link>
</xacro:macro></robot>"""


def calling(include, mass="$(arg mass)"):
    return f"""{OPENING}<xacro:arg name="mass" default="1.25"/><xacro:include filename="{include}"/>
<xacro:part name="tête" mass="{mass}"/></robot>"""


@pytest.fixture
def load_xacro(tmp_path):
    def load_with(text, macros=MACROS, **arguments):
        (tmp_path / "parts").mkdir(exist_ok=True)
        (tmp_path / "parts/macros.xacro").write_bytes(macros.encode("utf-16"))
        return load(tmp_path, text, "robot/r.urdf.xacro", {"kit": "parts"}, arguments)

    return load_with


@pytest.mark.parametrize("include", ["$(find kit)/macros.xacro", "$(find parts)/macros.xacro", "../parts/macros.xacro"])
def test_includes_macros_and_arguments_are_expanded(load_xacro, include):
    assert build_skeleton(load_xacro(calling(include)), True).getBodyNode("tête").getMass() == 2.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (calling("$(find absent)/macros.xacro"), "robot.packages"),
        (calling("absent.xacro"), "absent.xacro"),
        (calling("r.urdf.xacro"), "recursion"),
        (calling("../parts/macros.xacro", "${typo}"), "typo"),
        (calling("../parts/macros.xacro", "-1"), "r.urdf.xacro: link 'tête' <mass>"),
    ],
    ids=["package", "file", "endless", "property", "value"],
)
def test_a_fault_is_refused_by_name(load_xacro, capfd, text, words):
    with pytest.raises(InputError, match=words):
        load_xacro(text)
    assert capfd.readouterr() == ("", "")


def test_a_warning_and_its_place_count_once(load_xacro):
    macros = MACROS.replace("<link ", '<xacro:property name="e" value="1"/><link ')
    (warning,) = [each for each in load_xacro(calling("../parts/macros.xacro"), macros).warnings if "xacro" in each]
    assert "redefining global symbol: e; when instantiating macro: part" in warning


def test_a_malformed_include_is_named_with_its_line(load_xacro):
    with pytest.raises(InputError, match=r"macros\.xacro:4"):
        load_xacro(calling("../parts/macros.xacro"), MACROS.replace("</link>", ""))


def test_only_real_xacro_needs_the_library(load_xacro, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xacrodoc", None)
    assert load(tmp_path, changed('<robot name="arm"', '<robot name="arm" xmlns:xacro="x"')) == load(tmp_path)
    with pytest.raises(PrerequisiteError, match="xacrodoc"):
        load_xacro(calling("../parts/macros.xacro"))


def test_an_argument_replaces_its_default(load_xacro):
    description = load_xacro(calling("../parts/macros.xacro"), mass="4")
    assert build_skeleton(description, True).getMass() == 8


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (calling("../parts/macros.xacro"), {"mas": "4"}, "Nothing uses 'mas'. Did you mean 'mass'"),
        (calling("../parts/macros.xacro", "$(arg load)"), {}, "argument load. Give it as NAME:=VALUE"),
        (ARM, {"mass": "4"}, "is not xacro"),
    ],
    ids=["misspelt", "needed", "plain URDF"],
)
def test_a_wrong_or_missing_argument_is_refused(load_xacro, text, arguments, words):
    with pytest.raises(InputError, match=words):
        load_xacro(text, **arguments)
