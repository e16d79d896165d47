import re
import shlex
import subprocess
import sys
from dataclasses import fields, replace
from html.parser import HTMLParser

import numpy as np
import pytest
from shown_plans import errand, flawless, hop, repeated

import contactreach_dart as cr
from contactreach_dart.errors import Advice, Diagnosis
from contactreach_dart.evidence import Evidence
from contactreach_dart.planning.plan import Margin
from contactreach_dart.results.report import render_plan, render_refusal, steps
from contactreach_dart.results.report.facts import robot_facts
from contactreach_dart.results.report.motion import JOINTS_SHOWN
from contactreach_dart.results.report.space import OutputFigure
from contactreach_dart.results.report.view import embed, library
from contactreach_dart.scenario.changes import parse_changes
from contactreach_dart.scenario.spec import Box, Output, Sphere
from contactreach_dart.simulation.result import OwnFeet

HOSTILE = "<b>x</b>"
OPTIONAL_EVIDENCE = [field.name for field in fields(Evidence) if field.default is None]


class Page(HTMLParser):
    """Each piece of text, with the tags around it."""

    def __init__(self, html):
        super().__init__()
        self.open, self.tags, self.attributes, self.pieces = [], set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}
        self.open += [] if tag in ("meta", "input") else [tag]

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.pieces.append((tuple(self.open), data.replace("\N{NO-BREAK SPACE}", " ")))

    def texts(self, *inside, outside=None):
        return [text for tags, text in self.pieces if set(inside) <= set(tags) and outside not in tags]

    @property
    def charts(self):
        return self.texts("svg", "title")


@pytest.fixture(scope="module")
def draco(draco_plan):
    return draco_plan, cr.replay(draco_plan)


@pytest.fixture(scope="module")
def hostile_report(draco):
    """The link of both the contact and the output is called <b>x</b>, and so is all else that a user names."""
    plan, replay = draco
    xml = re.sub('"(foot|knee|draco)"', '"&lt;b&gt;x&lt;/b&gt;"', plan.robot.xml)
    contacts = (replace(plan.scenario.contacts[0], name=HOSTILE, link=HOSTILE),)
    output = replace(plan.scenario.output, link=HOSTILE)
    plan = replace(
        plan,
        scenario=replace(plan.scenario, contacts=contacts, output=output, file="<i>.yaml"),
        robot=replace(plan.robot, xml=xml, warnings=(f"{HOSTILE} has no mesh",)),
        joint_names=tuple(HOSTILE if name == "knee" else name for name in plan.joint_names),
        wrenches={HOSTILE: plan.wrenches["sole"]},
        margins=(Margin(HOSTILE, HOSTILE, 1.0, HOSTILE, 0.0),),
        evidence=replace(plan.evidence, notes=[HOSTILE], timings={HOSTILE: 1.0}, sample_counts={HOSTILE: 1}),
    )
    return render_plan(plan, replace(replay, passed=False, reason=HOSTILE, wrenches={HOSTILE: replay.wrenches["sole"]}))


def full_evidence(dimensions):
    random, ones = np.random.default_rng(0), np.ones(dimensions)
    cloud = random.normal(size=(50, dimensions))
    return Evidence(
        start=0 * ones,
        goal=ones,
        sample_outputs=cloud,
        sample_usable=cloud[:, 0] > 0,
        ellipsoid_mean=0 * ones,
        ellipsoid_shape=np.eye(dimensions),
        grid_origin=-ones,
        grid_step=0.5,
        grid_open=random.random((4,) * dimensions) < 0.7,
        route=np.linspace(0 * ones, ones, 4),
        reach_outputs=cloud,
        reach_times=random.random(50),
    )


def with_axes(plan, replay, axes):
    """The same motion, as if its output had these axes."""
    columns, ones = np.arange(len(axes)) % 2, (1.0,) * len(axes)
    solids = {"keep_out": (Box(ones, ones), Sphere(ones, 0.1)), "obstacles": (Sphere((0, 0, 0), 0.2),)}
    goal = replace(plan.scenario.goal, position=ones)
    scenario = replace(plan.scenario, output=Output(None, axes=axes), goal=goal, **solids)
    plan = replace(plan, scenario=scenario, output=plan.output[:, columns], evidence=full_evidence(len(axes)))
    return plan, replace(replay, output=replay.output[:, columns])


