"""Forecasts the Sun's transmittance from the cloud that is upwind of it.

The change from now is a weighted sum of a few predictors. The weights start from what frozen cloud
would give, and are refitted as each forecast falls due, so none ever sees its own outcome.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from skycam.observation import CADENCE_S, COLUMNS, ROWS
from skycam.result import LEAD_TIMES_S
from skycam.vision.filters import around
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, Vector, blank, f32, kernel
from skycam.vision.least_squares import invert
from skycam.vision.motion.tracker import Motion

LEADS = tuple(lead // CADENCE_S for lead in LEAD_TIMES_S)
HISTORY = max(LEADS)
FIRST_WEIGHTS = (0.8, 0.4, 0.0)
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


@dataclass(slots=True)
class Nowcast:
    wind_weight: float = 0.0
    wind_x: float = 0.0
    wind_y: float = 0.0
    """Fading sums of the motion, weighted by its confidence."""
    excess_by_loss: float = OPAQUE_K
    loss_squared: float = 1.0
    """Fading sums at the Sun, whose ratio is the excess of a cloud that would hide it."""
    usual_gap: float = 0.0
    still: Image = field(default_factory=blank)
    """The excess less that at the Sun, as a running mean. What keeps its place is not coming."""
    frames: int = 0
    """Frames in a row, a cadence apart, that the history holds."""
    past: Vector = field(default_factory=lambda: np.zeros((HISTORY, len(LEADS), PREDICTORS + 1)))
    """Each recent forecast's predictors, and the transmittance when it was made."""
    moments: Vector = field(
        default_factory=lambda: np.zeros((len(LEADS), PREDICTORS, PREDICTORS + 1))
    )

    def forecast(
        self,
        excess: Image,
        is_sky: Region,
        sun: Pixel | None,
        now: float,
        motion: Motion,
        elapsed_s: float,
    ) -> Image:
        """Return the transmittance at each lead, given the excess [K] and its value `now`."""
        if sun is None or math.isnan(now):
            self.frames = 0
            return np.full(len(LEADS), np.nan, f32)
        if abs(elapsed_s - CADENCE_S) > 3:
            self.frames = 0
            self.still *= f32((1 - STILL_RATE) ** (elapsed_s / CADENCE_S))
        x, y = self._follow_wind(motion, elapsed_s)
        here, upwind = _footprints(excess, self.still, is_sky, *sun, x, y)
        here, loss = here if here > 0 else 0.0, 1 - now
        fading = 1 - 0.01 * loss * (self.loss_squared > 1)
        self.excess_by_loss = fading * (self.excess_by_loss + here * loss)
        self.loss_squared = fading * (self.loss_squared + loss * loss)
        opaque_k = min(max(self.excess_by_loss / self.loss_squared, 8.0), 45.0)
        gap = loss - here / opaque_k
        self.usual_gap += (0.15 if self.frames else 1.0) * (gap - self.usual_gap)
        predictors = _predictors(here, upwind, opaque_k, now, gap - self.usual_gap, self.usual_gap)
        self.frames += 1
        return _learn_and_predict(predictors, now, self.frames - 1, self.past, self.moments)

    def _follow_wind(self, motion: Motion, elapsed_s: float) -> tuple[float, float]:
        fading, weight = WIND_MEMORY ** (elapsed_s / CADENCE_S), motion.confidence**2
        self.wind_weight = fading * self.wind_weight + weight
        self.wind_x = fading * self.wind_x + (weight and weight * motion.x)
        self.wind_y = fading * self.wind_y + (weight and weight * motion.y)
        # With no cloud to follow, the wind fades and the forecast becomes persistence.
        total = self.wind_weight + 0.001
        return self.wind_x / total, self.wind_y / total


