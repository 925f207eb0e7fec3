"""Forecasts the Sun's transmittance from the cloud that is upwind of it.

The change from now is a weighted sum of a few predictors. The weights start from what frozen cloud
would give, and are refitted as each forecast falls due, so none ever sees its own outcome.
"""

import math

import numpy as np

from skycam.observation import CADENCE_S, COLUMNS, ROWS, SHAPE
from skycam.result import LEAD_TIMES_S
from skycam.vision.frame.view import View
from skycam.vision.jit import Image, Region, Struct, Vector, blank, f32, pixels, scratch
from skycam.vision.motion.tracker import Motion
from skycam.vision.numerics.filters import around, length
from skycam.vision.numerics.least_squares import solve
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import Pixel, place

LEADS = np.array(LEAD_TIMES_S) // CADENCE_S
HISTORY = int(LEADS.max())
FIRST_WEIGHTS = np.array([0.8, 0.4, 0.0])
"""Of the change in cloud upwind, the Sun's passing flicker, and its lasting gap from the cloud."""
PREDICTORS = len(FIRST_WEIGHTS)
FIRST_WEIGHTS_SAY = 0.5
"""Against that of the outcomes, which are so alike from frame to frame that they overfit."""
FORGETTING = 1 - 1 / 240
OPAQUE_K = 16.0
"""First guess at the excess of a cloud that hides the Sun."""
SPREAD_PX, SPREAD_ALONG, SPREAD_ACROSS = 1.0, 0.2, 0.05
"""The upwind footprint's σ: its least, and its growth with distance along and across the wind."""
LEAST_IN_VIEW = 0.2
WIND_MEMORY = 0.7
STILL_RATE = 0.03


class Nowcast(Struct):
    wind_weight: float = 0.0
    wind_x: float = 0.0
    wind_y: float = 0.0
    """Fading sums of the motion, weighted by its confidence."""
    excess_by_loss: float = OPAQUE_K
    loss_squared: float = 1.0
    """Fading sums at the Sun, whose ratio is the excess of a cloud that would hide it."""
    usual_gap: float = 0.0
    still: Image = blank()
    """The excess less that at the Sun, as a running mean. What keeps its place is not coming."""
    frames: int = 0
    """Frames in a row, a cadence apart, that the history holds."""
    past: Vector = np.zeros((HISTORY, len(LEADS), PREDICTORS + 1))
    """Each recent forecast's predictors, and the transmittance when it was made."""
    moments: Vector = np.zeros((len(LEADS), PREDICTORS, PREDICTORS + 1))
    ahead: Image = np.zeros(len(LEADS), f32)
    """The last forecast: the transmittance at each lead."""

    def forecast(self, excess: Image, view: View, now: float, motion: Motion) -> None:
        """Fill `ahead`, given the excess [K] and the transmittance `now`."""
        if not view.sun.exists or math.isnan(now):
            self.frames, self.ahead[:] = 0, math.nan
            return
        kept, moving = f32(1), scratch(SHAPE, f32)
        if abs(view.elapsed_s - CADENCE_S) > 3:
            self.frames, kept = 0, f32((1 - STILL_RATE) ** (view.elapsed_s / CADENCE_S))
        for at in pixels():
            moving[at] = excess[at] - kept * self.still[at]
        here = _footprint(moving, view.is_sky, view.sun, 0, 0)
        here = 0.0 if math.isnan(here) else here
        for at in pixels():
            self.still[at] = kept * self.still[at] + f32(STILL_RATE) * (moving[at] - f32(here))

        here, loss = max(here, 0.0), 1 - now
        fading = 1 - 0.01 * loss * (self.loss_squared > 1)
        self.excess_by_loss = fading * (self.excess_by_loss + here * loss)
        self.loss_squared = fading * (self.loss_squared + loss * loss)
        opaque_k = clamp(self.excess_by_loss / self.loss_squared, 8.0, 45.0)
        gap = loss - here / opaque_k
        self.usual_gap += (0.15 if self.frames else 1.0) * (gap - self.usual_gap)
        x, y = self._follow_wind(motion, view.elapsed_s)
        for k in range(len(LEADS)):
            upwind = _footprint(moving, view.is_sky, view.sun, x * LEADS[k], y * LEADS[k])
            worth = 0.05 + FIRST_WEIGHTS_SAY * self.moments[k, 0, 0]
            self._learn(k, now)
            record = self.past[self.frames % HISTORY, k]
            record[:], record[PREDICTORS], self.ahead[k] = 0, now, math.nan
            if not math.isnan(upwind):
                record[0] = clamp((here - max(upwind, 0.0)) / opaque_k, -now, 1 - now)
                record[1], record[2] = gap - self.usual_gap, self.usual_gap
                self.ahead[k] = clamp(now + _predict(self.moments[k], worth, record), 0.0, 1.0)
        self.frames += 1

    def _follow_wind(self, motion: Motion, elapsed_s: float) -> tuple[float, float]:
        fading, weight = WIND_MEMORY ** (elapsed_s / CADENCE_S), motion.confidence**2
        self.wind_weight = fading * self.wind_weight + weight
        self.wind_x = fading * self.wind_x + (weight and weight * motion.x)
        self.wind_y = fading * self.wind_y + (weight and weight * motion.y)
        # With no cloud to follow, the wind fades and the forecast becomes persistence.
        total = self.wind_weight + 0.001
        return self.wind_x / total, self.wind_y / total

    def _learn(self, k: int, now: float) -> None:
        """Take in the outcome of the forecast that falls due at one lead."""
        then, moments = self.past[(self.frames - LEADS[k]) % HISTORY, k], self.moments[k]
        for i in range(PREDICTORS):
            for j in range(PREDICTORS + 1):
                partner = then[j] if j < PREDICTORS else now - then[PREDICTORS]
                moments[i, j] *= FORGETTING
                moments[i, j] += then[i] * partner * (self.frames >= LEADS[k])


