"""Evaluating a traced function over a batch of rows."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, cast

import casadi as ca
import numpy as np

from ..arrays import Array
from .compiled import library
from .compiled.tape import Tape, read_tape

INSTRUCTION_SECONDS = 4e-9  # about what CasADi's interpreter takes for one
TAPE_ROWS = 400  # that the interpreter evaluates in the time that reading a function's tape takes
CHUNK_INSTRUCTIONS = 10_000  # in a call to the interpreter: enough to hide its overhead, and quick to set up
CASADI = threading.Lock()  # its graphs and the interpreter's arrays are for one thread at a time


class Kernel:
    """A CasADi expression graph, called on numpy arrays with a row per sample.

    Inputs are (rows, size). The results are the ``vectors``, each (rows, size), and then the ``matrices``, each
    (rows, height, width). CasADi's interpreter evaluates the first rows, and compiled code takes over when that
    pays and is there. The results are the same to the last bit. Several threads may call a kernel at once.
    """

    def __init__(self, inputs: Sequence[ca.SX], vectors: Sequence[ca.SX] = (), matrices: Sequence[ca.SX] = ()) -> None:
        self._sizes = [symbol.numel() for symbol in inputs]
        self._shapes = [(vector.numel(),) for vector in vectors] + [matrix.shape for matrix in matrices]
        outputs = [ca.vec(ca.SX(output).T) for output in (*vectors, *matrices)]
        self._places = [np.array(output.row(), np.intp) for output in outputs]
        self._function = ca.Function("kernel", list(inputs), outputs)  # CasADi's "cse" costs more than it saves
        self._instructions = self._function.n_instructions()
        self._chunk = max(CHUNK_INSTRUCTIONS // (self._instructions + sum(self._sizes) + 20), 1)
        self._tape: Tape | None = None
        self._rows_to_go: float = TAPE_ROWS

    def __call__(self, *arguments: Array) -> list[Array]:
        """Evaluate every row. An argument with one axis, other than the first, is shared by all rows."""
        rows = len(arguments[0])
        inputs = [_conform(argument, rows, size) for argument, size in zip(arguments, self._sizes, strict=True)]
        results = [
            (np.empty if len(places) == math.prod(shape) else np.zeros)((rows, *shape))
            for shape, places in zip(self._shapes, self._places, strict=True)
        ]
        if rows and self._instructions:
            if self._tape is None:
                with CASADI:
                    if not (self._tape or self._try_tape(rows)):
                        self._interpret(inputs, results, rows)
                        return results
            cast(Tape, self._tape).run(inputs + results, rows)
        return results

    def _try_tape(self, rows: int) -> Tape | None:
        """Once the rows so far would have paid for the tape, and the program is there, try once to read it."""
        self._rows_to_go -= rows
        program = library.LIBRARY.program(rows * self._instructions * INSTRUCTION_SECONDS)
        if program and self._rows_to_go <= 0:
            self._tape, self._rows_to_go = read_tape(program, self._function, self._places), math.inf
        return self._tape

    @cached_property
    def _interpreter(self) -> tuple[Callable[[], None], list[Array], list[Array], Any]:
        """What evaluates one chunk, the arrays that it reads and writes, and the buffer that must outlive it."""
        buffer, evaluate = self._function.map(self._chunk).buffer()
        sources: list[Array] = [np.zeros((self._chunk, size)) for size in self._sizes]
        targets: list[Array] = [np.zeros((self._chunk, len(places))) for places in self._places]
        for assign, arrays in ((buffer.set_arg, sources), (buffer.set_res, targets)):
            for index, array in enumerate(arrays):
                if array.size:
                    assign(index, array.reshape(-1).data)  # type: ignore[call-arg]  # CasADi's stubs add a size
        return evaluate, sources, targets, buffer

    def _interpret(self, inputs: Sequence[Array], results: Sequence[Array], rows: int) -> None:
        evaluate, sources, targets, _ = self._interpreter
        stores = [
            (result.reshape(rows, -1), slice(None) if len(places) * rows == result.size else places, target)
            for result, places, target in zip(results, self._places, targets, strict=True)
            if len(places)
        ]
        for begin in range(0, rows, self._chunk):
            part, count = slice(begin, begin + self._chunk), min(self._chunk, rows - begin)
            for source, array in zip(sources, inputs, strict=True):
                source[:count] = array if array.ndim == 1 else array[part]
            evaluate()
            for result, places, target in stores:
                result[part, places] = target[:count]


def _conform(argument: Array, rows: int, size: int) -> Array:
    """A contiguous array of shape (rows, size) or (size,)."""
    if np.shape(argument) not in ((rows, size), (size,)):
        argument = np.broadcast_to(argument, (rows, size))
    return np.ascontiguousarray(argument, float)
