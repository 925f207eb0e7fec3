"""The one way in which code is compiled. docs/architecture.md has the rules that such code keeps.

A `kernel` is compiled by numba together with all that it calls, which is plain Python. Its memory
is in a `Struct`, or on the stack, so nothing is allocated and every loop's size is known.
"""

import numpy as np
from numpy.typing import NDArray

from skycam.observation import SHAPE
from skycam.vision.jit.arrays import flat, scratch
from skycam.vision.jit.kernels import kernel, kernels_of
from skycam.vision.jit.stand_ins import pixels
from skycam.vision.jit.structs import Struct

__all__ = [
    "Image",
    "Region",
    "Struct",
    "Vector",
    "blank",
    "f32",
    "flat",
    "kernel",
    "kernels_of",
    "pixels",
    "scratch",
]

Image = NDArray[np.float32]
Region = NDArray[np.bool_]
Vector = NDArray[np.float64]

f32 = np.float32
"""A bare float in a kernel is 64-bit, and halves the speed of the loop that it is in."""


def blank() -> Image:
    return np.zeros(SHAPE, f32)