@kernel
def _footprints(
    excess: Image,
    still: Image,
    is_sky: Region,
    sun_row: float,
    sun_column: float,
    x: float,
    y: float,
) -> tuple[float, Vector]:
    """Return the mean excess at the Sun, and where it comes from at each lead. Update `still`."""
    moving, means = np.empty_like(excess), np.empty(1 + len(LEADS))
    for row in range(ROWS):
        for column in range(COLUMNS):
            moving[row, column] = excess[row, column] - still[row, column]
    for k in range(len(means)):
        frames = LEADS[k - 1] if k else 0
        means[k] = _footprint(moving, is_sky, sun_row, sun_column, x * frames, y * frames)
    here = f32(0 if math.isnan(means[0]) else means[0])
    for row in range(ROWS):
        for column in range(COLUMNS):
            still[row, column] += f32(STILL_RATE) * (moving[row, column] - here)
    return means[0], means[1:]


@kernel
def _footprint(
    excess: Image, is_sky: Region, sun_row: float, sun_column: float, x: float, y: float
) -> float:
    """Return the mean excess in an ellipse (x, y) upwind, or NaN if too little of it is sky."""
    distance, heading = math.hypot(x, y), math.atan2(y, x)
    along = 2.5 * (SPREAD_PX + SPREAD_ALONG * distance)
    across = 2.5 * (SPREAD_PX + SPREAD_ACROSS * distance)
    cos, sin = math.cos(heading), math.sin(heading)
    weighted = total = 0.0
    for row in around(sun_row - y, math.hypot(along * sin, across * cos), ROWS):
        for column in around(sun_column - x, math.hypot(along * cos, across * sin), COLUMNS):
            down, right = row - sun_row + y, column - sun_column + x
            u, v = (right * cos + down * sin) / along, (down * cos - right * sin) / across
            weight = max(1 - u * u - v * v, 0.0) ** 2 * is_sky[row, column]
            weighted, total = weighted + weight * excess[row, column], total + weight
    whole = math.pi * along * across / 3
    return weighted / total if total > LEAST_IN_VIEW * whole else math.nan


@kernel
def _predictors(
    here: float, upwind: Vector, opaque_k: float, now: float, flicker: float, usual_gap: float
) -> Vector:
    predictors = np.empty((len(LEADS), PREDICTORS))
    for k in range(len(LEADS)):
        clearing = min(max((here - max(upwind[k], 0.0)) / opaque_k, -now), 1 - now)
        predictors[k, 0] = math.nan if math.isnan(upwind[k]) else clearing
        predictors[k, 1], predictors[k, 2] = flicker, usual_gap
    return predictors


@kernel
def _learn_and_predict(
    predictors: Vector, now: float, frame: int, past: Vector, moments: Vector
) -> Image:
    forecast = np.empty(len(LEADS), f32)
    matrix = np.empty((PREDICTORS, PREDICTORS))
    for k, lead in enumerate(LEADS):
        then = past[(frame - lead) % HISTORY, k]
        worth = 0.05 + FIRST_WEIGHTS_SAY * moments[k, 0, 0]
        for i in range(PREDICTORS):
            for j in range(PREDICTORS + 1):
                partner = then[j] if j < PREDICTORS else now - then[PREDICTORS]
                moments[k, i, j] *= FORGETTING
                moments[k, i, j] += then[i] * partner * (frame >= lead)
            for j in range(PREDICTORS):
                matrix[i, j] = moments[k, i, j] + worth * (i == j)
        invert(matrix)

        change, record = 0.0, past[frame % HISTORY, k]
        for i in range(PREDICTORS):
            for j in range(PREDICTORS):
                evidence = moments[k, j, PREDICTORS] + worth * FIRST_WEIGHTS[j]
                change += predictors[k, i] * matrix[i, j] * evidence
        in_view = not math.isnan(change)
        for i in range(PREDICTORS):
            record[i] = predictors[k, i] if in_view else 0.0
        record[PREDICTORS] = now
        forecast[k] = min(max(now + change, 0.0), 1.0) if in_view else math.nan
    return forecast
