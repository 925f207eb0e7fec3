"""One weighted Lucas-Kanade step. Every pixel has its say, but each 2×2 block moves as one."""

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, f32, flat, scratch
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import place

RIDGE = 0.3
"""Pulls a window with no texture [K²/px²] towards the estimate from the coarser scale."""
PAD, RIM = 2, 0.75
"""A window of 9×9 pixels reaches so many blocks each way, and takes this share of the last."""
XX, XY, YY, BY_X, BY_Y, SUMS = range(6)
PIXELS, PADDED = ROWS * COLUMNS, (ROWS // 2 + 2 * PAD + 1) * (COLUMNS // 2 + 2 * PAD)


def refine(
    previous: Image,
    current: Image,
    weight: Image,
    offset: float,
    x: Image,
    y: Image,
    texture: Image,
) -> float:
    """Improve the blocks' flow in place, and write their texture. Return the change in level."""
    moved, inside, sums = scratch(PIXELS, f32), scratch(PIXELS, f32), scratch((SUMS, PADDED), f32)
    down, across = len(x), len(x[0])
    stride = across + 2 * PAD
    _warp(previous, weight, x, y, moved, inside)
    level = _sum_blocks(flat(current), moved, inside, offset, x, y, sums)
    for plane in range(SUMS):
        _sum_windows(sums[plane], down * stride, stride)
    for row in range(down):
        for column in range(across):
            at, k = (row, column), row * stride + column
            texture[at] = trace = sums[XX, k] + sums[YY, k]
            ridge = f32(RIDGE) + f32(0.002) * trace
            xx, xy, yy = sums[XX, k] + ridge, sums[XY, k], sums[YY, k] + ridge
            bx, by = sums[BY_X, k] + ridge * x[at], sums[BY_Y, k] + ridge * y[at]
            scale = f32(1) / (xx * yy - xy * xy)
            x[at], y[at] = scale * (yy * bx - xy * by), scale * (xx * by - xy * bx)
    return level


def _warp(previous: Image, weight: Image, x: Image, y: Image, moved: Image, inside: Image) -> None:
    """Write, flat, the previous frame as the flow moves it, and weights that are 0 where it has no
    data and on the frame's edge."""
    height, width, source = len(previous), len(previous[0]), flat(previous)
    corners, found = scratch(COLUMNS, np.int32), scratch((3, COLUMNS), f32)
    for row in range(len(x)):
        for column in range(width // 2):
            from_y = place(2 * row) - y[row, column]
            from_x = place(2 * column) - x[row, column]
            held_y = clamp(from_y, f32(0), f32(height - 2.001))
            held_x = clamp(from_x, f32(0), f32(width - 2.001))
            top, left = f32(np.int32(held_y)), f32(np.int32(held_x))
            corners[column] = top * f32(width) + left
            found[0, column], found[1, column] = held_y - top, held_x - left
            found[2, column] = abs(from_y - held_y) + abs(from_x - held_x) < f32(0.01)
        # Apart, since fetching from scattered places keeps a loop from being vectorised.
        for column in range(width // 2):
            k, at, down, right = (
                corners[column],
                2 * (row * width + column),
                found[0, column],
                found[1, column],
            )
            a, b = _between(source, k, right)
            c, d = _between(source, k + width, right)
            e, f = _between(source, k + 2 * width, right)
            moved[at], moved[at + 1] = a + down * (c - a), b + down * (d - b)
            moved[at + width], moved[at + width + 1] = c + down * (e - c), d + down * (f - d)
        for line in range(2 * row, 2 * row + 2):
            says, out = weight[line], inside[line * width :]
            for column in range(width // 2):
                out[2 * column] = says[2 * column] * found[2, column]
                out[2 * column + 1] = says[2 * column + 1] * found[2, column]
            out[0] = out[width - 1] = 0


def _between(line: Image, k: int, share: np.float32) -> tuple[np.float32, np.float32]:
    """Return two neighbours, each a share of the way to the next."""
    a, b, c = line[k], line[k + 1], line[k + 2]
    return a + share * (b - a), b + share * (c - b)


def _sum_blocks(
    current: Image, moved: Image, inside: Image, offset: float, x: Image, y: Image, sums: Image
) -> float:
    """Write each block's part of the normal equations, amid zeros. Return the change in level."""
    height, width = 2 * len(x), 2 * len(x[0])
    stride, tall = width // 2 + 2 * PAD, scratch((SUMS, COLUMNS), f32)
    level = total = f32(0)
    for plane in range(SUMS):
        sums[plane][: (len(x) + 2 * PAD + 1) * stride] = 0
    for row in range(len(x)):
        tall[:] = 0
        for line in range(max(2 * row, 1), min(2 * row + 2, height - 1)):
            for column in range(width):
                k = line * width + column
                gx = f32(0.25) * (current[k + 1] - current[k - 1] + moved[k + 1] - moved[k - 1])
                gy = current[k + width] - current[k - width] + moved[k + width] - moved[k - width]
                gy, mismatch = f32(0.25) * gy, moved[k] - current[k]
                wx, wy = inside[k] * gx, inside[k] * gy
                tall[XX, column] += wx * gx
                tall[XY, column] += wx * gy
                tall[YY, column] += wy * gy
                tall[BY_X, column] += wx * (mismatch - f32(offset))
                tall[BY_Y, column] += wy * (mismatch - f32(offset))
                even = inside[k] / (f32(0.1) + gx * gx + gy * gy)
                level, total = level + even * mismatch, total + even
        for column in range(width // 2):
            xx, xy, yy = _pair(tall[XX], column), _pair(tall[XY], column), _pair(tall[YY], column)
            k, at = (row + PAD) * stride + PAD + column, (row, column)
            sums[XX, k], sums[XY, k], sums[YY, k] = xx, xy, yy
            # Solving for the whole flow, not a correction, lets it differ across the window.
            sums[BY_X, k] = _pair(tall[BY_X], column) + xx * x[at] + xy * y[at]
            sums[BY_Y, k] = _pair(tall[BY_Y], column) + xy * x[at] + yy * y[at]
    return float(level) / (float(total) + 1e-6)


def _pair(line: Image, k: int) -> np.float32:
    return f32(line[2 * k] + line[2 * k + 1])


def _sum_windows(plane: Image, size: int, stride: int) -> None:
    """Put each window's sum in the place of its top left block."""
    tall = scratch(PADDED, f32)
    _sum_five(plane, stride, tall[: size + 2 * PAD])
    _sum_five(tall, 1, plane[:size])


def _sum_five(source: Image, step: int, sums: Image) -> None:
    for k in range(len(sums)):
        middle = source[k + step] + source[k + 2 * step] + source[k + 3 * step]
        sums[k] = middle + f32(RIM) * (source[k] + source[k + 4 * step])
