import json

import pytest

import contactreach_dart as cr
from contactreach_dart.cli import main


@pytest.fixture
def init(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(robot, out="out/scenario.yaml", name="robot.urdf", arguments=()):
        if robot.startswith("<"):
            (tmp_path / name).write_text(robot, encoding="utf-8")
        assert main(["init", name if robot.startswith("<") else robot, *arguments, "--out", out, "--json"]) == 0
        return cr.load_scenario(tmp_path / out), " ".join(json.loads(capsys.readouterr().out)["guesses"])

    return run
