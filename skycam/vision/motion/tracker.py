"""How the clouds moved since the last frame: at each pixel, and as a whole."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skycam.observation import CADENCE_S, COLUMNS, ROWS, SHAPE, Direction
from skycam.vision.geometry import Aim, Pixel
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.motion.flow import lucas_kanade

INTERVAL_S = (5.0, 35.0)
"""Frames that are nearer or further apart than this give no motion."""
SLEW_PX = 6.0
UNKNOWN, SURE = 0.05, 0.5
"""Below the first confidence there is no motion to report. Other estimates lean on it more and more
up to the second."""
MIDDLE = Pixel((ROWS - 1) / 2, (COLUMNS - 1) / 2)
TEXTURE = 1.5
"""Windows with less [K²/px²] show only noise."""
FOCUS_PX = 20.0
"""The cloud near the Sun counts most in the overall motion."""
STILL_RATE, STILL_SHARE = 0.2, 0.9
"""Dirt and errors of the clear sky keep still, and would drag the flow of faint cloud towards zero.
So most of a running mean is taken off each frame; what is left moves just as the cloud does."""
SPREADING = 0.2
"""Cloud that grows or fades in place changes one way only, and its edges seem to move apart. At
this product of the two, the confidence is halved."""
TURNING_PX = 0.1
"""The sky slides past a camera that follows the Sun by about this much a frame."""


class Motion(NamedTuple):
    """In pixels per 15 s. `x` and `y` are across the frame, so they include the turning."""

    previous: Image
    """The excess of the frame before, or of this one if it is the first."""
    speed: Image
    is_first: bool = False
    x: float = math.nan
    y: float = math.nan
    turning_x: float = math.nan
    turning_y: float = math.nan
    confidence: float = 0.0
    shift: tuple[float, float] = (0.0, 0.0)
    """(x, y) since the last frame, however long ago that was."""

    @property
    def reliance(self) -> float:
        return min(self.confidence / SURE, 1.0) ** 2


@dataclass(slots=True)
class MotionTracker:
    previous: Image = field(default_factory=blank)
    still_before: Image = field(default_factory=blank)
    still_now: Image = field(default_factory=blank)
    """Running means of the earlier and of the later frames of each pair."""
    elevation: float = 0.0
    azimuth: float = 0.0
    """Where the middle of the previous frame pointed."""

    def follow(
        self,
        excess: Image,
        is_sky: Region,
        halo: Image,
        aim: Aim,
        sun: Pixel | None,
        elapsed_s: float,
    ) -> Motion:
        """Measure the motion. `excess` itself is kept, as the next frame's `previous`."""
        turning = self._turning(aim)
        if turning is None or not INTERVAL_S[0] <= elapsed_s <= INTERVAL_S[1]:
            self.still_before, self.still_now = blank(), blank()
            motion = Motion(excess, blank(), is_first=True)
        else:
            weight = _cloudiness(self.previous, excess, is_sky, halo)
            motion = self._measure(excess, weight, turning, sun or MIDDLE, CADENCE_S / elapsed_s)
        self.previous = excess
        self.elevation, self.azimuth = aim.direction_of(MIDDLE)
        return motion

    def _turning(self, aim: Aim) -> Pixel | None:
        """Return how far a still sky has shifted, or None if the camera has slewed."""
        was_middle = aim.project(Direction(self.elevation, self.azimuth))
        if was_middle is None:
            return None
        shift = Pixel(was_middle.row - MIDDLE.row, was_middle.column - MIDDLE.column)
        return shift if math.hypot(*shift) < SLEW_PX else None

    def _measure(
        self, excess: Image, weight: Image, turning: Pixel, focus: Pixel, per_cadence: float
    ) -> Motion:
        before = _moving_part(self.previous, self.still_before)
        flow = lucas_kanade(before, _moving_part(excess, self.still_now), weight)
        speed, x, y, scatter, textured = _summarise(
            flow.x, flow.y, flow.texture, per_cadence, *focus
        )
        spreading = _one_sidedness(self.previous, excess, flow.texture) ** 2 * scatter
        confidence = flow.match * min(textured / 0.15, 1.0) / (1 + (spreading / SPREADING) ** 2)
        # Rescaled, so that it falls to zero just as the motion becomes unknown.
        confidence = (confidence - UNKNOWN) / (1 - UNKNOWN)
        if confidence <= 0:
            return Motion(self.previous, speed)
        return Motion(
            self.previous,
            speed,
            x=x,
            y=y,
            turning_x=per_cadence * turning.column,
            turning_y=per_cadence * turning.row,
            confidence=confidence,
            shift=(x / per_cadence, y / per_cadence),
        )