def test_the_verdict_comes_first_then_the_motion_the_margins_and_the_figures(draco):
    page = Page(render_plan(*with_axes(*draco, (0, 2))))
    assert page.texts("h1") == ["Validated"]
    assert page.texts("h2")[:7] == ["Motion", "Goals", "Margins", "Output path", "Search", "Joints", "Contacts"]
    expected = {"Samples", "Grid and route", "Reachable sets", "Path", "knee", "Force x", "Force z", "Moment y"}
    assert expected <= set(page.charts)
    assert "Force y" not in page.charts
    peak = np.abs(draco[0].effort[:, draco[0].joint_names.index("knee")]).max()
    assert f"Effort up to {peak:.3g} of 1000 N m" in page.charts


def test_the_report_refers_to_nothing_outside_itself(draco):
    html = render_plan(*draco)
    page = Page(html)
    assert not page.tags & {"link", "img", "iframe", "image"}
    assert not page.attributes & {"src", "href"}
    assert not re.search(r"url\(|@import", "".join(page.texts("style")))
    assert "default-src &#x27;none&#x27;" in html


def test_the_tightest_share_leads_whatever_its_unit(draco):
    margins = (
        Margin("drift", "sole", 1e-6, "m", 0.0),
        Margin("position", "hip", 0.25, "rad", 0.0),  # half of 0.5 rad
        Margin("effort", "hip", 900.0, "N m", 0.0),
        Margin("effort", "knee", 20.0, "N m", 0.0),  # 2% of 1000 N m
        Margin("custom", "mine", -1.0, "", 0.0),
    )
    page = Page(render_plan(replace(draco[0], margins=margins), draco[1]))
    assert page.texts("summary", "b") == ["Your constraint", "Joint effort", "Joint position", "Contact drift"]
    assert [text for text in page.texts("summary") if text.endswith("%")] == ["2%", "50%"]
    assert "900 N m" in page.texts("details", outside="summary")


def test_a_humanoid_shows_a_few_joints_and_folds_the_others_away(planned):
    plan = planned("humanoid")
    html = render_plan(plan, cr.replay(plan))
    page = Page(html)
    assert len(set(page.texts("svg", "title", outside="details")) & set(plan.joint_names)) == JOINTS_SHOWN
    assert set(plan.joint_names) <= {title.split()[0] for title in page.charts}
    assert sum(bool(re.fullmatch(r"\d+\.\d{3} s", text)) for text in page.texts("details")) == len(plan.margins)
    assert len(html) < 4e6


def test_a_robot_with_no_contact_has_no_forces(draco):
    plan = replace(draco[0], scenario=replace(draco[0].scenario, contacts=()), wrenches={})
    page = Page(render_plan(plan, replace(draco[1], wrenches={}, own_feet=None)))
    assert "Contacts" not in page.texts("h2")
    assert page.texts("dt") == ["Duration", "Goal error"]


@pytest.mark.parametrize(("axes", "views"), [((2,), 1), ((2, 0), 1), ((0, 1, 2), 3)])
def test_outputs_of_any_dimension_are_drawn_with_their_regions(draco, axes, views):
    page = Page(render_plan(*with_axes(*draco, axes)))
    for figure in ("Samples", "Grid and route", "Reachable sets", "Path"):
        assert sum(title.startswith(figure) for title in page.charts) == views
    assert {"keep out", "obstacle", "ellipsoid", "route"} <= set(page.texts("svg"))


@pytest.mark.parametrize("missing", [*([name] for name in OPTIONAL_EVIDENCE), OPTIONAL_EVIDENCE])
def test_any_evidence_may_be_missing(draco, missing):
    plan, replay = with_axes(*draco, (0, 2))
    page = Page(render_plan(replace(plan, evidence=replace(plan.evidence, **dict.fromkeys(missing))), replay))
    assert ("Search" in page.texts("h2")) == (len(missing) == 1)
    assert ("Reachable sets" in page.charts) == (not {"reach_outputs", "reach_times"} & set(missing))


def test_evidence_may_hold_no_points(draco):
    plan, replay = with_axes(*draco, (0, 2))
    names = ("sample_outputs", "sample_usable", "route", "reach_outputs", "reach_times")
    evidence = replace(plan.evidence, **{name: getattr(plan.evidence, name)[:0] for name in names})
    page = Page(render_plan(replace(plan, evidence=evidence), replay))
    assert "ellipsoid" in page.texts("svg")
    assert not {"route", "can rest", "Reachable sets"} & set(page.texts("svg"))


