"""Finds warm shapes that keep still in the frame, as raindrops do, however blurred they are.

Even a cloud that stands over one spot slides by, because the camera follows the Sun. Each block is
fitted as its own running mean, scaled and shifted, and the shift tells the two apart.
"""

import math

import numpy as np

from skycam.vision.jit import Image, Region, Struct, Vector, blank, f32, pixels, scratch
from skycam.vision.numerics.ramp import clamp
from skycam.vision.screening.blocks import ACROSS, BLOCK, DOWN, no_blocks

RATE = 0.1
"""Of the running mean. It lags nine frames, in which the camera turns by most of a pixel."""
STILL_PX = 0.25
WARM_K = 11.0
"""Dust glows by less, and is learned as part of the window."""
SHAPED = 0.04
"""The least variance [K²/px²] of a block's slope in any direction. A streak may slide unseen."""
RELIEF_K = 1.5
"""The least standard deviation of a block. Errors in the window's map keep still too."""
LIKENESS = 0.85
STILL, MOST = 1.1, 2.5
"""A block gains a tenth for each frame that it keeps still, and more if its shape is new."""
INNER, SAMPLES, TERMS = BLOCK - 2, (BLOCK - 2) ** 2 // 2, 5
"""Every other row of a block's inside is fitted. The terms are 1, the mean, its two slopes and the
excess."""


class Drops(Struct):
    mean: Image = blank()
    stillness: Image = no_blocks()

    def update(self, excess: Image, is_sky: Region, is_fresh: bool) -> int:
        """Return how many blocks keep still. A fresh frame has no recent one before it."""
        if is_fresh:
            self.mean, self.stillness[:] = excess, 0
            return 0
        moments, still = scratch((TERMS, TERMS), np.float64), 0
        for down in range(DOWN):
            for across in range(ACROSS):
                top, left, change = BLOCK * down + 1, BLOCK * across + 1, -MOST
                if _is_warm_sky(excess, is_sky, top, left):
                    _sum_moments(excess, self.mean, top, left, moments)
                    change = _change_in_stillness(moments)
                at = down, across
                self.stillness[at] = clamp(self.stillness[at] + change, 0.0, MOST)
                still += self.stillness[at] >= STILL
        for pixel in pixels():
            self.mean[pixel] += f32(RATE) * (excess[pixel] - self.mean[pixel])
        return still


def _is_warm_sky(excess: Image, is_sky: Region, top: int, left: int) -> bool:
    is_warm, is_open = False, True
    for row in range(top, top + INNER):
        for column in range(left, left + INNER):
            is_warm |= excess[row, column] >= f32(WARM_K)
            is_open &= is_sky[row, column]
    return is_warm and is_open


def _sum_moments(excess: Image, mean: Image, top: int, left: int, moments: Vector) -> None:
    """Sum the products of a block's terms."""
    terms = scratch((TERMS, SAMPLES), f32)
    for r in range(INNER // 2):
        for c in range(INNER):
            row, column, k = top + 2 * r, left + c, INNER * r + c
            terms[0, k], terms[1, k] = 1, mean[row, column] - mean[top, left]
            terms[2, k] = (mean[row, column + 1] - mean[row, column - 1]) / f32(2)
            terms[3, k] = (mean[row + 1, column] - mean[row - 1, column]) / f32(2)
            terms[4, k] = excess[row, column] - excess[top, left]
    for i in range(TERMS):
        for j in range(i, TERMS):
            total = f32(0)
            for k in range(SAMPLES):
                total += terms[i, k] * terms[j, k]
            moments[i, j] = total


def _change_in_stillness(m: Vector) -> float:
    """Fit a block's gain and shift [px], which spoils its moments."""
    # Take out of the later terms what the level explains, and then the gain.
    variance = 0.0
    for term in range(2):
        variance = m[4, 4]
        for i in range(term + 1, TERMS):
            share = m[term, i] / (m[term, term] + 1e-9)
            for j in range(i, TERMS):
                m[i, j] -= share * m[term, j]
    gain: float = m[1, 4] / (m[1, 1] + 1e-9)
    xx, xy, yy, x, y = m[2, 2], m[2, 3], m[3, 3], m[2, 4], m[3, 4]
    weakest = (xx + yy) / 2 - math.sqrt((xx - yy) * (xx - yy) / 4 + xy * xy)
    has_relief = variance >= RELIEF_K * RELIEF_K * SAMPLES
    if not (gain > 0 and has_relief and weakest * gain * gain >= SHAPED * SAMPLES):
        return -RATE
    right, below = yy * x - xy * y, xx * y - xy * x
    shift: float = math.sqrt(right * right + below * below) / ((xx * yy - xy * xy) * gain)
    is_still = shift < STILL_PX and 1 - m[4, 4] / variance > LIKENESS
    return RATE + max(1.25 - 2 / gain, 0.0) if is_still else -RATE * min(shift, 4.0)
