import pytest

import contactreach_dart as cr
from contactreach_dart.model.collision.interrupts import allow_interrupt
from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.motion.transcription import MotionProgram
from contactreach_dart.planning.solvers import ipopt


def test_time_that_runs_out_inside_ipopt_gives_a_refusal_and_no_traceback(monkeypatch, capfd):
    evaluate, call_back = MotionProgram.evaluate, ipopt._Callback.eval_buffer

    def querying_distances(program, *arguments):
        allow_interrupt()
        return evaluate(program, *arguments)

    def spending_the_budget(callback, arguments, results):
        monkeypatch.setattr(Budget, "remaining", -1.0)
        return call_back(callback, arguments, results)

    monkeypatch.setattr(MotionProgram, "evaluate", querying_distances)
    monkeypatch.setattr(ipopt._Callback, "eval_buffer", spending_the_budget)
    with pytest.raises(cr.NoPlanError, match="time"):
        cr.Planner(cr.load_scenario("draco", {"planner.solver": "ipopt", "planner.samples": 500})).plan()
    assert "Traceback" not in capfd.readouterr().err
