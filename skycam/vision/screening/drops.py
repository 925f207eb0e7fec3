"""Finds warm shapes that keep still in the frame, as raindrops do, however blurred they are.

Even a cloud that stands over one spot slides by, because the camera follows the Sun. Each block is
fitted as its own running mean, scaled and shifted, and the shift tells the two apart.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Region, Vector, blank, f32, kernel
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


@dataclass(slots=True)
class Drops:
    mean: Image = field(default_factory=blank)
    stillness: Image = field(default_factory=no_blocks)

    def update(self, excess: Image, is_sky: Region, is_fresh: bool) -> int:
        """Return how many blocks keep still. A fresh frame has no recent one before it."""
        if is_fresh:
            self.mean, self.stillness = excess.copy(), no_blocks()
            return 0
        moments, terms = np.empty((DOWN, ACROSS, TERMS, TERMS)), np.empty((TERMS, SAMPLES), f32)
        _sum_moments(excess, is_sky, self.mean, terms, moments)
        return _follow(moments, self.stillness)


@kernel
def _sum_moments(excess: Image, is_sky: Region, mean: Image, terms: Image, moments: Vector) -> None:
    """Sum the products of each warm block's terms, and update the mean. The rest count 0."""
    for down in range(DOWN):
        for across in range(ACROSS):
            top, left, is_warm, is_open = BLOCK * down + 1, BLOCK * across + 1, False, True
            for r in range(INNER):
                for c in range(INNER):
                    is_warm |= excess[top + r, left + c] >= f32(WARM_K)
                    is_open &= is_sky[top + r, left + c]
            moments[down, across, 0, 0] = 0
            if not (is_warm and is_open):
                continue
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
                    moments[down, across, i, j] = total
    for row in range(ROWS):
        for column in range(COLUMNS):
            mean[row, column] += f32(RATE) * (excess[row, column] - mean[row, column])


@kernel
def _follow(moments: Vector, stillness: Image) -> int:
    """Fit each block's gain and shift [px], and return how many blocks keep still."""
    still = 0
    for down in range(DOWN):
        for across in range(ACROSS):
            m, change, variance = moments[down, across], -MOST, 0.0
            if m[0, 0]:
                # Take out of the later terms what the level explains, and then the gain.
                for term in range(2):
                    variance = m[4, 4]
                    for i in range(term + 1, TERMS):
                        share = m[term, i] / (m[term, term] + 1e-9)
                        for j in range(i, TERMS):
                            m[i, j] -= share * m[term, j]
                gain, change = m[1, 4] / (m[1, 1] + 1e-9), -RATE
                xx, xy, yy, x, y = m[2, 2], m[2, 3], m[3, 3], m[2, 4], m[3, 4]
                weakest = (xx + yy) / 2 - math.sqrt((xx - yy) * (xx - yy) / 4 + xy * xy)
                has_relief = variance >= RELIEF_K * RELIEF_K * SAMPLES
                if gain > 0 and has_relief and weakest * gain * gain >= SHAPED * SAMPLES:
                    right, below = yy * x - xy * y, xx * y - xy * x
                    shift = math.sqrt(right * right + below * below) / ((xx * yy - xy * xy) * gain)
                    is_still = shift < STILL_PX and 1 - m[4, 4] / variance > LIKENESS
                    change = (
                        RATE + max(1.25 - 2 / gain, 0.0) if is_still else -RATE * min(shift, 4.0)
                    )
            stillness[down, across] = min(max(stillness[down, across] + change, 0.0), MOST)
            still += stillness[down, across] >= STILL
    return still
