"""Dense weighted Lucas-Kanade flow between two frames, in true pixels."""

from typing import NamedTuple

import numpy as np

from skycam.vision.filters import add_three
from skycam.vision.jit import Image, f32, kernel

REACH = 4
"""The search for the common shift covers this many half-size pixels each way."""
PAD = 4
"""Half of the 9×9 window."""
RIDGE = 0.3
"""Pulls a window with no texture [K²/px²] towards the estimate from the coarser scale."""
TIE = 0.1
"""Shifts whose errors differ by less than this share are rivals."""


class Flow(NamedTuple):
    """The cloud now at a pixel was at that pixel less (x, y) a frame ago."""

    x: Image
    y: Image
    texture: Image
    """Weighted squared gradient in each window [K²/px²]; without it, x and y mean nothing."""
    match: float
    """0 to 1: how much better the best common shift fits than the others."""


def lucas_kanade(previous: Image, current: Image, weight: Image) -> Flow:
    """Search for a common shift, then refine it at half size and at full size."""
    return Flow(*_flow(previous, current, weight))


@kernel
def _flow(previous: Image, current: Image, weight: Image) -> tuple[Image, Image, Image, float]:
    small_previous, small_current, small_weight = _halve(previous), _halve(current), _halve(weight)
    shift_x, shift_y, offset, match = _common_shift(small_previous, small_current, small_weight)
    x, y = np.full(small_current.shape, shift_x, f32), np.full(small_current.shape, shift_y, f32)
    for _ in range(2):
        offset, _ = _refine(small_previous, small_current, small_weight, offset, x, y)
    x, y = _double(x), _double(y)
    _, texture = _refine(previous, current, weight, offset, x, y)
    return x, y, texture, match


