"""Three ways to evaluate the kernels of a plan: our tape program, CasADi's generated C, and CasADi's interpreter."""

from __future__ import annotations

import hashlib
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from unittest import mock

import casadi as ca
import numpy as np
from harness import SCENARIOS, clock, empty_cache, table, timed

from contactreach_dart import Planner, load_scenario
from contactreach_dart.arrays import Array
from contactreach_dart.model.compiled import library, tape
from contactreach_dart.model.kernel import Kernel

NAMES = ("draco_free", "solo12_lean")  # a humanoid has five times the quadruped's instructions
COMPILE = ("cc", "-O1", "-march=native", "-fPIC", "-shared")
REPEATS = 5

Call = tuple[Kernel, list[Array]]


def calls_of_plan(name: str) -> list[Call]:
    """Every call of a kernel that a new planner makes for its first plan, with a full row for each argument."""
    calls, evaluate = [], Kernel.__call__

    def recording(kernel: Kernel, *arguments: Array) -> list[Array]:
        if rows := len(arguments[0]):
            pairs = zip(arguments, kernel._sizes, strict=True)
            calls.append((kernel, [np.broadcast_to(each, (rows, size)).astype(float, "C") for each, size in pairs]))
        return evaluate(kernel, *arguments)

    with mock.patch.object(Kernel, "__call__", recording):
        Planner(load_scenario(SCENARIOS / f"{name}.yaml")).plan()
    return calls


def buffered(function: ca.Function, arguments: list[Array]) -> Callable[[], object]:
    """What evaluates a function on every row, with no conversion and no Python between the rows."""
    rows = len(arguments[0])
    buffer, evaluate = function.map(rows).buffer()
    results = [np.zeros((rows, function.nnz_out(index))) for index in range(function.n_out())]
    for assign, arrays in ((buffer.set_arg, arguments), (buffer.set_res, results)):
        for index, array in enumerate(arrays):
            if array.size:
                assign(index, array.reshape(-1).data)
    return lambda: (evaluate(), buffer, results)


def generated(function: ca.Function, folder: Path) -> ca.Function:
    """The function as compiled C, from a cache that is keyed by its serialised form."""
    path = folder / f"{hashlib.sha256(function.serialize().encode()).hexdigest()}.so"
    if not path.exists():
        generator = ca.CodeGenerator("kernel")
        generator.add(function)
        subprocess.run([*COMPILE, generator.generate(f"{folder}/"), "-o", path, "-lm"], check=True)
    return ca.external(function.name(), str(path))


def least_seconds(work: Sequence[Callable[[], object]]) -> float:
    """The best of several times for all of some calls."""
    return min(timed(lambda: [each() for each in work])[0] for _ in range(REPEATS))


def compare(name: str) -> dict:
    """For each way, the seconds to get ready with an empty cache and with a full one, and then to make the calls."""
    calls = calls_of_plan(name)
    kernels = list(dict.fromkeys(kernel for kernel, _ in calls))

    def read_tapes() -> None:
        program = library.Library().program(1e3)  # for so much work it waits for the compiler
        for kernel in kernels:
            kernel._tape = tape.read_tape(program, kernel._function, kernel._places)

    with empty_cache():
        taped = [timed(read_tapes)[0] for _ in range(2)]
        with mock.patch.object(tape, "_from_serialised", return_value=None):
            unreadable = timed(read_tapes)[0]
    taped.append(least_seconds([lambda k=kernel, a=arguments: k(*a) for kernel, arguments in calls]))
    with tempfile.TemporaryDirectory() as folder:
        compiled = []
        for _ in range(2):
            begin, functions = clock(), {kernel: generated(kernel._function, Path(folder)) for kernel in kernels}
            compiled.append(clock() - begin)
        compiled.append(least_seconds([buffered(functions[kernel], arguments) for kernel, arguments in calls]))
    interpreted = least_seconds([buffered(kernel._function, arguments) for kernel, arguments in calls])
    ways = {
        "the tape program": taped,
        "the same, if the serialised form cannot be read": [None, unreadable, None],
        f"CasADi's generated C, `{' '.join(COMPILE[:2])}`": compiled,
        "CasADi's interpreter": [None, None, interpreted],
    }
    return {"instructions": sum(kernel._function.n_instructions() for kernel in kernels), "ways": ways}


def measure(names: Sequence[str] = NAMES) -> dict:
    """By scenario."""
    return {name: compare(name) for name in names}


def report(results: dict) -> str:
    """The figures as Markdown."""
    rows = [
        ["" if index else f"`{name}`, {result['instructions']:,} instructions", way, *seconds]
        for name, result in results.items()
        for index, (way, seconds) in enumerate(result["ways"].items())
    ]
    headings = ["kernels of", "evaluated by", "set-up, empty cache (s)", "set-up, cached (s)", "a plan's calls (s)"]
    return table(headings, rows)
