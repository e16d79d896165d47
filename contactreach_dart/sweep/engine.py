"""A ``map`` over Dask workers, local or on a cluster."""

from __future__ import annotations

import contextlib
import functools
import itertools
import logging
import operator
import os
import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from .. import __version__
from ..errors import InputError, PrerequisiteError
from ..machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
POLL_SECONDS = 2.0  # between looks for workers that have joined
LOCAL_SETTINGS = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # trimming slows every large array
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # a solver can hold the GIL for long; the nanny sees a real death
}
DASK_LOGGERS = ("distributed", "tornado", "asyncio")  # Dask's own, and those of the event loop under it

log = logging.getLogger(__name__)
_one_at_a_time = threading.Lock()  # DART is not made for threads, however many a worker was started with


class TaskError(Exception):
    """A task raised an exception, or killed every worker that tried it."""


class Engine:
    """Runs a function over items on a Dask client's workers.

    The function, with whatever is bound to it, travels once. It, the items and the results must pickle, and the
    workers need this version of the package. The task of a worker that is lost goes to another.
    """

    def __init__(self, client: Any) -> None:
        self._client = client

    def __call__(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """As ``list(map(function, items))``."""
        results = {}
        for index, result in self.as_finished(function, items):
            if isinstance(result, TaskError):
                raise result.__cause__ or result
            results[index] = result
        return [results[index] for index in range(len(results))]

    def as_finished(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[int, Result | TaskError]]:
        """Each item's index and its result, or its failure, as they come."""
        try:
            yield from self._run(function, items)
        except Exception as error:  # a task's own errors are yielded; a closed client's type varies with Dask's release
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise _scheduler_lost() from error
            raise

    def _run(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[int, Any]]:
        from distributed import wait

        with warnings.catch_warnings():
            # Dask advises scattering large data, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            packed = pickle.dumps(functools.partial(_call, __version__, pickle.dumps(function)))
            runner = self._client.submit(pickle.loads, packed, pure=False)
        waiting, running, workers = enumerate(items), dict[Any, int](), -1
        while True:
            before, workers = workers, self._count_workers()
            if before and not workers:
                log.info("Waiting for a worker to join.")
            # One task for each worker: Dask blames a crash on all the tasks that the worker held.
            for index, item in itertools.islice(waiting, max(max(workers, 1) - len(running), 0)):
                running[self._client.submit(operator.call, runner, pickle.dumps(item), pure=False)] = index
            if not running:
                return
            with contextlib.suppress(TimeoutError):
                wait(list(running), POLL_SECONDS, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                yield running.pop(future), _result(future)

    def _count_workers(self) -> int:
        if self._client.status != "running":
            raise _scheduler_lost()
        return len(self._client.nthreads())


def _call(version: str, function: bytes, item: bytes) -> Any:
    if version != __version__:
        raise PrerequisiteError(f"A worker has contactreach_dart {__version__}. Install {version} there, as here.")
    with _one_at_a_time:
        return pickle.loads(function)(pickle.loads(item))


def _result(future: Any) -> Any:
    from distributed import KilledWorker

    if future.cancelled():
        raise _scheduler_lost()
    error = future.exception()
    if error is None:
        return future.result()
    if isinstance(error, PrerequisiteError):
        raise error
    if isinstance(error, ImportError):
        raise PrerequisiteError(f"A worker lacks a library ({error}). Install contactreach_dart there.") from error
    if isinstance(error, KilledWorker):
        return TaskError("every worker that tried it died; it may need more memory")
    failure = TaskError(f"{type(error).__name__}: {error}")
    failure.__cause__ = error
    return failure


def _scheduler_lost() -> PrerequisiteError:
    return PrerequisiteError("The Dask scheduler was lost. Start it again, and run the same command.")


@contextlib.contextmanager
def open_engine(workers: int | None = None, scheduler: str | None = None) -> Iterator[Engine]:
    """An engine on the cluster at ``scheduler``, or else on new local workers, by default one for each core."""
    if workers is not None and workers < 1:
        raise InputError(f"{workers} is too few", "Give 1 or more.", "--workers")
    try:
        import distributed
    except ImportError as error:
        raise PrerequisiteError("Workers need Dask's distributed library: pip install distributed") from error
    with contextlib.ExitStack() as stack:
        if not log.isEnabledFor(logging.DEBUG):
            stack.enter_context(_quiet_dask())
        address = stack.enter_context(_local_cluster(workers or usable_cores())) if scheduler is None else scheduler
        try:
            client = stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            remedy = "Give the address that 'dask scheduler' printed, such as tcp://127.0.0.1:8786."
            raise InputError(f"no Dask scheduler answers at '{scheduler}' ({error})", remedy, "--scheduler") from error
        yield Engine(client)


@contextlib.contextmanager
def _quiet_dask() -> Iterator[None]:
    """Whichever part of Dask first meets a lost connection logs a traceback; the engine says it in one line.

    Dask gives some loggers a level of their own, so it is not enough to set their parents'.
    """
    below = [name for name in list(logging.root.manager.loggerDict) if name.partition(".")[0] in DASK_LOGGERS]
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, {*DASK_LOGGERS, *below}):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield


@contextlib.contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    import dask
    from distributed import LocalCluster

    environment = dict(os.environ)  # Dask sets its workers' thread counts in this process's
    try:
        with (
            dask.config.set(LOCAL_SETTINGS),
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                memory_limit=0,  # a limit only pauses a worker in mid-solve, for ever
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
                preload=[f"{__package__}.local_worker"],
                silence_logs=logging.CRITICAL,
            ) as cluster,
        ):
            yield cluster
    finally:
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)
