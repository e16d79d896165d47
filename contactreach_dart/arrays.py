"""Names for the array types that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]  # always float64; numpy's stubs lose the width in arithmetic
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Skeleton = Any  # dartpy.dynamics.Skeleton; dartpy ships no type stubs
