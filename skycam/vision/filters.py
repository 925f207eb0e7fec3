"""Small image filters."""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Region, f32, kernel


@kernel
def around(centre: float, radius: float, size: int) -> range:
    """Return the indices of an axis that lie within a radius of a point."""
    return range(max(math.ceil(centre - radius), 0), min(math.floor(centre + radius) + 1, size))


@kernel
def add_three(source: Image, stride: int, target: Image) -> None:
    """Sum each element of a flat array with those `stride` either side; the ends are left alone."""
    before, middle, after, out = source, source[stride:], source[2 * stride :], target[stride:]
    for k in range(len(after)):
        out[k] = before[k] + middle[k] + after[k]


@kernel
def _mean_of_nine(image: Image, stride: int) -> Image:
    tall, mean = np.empty(COLUMNS + 2 * stride, f32), np.empty_like(image)
    middle, right = tall[stride:], tall[2 * stride :]
    for row in range(ROWS):
        above, below = image[max(row - stride, 0)], image[min(row + stride, ROWS - 1)]
        for column in range(COLUMNS):
            middle[column] = above[column] + image[row, column] + below[column]
        for k in range(stride):
            tall[k], middle[COLUMNS + k] = middle[0], middle[COLUMNS - 1]
        for column in range(COLUMNS):
            mean[row, column] = (tall[column] + middle[column] + right[column]) / f32(9)
    return mean


def smooth(image: Image) -> Image:
    """Return the 3×3 mean, with the edges repeated."""
    return _mean_of_nine(image, 1)


def blur(image: Image) -> Image:
    """Return a mean over 19×19 pixels that favours the middle."""
    return _mean_of_nine(_mean_of_nine(smooth(image), 3), 5)


@kernel
def extend_sky(image: Image, is_sky: Region) -> None:
    """Continue the sky down over the ground, so that no filter sees the skyline as an edge."""
    for column in range(COLUMNS):
        if not is_sky[0, column]:
            image[0, column] = 0
    for row in range(1, ROWS):
        above, here = image[row - 1], image[row]
        for column in range(COLUMNS):
            here[column] = here[column] if is_sky[row, column] else above[column]


@kernel
def least_nearby(image: Image) -> Image:
    """Return the 5×5 minimum."""
    tall, least = np.full(COLUMNS + 4, np.inf, f32), np.empty_like(image)
    for row in range(ROWS):
        a, b = image[max(row - 2, 0)], image[max(row - 1, 0)]
        c, d = image[min(row + 1, ROWS - 1)], image[min(row + 2, ROWS - 1)]
        for k in range(COLUMNS):
            tall[k + 2] = min(a[k], b[k], image[row, k], c[k], d[k])
        for k in range(COLUMNS):
            least[row, k] = min(tall[k], tall[k + 1], tall[k + 2], tall[k + 3], tall[k + 4])
    return least