@kernel
def _halve(image: Image) -> Image:
    half = np.empty((image.shape[0] // 2, image.shape[1] // 2), f32)
    for row in range(half.shape[0]):
        upper, lower = image[2 * row], image[2 * row + 1]
        for column in range(half.shape[1]):
            left, right = 2 * column, 2 * column + 1
            half[row, column] = f32(0.25) * (
                upper[left] + upper[right] + lower[left] + lower[right]
            )
    return half


@kernel
def _double(flow: Image) -> Image:
    full = np.empty((2 * flow.shape[0], 2 * flow.shape[1]), f32)
    for row in range(full.shape[0]):
        source, target = flow[row // 2], full[row]
        for column in range(len(source)):
            target[2 * column] = target[2 * column + 1] = f32(2) * source[column]
    return full


@kernel
def _common_shift(
    previous: Image, current: Image, weight: Image
) -> tuple[float, float, float, float]:
    """Return the common shift that fits best, the change in level, and how clear the win is.

    Gradient steps alone would lock on to the wrong crest of a rippled layer.
    """
    rows, columns = current.shape
    inner = np.zeros((rows, columns), f32)
    total = 1e-6
    for row in range(REACH, rows - REACH):
        for column in range(REACH, columns - REACH):
            inner[row, column] = weight[row, column]
            total += weight[row, column]
    # As flat arrays, each shift is one long loop; the zero margin hides the wrapped ends.
    start, stop = REACH * columns + REACH, (rows - REACH) * columns - REACH
    now, weights = current.ravel()[start:stop], inner.ravel()[start:stop]
    side = 2 * REACH + 1
    costs, means, usual = np.empty((side, side)), np.empty((side, side)), 0.0
    best = lowest = np.inf
    for y in range(-REACH, REACH + 1):
        for x in range(-REACH, REACH + 1):
            before = previous.ravel()[start - y * columns - x :]
            first = second = f32(0)
            for k in range(len(now)):
                difference = before[k] - now[k]
                first += weights[k] * difference
                second += weights[k] * difference * difference
            mean = float(first) / total
            error = max(float(second) / total - mean * mean, 0.0) + 0.01
            # Along a streak all shifts fit alike, and the shortest should win.
            cost = error * (1 + 0.03 * (x * x + y * y))
            costs[y + REACH, x + REACH], means[y + REACH, x + REACH] = cost, mean
            best, lowest, usual = min(best, cost), min(lowest, error), usual + error / side**2
    # Shifts that all but tie share the win, so that noise cannot flip it.
    shares = shift_x = shift_y = squares = offset = 0.0
    for y in range(-REACH, REACH + 1):
        for x in range(-REACH, REACH + 1):
            share = max(1 - (costs[y + REACH, x + REACH] / best - 1) / TIE, 0.0)
            shares, shift_x, shift_y = shares + share, shift_x + share * x, shift_y + share * y
            squares += share * (x * x + y * y)
            offset += share * means[y + REACH, x + REACH]
    shift_x, shift_y = shift_x / shares, shift_y / shares
    rivalry = squares / shares - shift_x**2 - shift_y**2
    return shift_x, shift_y, offset / shares, max(1 - lowest / usual, 0.0) / (1 + rivalry**2)


@kernel
def _refine(
    previous: Image, current: Image, weight: Image, offset: float, x: Image, y: Image
) -> tuple[float, Image]:
    """Take one Lucas-Kanade step in place; return the change in level, and the texture."""
    rows, columns = current.shape
    moved, inside = _warp(previous, weight, x, y)
    sums = np.zeros((5, rows + 2 * PAD, columns + 2 * PAD), f32)
    level = total = f32(0)
    for row in range(1, rows - 1):
        for left in range(columns - 2):
            at, to = (row, left + 1), (row + PAD, left + 1 + PAD)
            right, above, below = (row, left + 2), (row - 1, left + 1), (row + 1, left + 1)
            gx = f32(0.25) * (current[right] - current[row, left] + moved[right] - moved[row, left])
            gy = f32(0.25) * (current[below] - current[above] + moved[below] - moved[above])
            mismatch = moved[at] - current[at]
            # Solving for the whole flow, not a correction, lets it differ across the window.
            target = mismatch - f32(offset) + gx * x[at] + gy * y[at]
            wx, wy = inside[at] * gx, inside[at] * gy
            sums[0, to[0], to[1]], sums[1, to[0], to[1]] = wx * gx, wx * gy
            sums[2, to[0], to[1]] = wy * gy
            sums[3, to[0], to[1]], sums[4, to[0], to[1]] = wx * target, wy * target
            flat = inside[at] / (f32(0.1) + gx * gx + gy * gy)
            level, total = level + flat * mismatch, total + flat
    _sum_windows(sums)
    return float(level) / (float(total) + 1e-6), _solve(sums, x, y)


@kernel
def _warp(previous: Image, weight: Image, x: Image, y: Image) -> tuple[Image, Image]:
    """Return the previous frame moved by the flow, and weights that are 0 where it has no data."""
    rows, columns = previous.shape
    moved, inside = np.empty_like(previous), np.empty_like(previous)
    flat, one = previous.ravel(), np.uint32(1)
    for row in range(rows):
        for column in range(columns):
            from_y, from_x = f32(row) - y[row, column], f32(column) - x[row, column]
            held_y = min(max(from_y, f32(0)), f32(rows - 1.001))
            held_x = min(max(from_x, f32(0)), f32(columns - 1.001))
            top, left = np.int32(held_y), np.int32(held_x)
            down, across = held_y - f32(top), held_x - f32(left)
            # Unsigned indices spare numba its check for negative ones.
            k = np.uint32(top * columns + left)
            below = k + np.uint32(columns)
            upper = flat[k] + across * (flat[k + one] - flat[k])
            lower = flat[below] + across * (flat[below + one] - flat[below])
            moved[row, column] = upper + down * (lower - upper)
            has_data = abs(from_y - held_y) + abs(from_x - held_x) < f32(0.01)
            inside[row, column] = weight[row, column] * f32(has_data)
    return moved, inside


@kernel
def _sum_windows(planes: Image) -> None:
    """Replace each zero-padded plane by its 9×9 sums, as three of three along each axis."""
    width = planes.shape[2]
    spare = np.zeros(planes[0].size, f32)
    for index in range(len(planes)):
        plane = planes[index].ravel()
        add_three(plane, 1, spare)
        add_three(spare, 3, plane)
        add_three(plane, width, spare)
        add_three(spare, 3 * width, plane)


@kernel
def _solve(sums: Image, x: Image, y: Image) -> Image:
    texture = np.empty_like(x)
    for row in range(x.shape[0]):
        for column in range(x.shape[1]):
            r, c = row + PAD, column + PAD
            trace = sums[0, r, c] + sums[2, r, c]
            ridge = f32(RIDGE) + f32(0.002) * trace
            xx, xy, yy = sums[0, r, c] + ridge, sums[1, r, c], sums[2, r, c] + ridge
            bx, by = sums[3, r, c] + ridge * x[row, column], sums[4, r, c] + ridge * y[row, column]
            determinant = xx * yy - xy * xy
            x[row, column] = (yy * bx - xy * by) / determinant
            y[row, column] = (xx * by - xy * bx) / determinant
            texture[row, column] = trace
    return texture
