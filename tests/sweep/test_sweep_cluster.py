"""A sweep against a scheduler and workers that are started apart from it."""

import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import pytest

from contactreach_dart import load_scenario, workflow
from contactreach_dart.scenario import scenario_to_dict
from contactreach_dart.scenario.paths import data_folder
from contactreach_dart.sweep.case import summarise
from contactreach_dart.sweep.table import format_table

GOALS = ["[0.42, 0.4]", "[0.5, 3.0]", "[0.45, 0.5]", "[0.47, 0.45]", "[0.4, 0.42]", "[0.43, 0.45]"]
FRICTIONS = ["0.3"]
VARY = [f"--vary=goal.position={','.join(GOALS)}", f"--vary=contacts.sole.friction={','.join(FRICTIONS)}"]
PATIENCE = 300  # s after which a process is killed, so that a fault fails the test instead of hanging it
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def launch(tmp_path):
    """Starts Python processes, and ends them after the test."""
    started = []

    def start(*words, **options):
        environment = os.environ | {"TMPDIR": str(tmp_path), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        started.append(
            subprocess.Popen([sys.executable, *map(str, words)], cwd=tmp_path, env=environment, text=True, **options)
        )
        return started[-1]

    def end_all():
        for process in started:
            process.kill()
            process.wait()

    watchdog = threading.Timer(PATIENCE, end_all)
    watchdog.start()
    yield start
    watchdog.cancel()
    end_all()


@pytest.fixture
def scheduler(launch, tmp_path):
    """A scheduler's process and its address."""
    contact = tmp_path / "scheduler.json"
    process = launch("-m", "dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", contact)
    while not (contact.exists() and contact.read_text().rstrip().endswith("}")):
        assert process.poll() is None
        time.sleep(0.05)
    return process, json.loads(contact.read_text())["address"]


def write_study(folder):
    folder.mkdir()
    shutil.copy(data_folder("urdf") / "draco.urdf", folder / "leg.urdf")
    scenario = load_scenario("draco", {"robot.urdf": "leg.urdf", "keep_out": []})
    (folder / "study.yaml").write_text(json.dumps(scenario_to_dict(scenario)))
    return folder / "study.yaml"


def read_until(process, words):
    lines = []
    while not lines or words not in lines[-1]:
        lines.append(process.stderr.readline())
        assert lines[-1], f"it ended without saying {words!r}: {''.join(lines)}"


def read_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def serial_rows(study):
    settings = [{"goal.position": goal, "contacts.sole.friction": mu} for goal in GOALS for mu in FRICTIONS]
    scenarios = [load_scenario(study, {key: json.loads(text) for key, text in each.items()}) for each in settings]
    rows = [each | summarise(workflow.run(scenario)) for each, scenario in zip(settings, scenarios, strict=True)]
    return read_rows(format_table(list(settings[0]), rows))


def test_a_sweep_outlives_an_interrupt_and_a_worker_and_gives_the_rows_of_a_serial_run(launch, scheduler, tmp_path):
    _, address = scheduler
    study = write_study(tmp_path / "client")
    expected = serial_rows(study)

    def sweep():
        # A test run in the background inherits an ignored SIGINT; a terminal does not.
        command = (
            "import signal, runpy; signal.signal(2, signal.default_int_handler); runpy.run_module('contactreach_dart')"
        )
        return launch(
            "-c", command, "sweep", study, *VARY, "--scheduler", address, "--out", "out", stderr=subprocess.PIPE
        )

    first = sweep()
    read_until(first, "Waiting for a worker")
    shutil.rmtree(study.parent)  # the workers never see the client's files
    workers = [launch("-m", "dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny") for _ in range(2)]
    read_until(first, "[1/6]")
    first.send_signal(signal.SIGINT)
    assert "Traceback" not in first.stderr.read()
    assert first.wait() == 130
    kept = read_rows((tmp_path / "out" / "results.csv").read_text())
    assert 1 <= len(kept) < 4 and all(row in expected for row in kept)

    write_study(study.parent)
    second = sweep()
    read_until(second, f"{len(kept)} of 6 cases")
    read_until(second, f"[{len(kept) + 1}/6]")
    workers[0].kill()
    read_until(second, "[6/6]")
    assert second.wait() == 0
    assert read_rows((tmp_path / "out" / "results.csv").read_text()) == expected
    assert [row["status"] for row in expected] == ["validated", "no_plan"] + ["validated"] * 4
    assert (tmp_path / "out" / "results.svg").read_text().startswith("<svg")


def test_a_lost_scheduler_ends_the_sweep_with_a_clear_message(launch, scheduler):
    process, address = scheduler
    command = ["-m", "contactreach_dart", "sweep", "draco", "--vary=planner.seed=1", "--scheduler", address]
    sweep = launch(*command, stderr=subprocess.PIPE)
    read_until(sweep, "Waiting for a worker")
    process.kill()
    said = sweep.stderr.read()
    assert "scheduler was lost" in said and "Traceback" not in said, said
    assert sweep.wait() == 2