@pytest.mark.parametrize("rows", [1, 40])
def test_a_replay_that_blew_up_says_why(draco, rows):
    plan, replay = draco
    cut = {name: getattr(replay, name)[:rows].copy() for name in ("time", "coordinates", "output", "effort")}
    wrench = replay.wrenches["sole"][:rows].copy()
    cut["output"][-1] = wrench[-1] = np.nan
    broken = replace(replay, passed=False, reason="It fell.", slip=np.nan, force_rms=np.inf, **cut)
    html = render_plan(plan, replace(broken, wrenches={"sole": wrench}))
    assert Page(html).texts("header")[1:3] == ["Replay failed", "It fell."]
    assert not re.search(r"\bnan\b", re.sub("<script.*?</script>", "", html, flags=re.DOTALL))


def test_names_show_as_text(hostile_report):
    page = Page(hostile_report)
    assert HOSTILE not in hostile_report
    assert "<i>.yaml" not in hostile_report
    assert any(f"on the link '{HOSTILE}'" in text for text in page.texts("p"))
    assert HOSTILE in page.charts


def test_steps_have_a_chart_of_who_touches_when_and_a_list_of_landings(draco):
    plan = hop()
    html = render_plan(plan, flawless(plan))
    page, (_, landing) = Page(html), plan.footholds
    assert page.texts("h2")[:2] == ["Motion", "Steps"]
    assert "The motion has 1 step, and the robot is in flight for 0.200 s" in "".join(page.texts("p"))
    assert page.texts("details", "td")[:3] == ["sole", f"{landing.start:.3f} s", f"{plan.duration:.3f} s"]
    assert "foothold" in page.texts("svg")
    (chart,) = steps._schedule(plan, flawless(plan), robot_facts(plan))
    planned, simulated = (mark.points[:, :2, 0] for mark in chart.marks if mark.kind == "area")
    assert planned == pytest.approx(np.array([(stay.start, stay.end) for stay in plan.footholds]), abs=1.5e-3)
    assert simulated == pytest.approx(planned, abs=0.02)
    assert "Steps" not in Page(render_plan(*draco)).texts("h2")


def test_every_part_of_every_goal_has_a_line_and_a_level_link_has_a_chart():
    plan, replay = errand(), flawless(errand())
    coordinates = replay.coordinates.copy()
    coordinates[-1, 4] += 0.015
    page = Page(render_plan(plan, replace(replay, coordinates=coordinates)))
    lines = np.reshape(page.texts("td")[:24], (4, 6))
    assert lines[:, 0].tolist() == ["via[0]", "goal", "goal.turn", "goal.joints.wrist_2_joint"]
    assert lines[:, 3].tolist() == ["1 mm", "1 mm", "0.02 rad", "0.02 rad"]
    assert lines[3, [1, 2, 5]].tolist() == ["joint \N{MINUS SIGN}1.57 rad", f"{plan.duration:.3f} s", "0.015 rad"]
    assert float(lines[0, 2].split()[0]) < plan.duration
    assert {"Tilt of tool0"} <= set(page.charts)
    assert "via" in page.texts("svg")


def test_a_replanned_motion_shows_its_via_where_the_scenario_has_it(monkeypatch):
    plan, marked = cr.Planner(errand().scenario).plan(start=errand().at(0.1)), []
    monkeypatch.setattr(OutputFigure, "marker", lambda _, point, *style: marked.append((style[2], point)))
    assert "via[0]" in Page(render_plan(plan, flawless(plan))).texts("td")
    assert dict(marked)["start"] == pytest.approx(errand().output[100], abs=1e-6)
    assert dict(marked)["via"] == pytest.approx(errand().output[0] + (0, 0, 0.1), abs=1e-4)


def test_the_share_of_a_goal_is_of_its_own_tolerance():
    margins = Margin("goal", "goal.turn", 0.01, "rad", 0.0), Margin("keep_level", "keep_level.tool0", 0.05, "rad", 0.0)
    page = Page(render_plan(replace(errand(), margins=margins), flawless(errand())))
    assert page.texts("summary", "b") == ["Kept level", "Goal"]
    assert [text for text in page.texts("summary") if text.endswith("%")] == ["25%", "50%"]


