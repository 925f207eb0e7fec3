"""A frame at a glance: the means of its 6×8 blocks."""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, f32, flat, scratch

BLOCK = 10
DOWN, ACROSS = BLOCKS = ROWS // BLOCK, COLUMNS // BLOCK


def no_blocks() -> Image:
    return np.zeros(BLOCKS, f32)


def block_means(image: Image, means: Image) -> None:
    tall = scratch((DOWN, COLUMNS), f32)
    tall[:] = 0
    for row in range(ROWS):
        for column in range(COLUMNS):
            tall[row // BLOCK, column] += image[row, column]
    for down in range(DOWN):
        for across in range(ACROSS):
            total = f32(0)
            for k in range(BLOCK):
                total += tall[down, BLOCK * across + k]
            means[down, across] = total / f32(BLOCK * BLOCK)


def ranked(few: Image, share: float) -> float:
    """Return the value that stands a share of the way from the least to the greatest."""
    ordered = scratch(COLUMNS, f32)
    sort(flat(few), ordered)
    return float(ordered[round(share * (len(flat(few)) - 1))])


def sort(values: Image, ordered: Image) -> None:
    """Of a row's worth at most. For so few, counting what lies below each is the quickest."""
    padded, below = scratch(COLUMNS, f32), scratch(COLUMNS, np.int32)
    padded[:], below[:], count = 0, 0, len(values)
    padded[:count], ordered[:count] = values, -math.inf
    for i in range(count):
        for k in range(COLUMNS):
            below[k] += np.int32(values[i] < padded[k])
    for k in range(count):
        ordered[below[k]] = values[k]
    for k in range(1, count):  # Equal values all went to the first of their places.
        ordered[k] = max(ordered[k], ordered[k - 1])
