"""A sweep that exports its motions. The cases run in this process, in place of on workers."""

import contextlib
import csv
from types import SimpleNamespace

import numpy as np

from contactreach_dart.cli import main
from contactreach_dart.sweep import study


def test_validated_cases_get_a_file_and_only_those_that_lack_one_are_planned_again(tmp_path, monkeypatch):
    planned = []

    def as_finished(function, cases):
        planned.append(len(cases))
        return enumerate(map(function, cases))

    engine = SimpleNamespace(as_finished=as_finished)
    monkeypatch.setattr(study, "open_engine", lambda *_: contextlib.nullcontext(engine))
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
