"""Dense weighted Lucas-Kanade flow between two frames, in true pixels."""

import math

import numpy as np

from skycam.vision.jit import Image, Struct, f32, flat, scratch
from skycam.vision.motion.lucas_kanade import refine
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS, HALF_SHAPE, halve

REACH = 4
"""The search for the common shift covers this many half-size pixels each way."""
TIE = 0.1
"""Shifts whose errors differ by less than this share are rivals."""
SIDE, INNER = 2 * REACH + 1, (HALF_ROWS - 2 * REACH) * HALF_COLUMNS - 2 * REACH
QUARTER_SHAPE = (HALF_ROWS // 2, HALF_COLUMNS // 2)


class Flow(Struct):
    """For each block of 2×2 pixels: its cloud was at that block less (x, y) pixels a frame ago."""

    match: float = 0.0
    """0 to 1: how much better the best common shift fits than the others."""
    x: Image = np.zeros(HALF_SHAPE, f32)
    y: Image = np.zeros(HALF_SHAPE, f32)
    texture: Image = np.zeros(HALF_SHAPE, f32)
    """Weighted squared gradient in each window [K²/px²]; without it, x and y mean nothing."""

    def find(self, previous: Image, current: Image, weight: Image) -> None:
        """Search for a common shift, then refine it at half size and at full size."""
        before, now = scratch(HALF_SHAPE, f32), scratch(HALF_SHAPE, f32)
        x, y = scratch(QUARTER_SHAPE, f32), scratch(QUARTER_SHAPE, f32)
        says, texture = scratch(HALF_SHAPE, f32), scratch(QUARTER_SHAPE, f32)
        halve(previous, before)
        halve(current, now)
        halve(weight, says)
        x[:], y[:], offset, self.match = _common_shift(before, now, says)
        for _ in range(2):
            offset = refine(before, now, says, offset, x, y, texture)
        for row in range(HALF_ROWS):
            for column in range(HALF_COLUMNS):
                at, within = (row, column), (row // 2, column // 2)
                self.x[at], self.y[at] = f32(2) * x[within], f32(2) * y[within]
        refine(previous, current, weight, offset, self.x, self.y, self.texture)


def _common_shift(
    previous: Image, current: Image, weight: Image
) -> tuple[float, float, float, float]:
    """Return the common shift that fits best, the change in level, and how clear the win is.

    Gradient steps alone would lock on to the wrong crest of a rippled layer.
    """
    inner, total = scratch(HALF_SHAPE, f32), f32(1e-6)
    inner[:] = 0
    for row in range(REACH, HALF_ROWS - REACH):
        for column in range(REACH, HALF_COLUMNS - REACH):
            inner[row, column] = weight[row, column]
            total += weight[row, column]
    # As flat arrays, each shift is one long loop; the zero margin hides the wrapped ends.
    start = REACH * HALF_COLUMNS + REACH
    now, weights = flat(current)[start:], flat(inner)[start:]
    costs, means = scratch((SIDE, SIDE), np.float64), scratch((SIDE, SIDE), np.float64)
    for row in range(SIDE):
        for column in range(0, SIDE, 3):
            before = flat(previous)[2 * start - row * HALF_COLUMNS - column - 2 :]
            a = b = c = aa = bb = cc = f32(0)
            for k in range(INNER):
                here, say = now[k], weights[k]
                first, second, third = before[k + 2] - here, before[k + 1] - here, before[k] - here
                a, b, c = a + say * first, b + say * second, c + say * third
                aa, bb, cc = aa + say * first**2, bb + say * second**2, cc + say * third**2
            means[row, column], means[row, column + 1], means[row, column + 2] = a, b, c
            costs[row, column], costs[row, column + 1], costs[row, column + 2] = aa, bb, cc
    best, lowest, usual = math.inf, math.inf, 0.0
    for y in range(-REACH, REACH + 1):
        for x in range(-REACH, REACH + 1):
            at = y + REACH, x + REACH
            means[at] /= total
            error = max(costs[at] / total - means[at] ** 2, 0.0) + 0.01
            # Along a streak all shifts fit alike, and the shortest should win.
            costs[at] = cost = error * (1 + 0.03 * (x * x + y * y))
            best, lowest, usual = min(best, cost), min(lowest, error), usual + error / SIDE**2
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
