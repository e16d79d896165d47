"""A sweep that exports its motions. The cases run in this process, in place of on workers."""

import contextlib
import csv
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh

from contactreach_dart.cli import main
from contactreach_dart.sweep import study


@pytest.fixture
def planned(monkeypatch):
    """How many cases each run has planned."""
    counts = []

    def as_finished(function, cases):
        counts.append(len(cases))
        return enumerate(map(function, cases))

    engine = SimpleNamespace(as_finished=as_finished)
    monkeypatch.setattr(study, "open_engine", lambda *_: contextlib.nullcontext(engine))
    return counts


def test_validated_cases_get_a_file_and_only_those_that_lack_one_are_planned_again(tmp_path, planned):
    varied = ["keep_out=null", "goal.position=[0.4,0.4],[0.42,0.45],[0.4,9]", "planner.samples=300"]
    command = ["sweep", "draco", "--out", str(tmp_path), "--npz", "--rate", "100", *(f"--vary={v}" for v in varied)]

    def rows():
        assert main(command) == 0
        return list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))

    first = rows()
    assert [bool(row["motion"]) for row in first] == [True, True, False]
    for row, goal in zip(first, ([0.4, 0.4], [0.42, 0.45]), strict=False):
        motion = np.load(tmp_path / row["motion"])
        body = motion["link_poses"][-1, list(motion["link_names"]).index("body")]
        assert np.abs(body[[0, 2]] - goal).max() < 2e-3
        assert motion["time"][1] == 0.01
    (tmp_path / first[1]["motion"]).unlink()
    assert rows() == rows() == first
    assert planned == [3, 1]
    assert len(list((tmp_path / "motions").iterdir())) == 2


def test_a_sweep_varies_a_step_onto_terrain_whose_mesh_travels_with_the_case(tmp_path, planned):
    trimesh.creation.box(bounds=[[-0.5, -0.3, -0.1], [1, 0.3, 0]]).export(tmp_path / "stage.stl")
    varied = [
        f"terrain=[{{mesh: {{file: '{tmp_path / 'stage.stl'}'}}}}]",
        "ground=false",
        "steps.0.move={sole: {}},{sole: {offset: [3, 0, 0]}}",
        "goal={offset: [0.15, 0], joints: {base_pitch: 0}}",
    ]
    assert main(["sweep", "draco_hop", "--out", str(tmp_path), "--npz", *(f"--vary={v}" for v in varied)]) == 0
    near, far = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert (near["status"], far["status"]) == ("validated", "no_plan")
    assert far["constraint"] == "reach" and not far["motion"]
    motion = np.load(tmp_path / near["motion"])
    foot = motion["link_poses"][:, list(motion["link_names"]).index("foot")]
    assert foot[-1, 0] - foot[0, 0] > 0.05 and foot[-1, 2] == pytest.approx(foot[0, 2], abs=1e-3)
    assert motion["touching"][[0, -1]].all() and not motion["touching"].all()
