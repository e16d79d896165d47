import os
import sys

import pytest

from contactreach_dart.simulation import forking

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def may_fork(monkeypatch):
    monkeypatch.setattr(forking, "usable_cores", lambda: 2)
    monkeypatch.setattr(forking.threading, "active_count", lambda: 1)


def test_the_work_is_done_in_another_process_unless_there_is_one_core(monkeypatch):
    with forking.beside(os.getpid) as result:
        assert result() != os.getpid()
    monkeypatch.setattr(forking, "usable_cores", lambda: 1)
    with forking.beside(os.getpid) as result:
        assert result() == os.getpid()


def test_work_whose_process_dies_is_done_again():
    parent = os.getpid()
    with forking.beside(lambda: "done" if os.getpid() == parent else os._exit(1)) as result:
        assert result() == "done"


def test_an_error_in_the_work_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), forking.beside(lambda: 1 / 0) as result:
        result()


def test_no_process_is_left_when_the_caller_is_interrupted():
    reading, writing = os.pipe()

    def wait_for_ever():
        os.write(writing, str(os.getpid()).encode())
        os.read(os.pipe()[0], 1)

    with pytest.raises(KeyboardInterrupt), forking.beside(wait_for_ever):
        child = int(os.read(reading, 20))
        raise KeyboardInterrupt
    os.close(reading)
    os.close(writing)
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)
