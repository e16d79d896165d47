"""Evaluating a traced function over a batch of rows."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import casadi as ca
import numpy as np

from ..arrays import Array


class Kernel:
    """A CasADi expression graph, called on numpy arrays with a row per sample.

    Inputs are (rows, size). The results are the ``vectors``, each (rows, size), and then the ``matrices``, each
    (rows, height, width).
    """

    def __init__(self, inputs: Sequence[ca.SX], vectors: Sequence[ca.SX] = (), matrices: Sequence[ca.SX] = ()) -> None:
        self._sizes = [symbol.numel() for symbol in inputs]
        self._shapes = [(vector.numel(),) for vector in vectors] + [matrix.shape for matrix in matrices]
        outputs = [ca.densify(ca.vec(ca.SX(output).T)) for output in (*vectors, *matrices)]
        self._function = ca.Function("kernel", list(inputs), outputs, {"cse": True})
        self._mapped = functools.lru_cache(maxsize=64)(lambda rows: self._function.map(rows).buffer())

    def __call__(self, *arguments: Array) -> list[Array]:
        """Evaluate every row. An argument with one axis is shared by all rows."""
        rows = len(arguments[0])
        inputs = [
            np.ascontiguousarray(np.broadcast_to(argument, (rows, size)), float)
            for argument, size in zip(arguments, self._sizes, strict=True)
        ]
        results = [np.empty((rows, *shape)) for shape in self._shapes]
        if rows:
            buffer, evaluate = self._mapped(rows)
            for assign, arrays in ((buffer.set_arg, inputs), (buffer.set_res, results)):
                for index, array in enumerate(arrays):
                    if array.size:
                        assign(index, memoryview(array.reshape(-1)))
            evaluate()
        return results
