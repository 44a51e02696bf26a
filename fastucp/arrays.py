"""Names for the array types in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Commitment = NDArray[np.int8]
Records = Any  # a structured array: type checkers can't see its fields
Record = Any  # one element of such an array
