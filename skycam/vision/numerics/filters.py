"""Small image filters. Each writes to its last argument, which may not be one of the others."""

import math

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.jit import Image, Region, f32, scratch

HALF_ROWS, HALF_COLUMNS = HALF_SHAPE = (ROWS // 2, COLUMNS // 2)
MARGIN, LAG, RING = 8, 3, 4
RING_SHAPE = (RING, COLUMNS + 2 * MARGIN)
"""A filter goes down the columns into a ring of rows, and along each some rows later: read at once
at another offset, a row would stall the processor."""


def around(centre: float, radius: float, size: int) -> range:
    """Return the indices of an axis that lie within a radius of a point."""
    return range(max(math.ceil(centre - radius), 0), min(math.floor(centre + radius) + 1, size))


def length(down: float, right: float) -> float:
    """As `math.hypot`, whose care about overflow makes it ten times slower."""
    return math.sqrt(down * down + right * right)


def halve(image: Image, half: Image) -> None:
    """Take the mean of each 2×2 block."""
    for row in range(HALF_ROWS):
        upper, lower = image[2 * row], image[2 * row + 1]
        for column in range(HALF_COLUMNS):
            left, right = 2 * column, 2 * column + 1
            total = upper[left] + upper[right] + lower[left] + lower[right]
            half[row, column] = f32(0.25) * total


def double(half: Image, image: Image) -> None:
    """Give each pixel its 2×2 block's value."""
    for row in range(ROWS):
        source, target = half[row // 2], image[row]
        for column in range(HALF_COLUMNS):
            target[2 * column] = target[2 * column + 1] = source[column]


def smooth(image: Image, mean: Image) -> None:
    """Take the 3×3 mean, with the edges repeated."""
    _mean_of_nine(image, 1, mean)


def blur(image: Image, mean: Image) -> None:
    """Take a mean over 19×19 pixels that favours the middle."""
    between = scratch(SHAPE, f32)
    _mean_of_nine(image, 1, mean)
    _mean_of_nine(mean, 3, between)
    _mean_of_nine(between, 5, mean)


def _mean_of_nine(image: Image, stride: int, mean: Image) -> None:
    tall = scratch(RING_SHAPE, f32)
    for row in range(ROWS + LAG):
        if row < ROWS:
            above, below = image[max(row - stride, 0)], image[min(row + stride, ROWS - 1)]
            line = tall[row % RING]
            for k in range(COLUMNS):
                line[MARGIN + k] = above[k] + image[row, k] + below[k]
            _repeat_ends(line, stride)
        if row >= LAG:
            line, out = tall[(row - LAG) % RING][MARGIN - stride :], mean[row - LAG]
            for k in range(COLUMNS):
                out[k] = (line[k] + line[k + stride] + line[k + 2 * stride]) / f32(9)


def least_nearby(image: Image, least: Image) -> None:
    """Take the 5×5 minimum."""
    tall = scratch(RING_SHAPE, f32)
    for row in range(ROWS + LAG):
        if row < ROWS:
            a, b, line = image[max(row - 2, 0)], image[max(row - 1, 0)], tall[row % RING]
            c, d = image[min(row + 1, ROWS - 1)], image[min(row + 2, ROWS - 1)]
            for k in range(COLUMNS):
                line[MARGIN + k] = min(a[k], b[k], image[row, k], c[k], d[k])
            _repeat_ends(line, 2)
        if row >= LAG:
            line, out = tall[(row - LAG) % RING][MARGIN - 2 :], least[row - LAG]
            for k in range(COLUMNS):
                out[k] = min(line[k], line[k + 1], line[k + 2], line[k + 3], line[k + 4])


def _repeat_ends(line: Image, reach: int) -> None:
    first, last = line[MARGIN], line[MARGIN + COLUMNS - 1]
    for k in range(reach):
        line[MARGIN - 1 - k], line[MARGIN + COLUMNS + k] = first, last


def extend_sky(is_sky: Region, image: Image) -> None:
    """Continue the sky down over the ground, so that no filter sees the skyline as an edge."""
    for row in range(ROWS):
        is_all_sky = True
        for column in range(COLUMNS):
            is_all_sky &= is_sky[row, column]
        for column in range(0 if is_all_sky else COLUMNS):
            if not is_sky[row, column]:
                image[row, column] = image[row - 1, column] if row else f32(0)
