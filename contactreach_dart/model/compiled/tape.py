"""A CasADi function's instructions as an array, and running them in the compiled program."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ...arrays import Array, Indices
from ...machine import usable_cores
from .source import LANES, MOST_LANES, OPERATIONS

Program = ctypes.CDLL
Instructions = NDArray[np.int32]  # rows of a code, a destination and two operands

SPOT_CHECKS = 12  # instructions that are also read one by one, to be sure of the serialised layout
FEWEST_LANES = 32  # samples in a block: fewer leave the time to choosing each case
BLOCK_BYTES = 40_000  # of work space, where the fewest lanes allow: the first-level cache
THREAD_OPERATIONS = 4_000_000  # instructions times rows that pay for starting a thread, about a millisecond


class Tape:
    """Instructions whose outputs are numbered after the inputs, and placed in dense rows."""

    def __init__(self, program: Program, instructions: Instructions, slots: int) -> None:
        count, scratch = ctypes.c_int64(slots), np.zeros(7 * len(instructions) + slots, np.int32)
        self._run, self._address = program.run, instructions.ctypes.data
        length = program.shorten(self._address, len(instructions), ctypes.addressof(count), scratch.ctypes.data)
        self._instructions, self._slots = instructions[:length], max(count.value, 1)
        self._lanes = int(np.clip(BLOCK_BYTES // (8 * self._slots) // LANES * LANES, FEWEST_LANES, MOST_LANES))

    def run(self, arrays: Sequence[Array], rows: int) -> None:
        """``arrays`` are the inputs and then the outputs, all contiguous. An input with one axis serves every row."""
        table = (ctypes.c_void_p * len(arrays))(*map(_address, arrays))
        strides = (ctypes.c_int64 * len(arrays))(*[array.size // rows if array.ndim > 1 else 0 for array in arrays])

        def run_rows(begin: int, end: int) -> None:
            work = np.empty(self._slots * self._lanes + LANES)
            aligned = -(-_address(work) // (8 * LANES)) * 8 * LANES
            self._run(self._address, len(self._instructions), table, strides, begin, end, aligned, self._lanes)

        threads = min(rows * len(self._instructions) // THREAD_OPERATIONS, rows // self._lanes)
        if threads < 2 or (threads := min(threads, cores())) < 2:
            return run_rows(0, rows)
        ends = [rows * part // threads for part in range(threads + 1)]
        with ThreadPoolExecutor(threads - 1) as pool:  # none is kept, so a fork inherits none
            others = pool.map(run_rows, ends[1:-1], ends[2:])
            run_rows(0, ends[1])
            list(others)


def _address(array: Array) -> int:
    """As ``array.ctypes.data``, which takes longer than a small kernel."""
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data


def cores() -> int:
    """Those that this process may use, and no more than ``OMP_NUM_THREADS``."""
    count = usable_cores()
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return min(count, int(wanted)) if wanted.isdecimal() and int(wanted) else count


def read_tape(program: Program, function: ca.Function, places: Sequence[Indices]) -> Tape | None:
    """The tape of an SX function; None if the program lacks one of its operations.

    ``places`` gives, for each output, where its nonzeros lie in a dense row.
    """
    instructions = _from_serialised(function)
    if instructions is None:
        instructions = _one_by_one(function, range(function.n_instructions()))
    if not np.isin(instructions[:, 0], [*OPERATIONS.values(), ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST]).all():
        return None
    stores = np.flatnonzero(instructions[:, 0] == ca.OP_OUTPUT)
    starts = np.cumsum([0, *map(len, places)])
    instructions[stores, 3] = np.concatenate(places)[starts[instructions[stores, 1]] + instructions[stores, 3]]
    instructions[stores, 1] += function.n_in()
    return Tape(program, instructions, function.sz_w())


def _from_serialised(function: ca.Function) -> Instructions | None:
    """Find the instructions in the serialised function, which is five times faster than asking for each.

    CasADi does not promise that layout, so it is compared with what its interface gives.
    """
    try:
        count, letters = function.n_instructions(), np.frombuffer(function.serialize().encode(), np.uint8) - ord("a")
    except RuntimeError:
        return None
    if not count or len(letters) % 2:
        return None
    data = (letters[::2] | letters[1::2] << 4).tobytes()
    spots = np.linspace(0, count - 1, SPOT_CHECKS).astype(int).tolist()
    expected = _one_by_one(function, spots)
    start = data.rfind(expected[-1].tobytes()) - 16 * (count - 1)
    if start < 0:
        return None
    instructions = np.frombuffer(data, np.int32, 4 * count, start).reshape(count, 4).copy()
    return instructions if np.array_equal(instructions[spots], expected) else None


def _one_by_one(function: ca.Function, indices: Sequence[int]) -> Instructions:
    rows = []
    for index in indices:
        code, to, operands = (
            function.instruction_id(index),
            function.instruction_output(index),
            function.instruction_input(index),
        )
        if code == ca.OP_CONST:
            operands = np.array([function.instruction_constant(index)]).view(np.int32).tolist()
        elif code == ca.OP_OUTPUT:
            operands = [operands[0], to[1]]
        rows.append([code, to[0], operands[0], operands[-1]] if operands else [code, 0, 0, 0])
    return np.array(rows, np.int32).reshape(-1, 4)