def test_the_verdict_tells_how_the_robot_fared_on_its_own_feet(draco):
    plan, replay = draco
    page = Page(render_plan(plan, replace(replay, own_feet=OwnFeet(False, 0.031), notes=("A wall was left out.",))))
    assert (page.texts("dt")[-1], page.texts("dd")[-1]) == ("On its own feet", "Fails, 31 mm off")
    assert "A wall was left out." in page.texts("li")
    assert "own" not in "".join(Page(render_plan(plan, replace(replay, own_feet=None))).texts("header"))


def test_the_report_of_two_minutes_stays_small():
    plan = repeated(hop(), round(120 / hop().duration))
    html = render_plan(plan, flawless(plan))
    assert len(html) < 2e6
    assert Page(html).charts.count("Who touches when") in (4, 5)


def test_without_the_library_the_report_says_what_to_install(draco, monkeypatch):
    monkeypatch.setattr(library, "LAST", "a line that another release lacks")
    monkeypatch.setattr(embed, "three_js", library.three_js.__wrapped__)
    page = Page(render_plan(*draco))
    assert "script" not in page.tags
    assert "pip install 'trimesh>=5,<6'" in "".join(page.texts("p"))
    assert "Margins" in page.texts("h2")


@pytest.mark.parametrize(
    ("changes", "kind", "subject"),
    [
        ({"steps.0.move.sole.offset": [3, 0, 0], "robot.limits.base_x.position": [-1, 1]}, "Out of reach", "steps[0]"),
        ({"steps": None, "robot.payloads": [{"link": "body", "mass": 5e3}]}, "Payload too heavy", "robot.payloads[0]"),
    ],
)
def test_a_real_refusal_names_its_kind_and_shows_the_task(changes, kind, subject):
    scenario = cr.load_scenario(hop().scenario, changes | {"planner.samples": 200})
    with pytest.raises(cr.NoPlanError) as refusal:
        cr.Planner(scenario).plan()
    page = Page(render_refusal(scenario, refusal.value))
    assert page.texts("dd")[:2] == [kind, subject]
    assert "at fault" in page.texts("label")


def test_a_refusal_shows_its_diagnosis_its_advice_and_the_goal(draco):
    advice = Advice("Aim lower.", {"goal.position": np.array([0.5, 0.25])}), Advice(HOSTILE, {})
    diagnosis = Diagnosis("ruled_out", "effort", HOSTILE, 12.345, "N m", f"{HOSTILE} is too weak.", advice)
    html = render_refusal(draco[0].scenario, cr.NoPlanError(diagnosis, full_evidence(2)))
    page = Page(html)
    assert page.texts("h1") == ["No plan: ruled out"]
    assert page.texts("dd") == ["Joint effort", HOSTILE, "12.3 N m"]
    assert page.texts("li") == ["Aim lower.", "--set 'goal.position=[0.5, 0.25]'", HOSTILE]
    assert {"goal", "advised goal", "can rest"} <= set(page.texts("svg"))
    assert HOSTILE not in html


@pytest.mark.parametrize(("reason", "shown"), [("the knee", "The knee"), ("knee is", "knee is"), ("a_b is", "a_b is")])
def test_a_reason_gets_a_capital_but_a_name_does_not(draco, reason, shown):
    refusal = cr.NoPlanError(Diagnosis("ruled_out", "effort", "knee", None, "", reason))
    assert shown in Page(render_refusal(draco[0].scenario, refusal)).texts("header")


def test_a_refusal_needs_neither_evidence_nor_an_amount(draco):
    page = Page(render_refusal(draco[0].scenario, cr.NoPlanError(Diagnosis("gave_up", "time", "", None, "", "Late."))))
    assert page.texts("h1") == ["No plan: the search gave up"]
    assert page.texts("dt") == ["Constraint"]
    assert not page.charts


def test_advised_flags_come_through_a_shell_unchanged(draco):
    changes = {"contacts.it's $HOME; a *.friction": np.float64(0.75), "keep_out.0": None, "planner.duration": 2}
    diagnosis = Diagnosis("gave_up", "friction", "", None, "", "", (Advice("", changes),))
    (flags,) = Page(render_refusal(draco[0].scenario, cr.NoPlanError(diagnosis))).texts("pre")
    echo = shlex.join([sys.executable, "-c", "import sys; print(*sys.argv[1:], sep='\\n')"])
    words = subprocess.run(f"{echo} {flags}", shell=True, capture_output=True, text=True).stdout.splitlines()
    assert words[::2] == ["--set"] * 3
    assert list(parse_changes(words[1::2]).items()) == [(k, v and str(v)) for k, v in changes.items()]
