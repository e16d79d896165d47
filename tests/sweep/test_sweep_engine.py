import logging
import math
import os
import signal
import socket

import dask
import distributed  # noqa: F401 (its settings must be there before one is changed, or restoring it drops them all)
import psutil
import pytest

from contactreach_dart.errors import InputError, PrerequisiteError
from contactreach_dart.sweep import engine as module
from contactreach_dart.sweep.engine import TaskError, open_engine


@pytest.fixture(scope="module")
def engine():
    before = dict(os.environ)
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), open_engine(1) as opened:
        yield opened
    assert os.environ.get("OMP_NUM_THREADS") == before.get("OMP_NUM_THREADS")


def test_it_is_a_map(engine):
    assert engine(math.sqrt, [9, 1, 4]) == [3, 1, 2]
    assert engine(math.sqrt, []) == []
    with pytest.raises(ValueError, match="domain"):
        engine(math.sqrt, [1, -1])


def test_local_workers_stay_on_loopback(engine):
    engine(abs, [1])
    ours = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [
        each for process in ours if process.status() != psutil.STATUS_ZOMBIE for each in process.net_connections()
    ]
    assert {address.ip for each in sockets for address in (each.laddr, each.raddr) if address} == {"127.0.0.1"}


def test_local_workers_leave_an_interrupt_to_the_client(engine):
    assert engine(signal.getsignal, [signal.SIGINT]) == [signal.SIG_IGN]


def test_a_task_that_kills_its_worker_fails_alone(engine):
    results = dict(engine.as_finished(eval, ["1", "__import__('os')._exit(1)", "3"]))
    assert (results[0], results[2]) == (1, 3)
    assert isinstance(results[1], TaskError) and "died" in str(results[1])


def test_a_worker_of_another_version_is_refused(engine, monkeypatch):
    monkeypatch.setattr(module, "__version__", "99")
    with pytest.raises(PrerequisiteError, match="Install 99"):
        engine(abs, [1])


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler"), open_engine(scheduler=address):
            pass


@pytest.mark.parametrize("name", ["distributed.batched", "distributed.client", "tornado.application", "asyncio"])
def test_no_part_of_dask_prints_a_traceback_while_an_engine_is_open(engine, name):
    assert not logging.getLogger(name).isEnabledFor(logging.ERROR)


def test_the_users_log_levels_come_back_after_an_engine_closes(caplog):
    caplog.set_level(logging.DEBUG, "distributed.batched")
    with open_engine(1):
        assert not logging.getLogger("distributed.batched").isEnabledFor(logging.ERROR)
    assert logging.getLogger("distributed.batched").level == logging.DEBUG


def test_a_closed_client_counts_as_a_lost_scheduler():
    with open_engine(1) as closed:
        pass
    with pytest.raises(PrerequisiteError, match="scheduler was lost"):
        closed(abs, [1])
