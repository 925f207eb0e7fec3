"""A frame at a glance: the means of its 6×8 blocks."""

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, f32, kernel

BLOCK = 10
DOWN, ACROSS = ROWS // BLOCK, COLUMNS // BLOCK


def no_blocks() -> Image:
    return np.zeros((DOWN, ACROSS), f32)


def block_means(image: Image) -> Image:
    _add_up(image, np.zeros((DOWN, COLUMNS), f32), means := no_blocks())
    return means


def in_order(values: NDArray[np.floating]) -> list[float]:
    ordered = values.flatten()
    ordered.sort()
    return list(ordered.tolist())


def quantile(ordered: list[float], share: float) -> float:
    return ordered[round(share * (len(ordered) - 1))]


@kernel
def _add_up(image: Image, tall: Image, means: Image) -> None:
    for row in range(ROWS):
        for column in range(COLUMNS):
            tall[row // BLOCK, column] += image[row, column]
    for down in range(DOWN):
        for across in range(ACROSS):
            total = f32(0)
            for k in range(BLOCK):
                total += tall[down, BLOCK * across + k]
            means[down, across] = total / f32(BLOCK * BLOCK)