def _predict(moments: Vector, worth: float, predictors: Vector) -> float:
    """Return the change that the outcomes so far expect, with the first weights worth so much."""
    matrix, weights = scratch((PREDICTORS, PREDICTORS), np.float64), scratch(PREDICTORS, np.float64)
    for i in range(PREDICTORS):
        weights[i] = moments[i, PREDICTORS] + worth * FIRST_WEIGHTS[i]
        for j in range(PREDICTORS):
            matrix[i, j] = moments[i, j] + worth * (i == j)
    solve(matrix, weights)
    change = 0.0
    for i in range(PREDICTORS):
        change += predictors[i] * weights[i]
    return change


def _footprint(excess: Image, is_sky: Region, sun: Pixel, x: float, y: float) -> float:
    """Return the mean excess in an ellipse (x, y) upwind, or NaN if too little of it is sky."""
    distance = length(x, y)
    along = 2.5 * (SPREAD_PX + SPREAD_ALONG * distance)
    across = 2.5 * (SPREAD_PX + SPREAD_ACROSS * distance)
    cos, sin = (x / distance, y / distance) if distance else (1.0, 0.0)
    weighted = total = f32(0)
    for row in around(sun.row - y, length(along * sin, across * cos), ROWS):
        down = f32(row - sun.row + y)
        # The whole row, since a short loop of uncertain length takes longer.
        for column in range(COLUMNS):
            right = place(column) - f32(sun.column - x)
            u = right * f32(cos / along) + down * f32(sin / along)
            v = down * f32(cos / across) - right * f32(sin / across)
            weight = max(f32(1) - u * u - v * v, f32(0)) ** 2 * f32(is_sky[row, column])
            weighted, total = weighted + weight * excess[row, column], total + weight
    whole = math.pi * along * across / 3
    return float(weighted) / float(total) if total > LEAST_IN_VIEW * whole else math.nan