@kernel
def _one_sidedness(previous: Image, current: Image, texture: Image) -> float:
    """Return 0 if the cloud's edges warmed as much as they cooled, and 1 if they did only one."""
    level = flat = f32(0)
    for row in range(ROWS):
        for column in range(COLUMNS):
            weight = f32(1) / (f32(TEXTURE) + texture[row, column])
            level += weight * (current[row, column] - previous[row, column])
            flat += weight
    signed, total = f32(0), f32(1e-6)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            change = current[at] - previous[at] - level / flat
            weighted = change * texture[at] / (texture[at] + f32(50))
            signed, total = signed + weighted * abs(change), total + weighted * change
    return float(abs(signed) / total)


@kernel
def _moving_part(image: Image, still: Image) -> Image:
    """Return an image less its running mean, and update the mean."""
    moving = np.empty(SHAPE, f32)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            moving[at] = image[at] - f32(STILL_SHARE) * still[at]
            still[at] += f32(STILL_RATE) * (image[at] - still[at])
    return moving


@kernel
def _cloudiness(previous: Image, current: Image, is_sky: Region, halo: Image) -> Image:
    """Return each pixel's chance of showing cloud in either frame, which weights the flow."""
    weight = np.empty(SHAPE, f32)
    for row in range(ROWS):
        for column in range(COLUMNS):
            warmer = max(previous[row, column], current[row, column])
            chance = min(max(warmer / f32(1.5), f32(0.05)), f32(1))
            weight[row, column] = chance * f32(
                is_sky[row, column] & (halo[row, column] < f32(0.25))
            )
    return weight


@kernel
def _summarise(
    x: Image, y: Image, texture: Image, scale: float, focus_row: float, focus_column: float
) -> tuple[Image, float, float, float, float]:
    """Return each pixel's speed; the mean motion, and the variance about it as a share of its
    square; and the share of the frame that shows any."""
    speed = np.empty(SHAPE, f32)
    sum_x = sum_y = squares = total = textured = f32(0)
    for row in range(ROWS):
        down2 = f32(1 + ((row - focus_row) / FOCUS_PX) ** 2)
        for column in range(COLUMNS):
            at = row, column
            shows = min(max(texture[at] / f32(TEXTURE) - f32(1), f32(0)), f32(1))
            speed[at] = f32(scale) * shows * np.sqrt(x[at] * x[at] + y[at] * y[at])
            right = (f32(column) - f32(focus_column)) / f32(FOCUS_PX)
            far = down2 + right * right
            weight = texture[at] / ((texture[at] + f32(50)) * far * far)
            sum_x, sum_y, total = sum_x + weight * x[at], sum_y + weight * y[at], total + weight
            squares += weight * (x[at] * x[at] + y[at] * y[at])
            textured += shows
    mean = 1 / (float(total) + 1e-9)
    mean_x, mean_y = mean * float(sum_x), mean * float(sum_y)
    common = mean_x**2 + mean_y**2
    scatter = max(mean * float(squares) - common, 0.0) / (common + TURNING_PX**2)
    return speed, scale * mean_x, scale * mean_y, scatter, float(textured) / speed.size
