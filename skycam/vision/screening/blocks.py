"""A frame at a glance: the means of its 6×8 blocks, and their order statistics."""

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, f32, kernel

BLOCK = 10
DOWN, ACROSS = ROWS // BLOCK, COLUMNS // BLOCK


def no_blocks() -> Image:
    return np.zeros((DOWN, ACROSS), f32)


@kernel
def block_means(image: Image) -> Image:
    means, tall = np.zeros((DOWN, ACROSS), f32), np.empty(COLUMNS, f32)
    for down in range(DOWN):
        tall[:] = 0
        for row in range(BLOCK * down, BLOCK * (down + 1)):
            for column in range(COLUMNS):
                tall[column] += image[row, column]
        for column in range(COLUMNS):
            means[down, column // BLOCK] += tall[column] / f32(BLOCK * BLOCK)
    return means


@kernel
def quantile(values: Image, share: float) -> float:
    """Return the value of a short, flat array below which this share of it lies."""
    ordered = values.copy()
    for count in range(1, len(ordered)):
        value, k = ordered[count], count
        while k > 0 and ordered[k - 1] > value:
            ordered[k] = ordered[k - 1]
            k -= 1
        ordered[k] = value
    return float(ordered[int(share * (len(ordered) - 1) + 0.5)])
