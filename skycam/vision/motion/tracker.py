"""How the clouds moved since the last frame: at each pixel, and as a whole."""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import CADENCE_S, COLUMNS, ROWS, SHAPE, Direction
from skycam.vision.frame.view import View
from skycam.vision.jit import Image, Region, Struct, blank, f32, pixels, scratch
from skycam.vision.motion.flow import Flow
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS, HALF_SHAPE, double
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import Pixel, place

SHORTEST_S, LONGEST_S = 5.0, 35.0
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

    x: float = math.nan
    y: float = math.nan
    turning_x: float = math.nan
    turning_y: float = math.nan
    confidence: float = 0.0
    shift_x: float = 0.0
    shift_y: float = 0.0
    """Since the last frame, however long ago that was."""

    @property
    def reliance(self) -> float:
        return min(self.confidence / SURE, 1.0) ** 2


NO_MOTION = Motion()


class MotionTracker(Struct):
    previous: Image = blank()
    """The excess of the frame before, or of this one if it is the first."""
    still_before: Image = blank()
    still_now: Image = blank()
    """Running means of the earlier and of the later frames of each pair."""
    elevation: float = 0.0
    azimuth: float = 0.0
    """Where the middle of the previous frame pointed."""

    # The rest is of the last frame alone.
    is_first: bool = True
    overall: Motion = NO_MOTION
    flow: Flow
    speed: Image = blank()

    def follow(self, excess: Image, halo: Image, view: View) -> None:
        """Measure the motion. The caller sets `previous`, once the excess is final."""
        aim, elapsed_s = view.sighting.aim, view.elapsed_s
        was_middle = aim.project(Direction(self.elevation, self.azimuth))
        self.elevation, self.azimuth = aim.direction_of(MIDDLE)
        has_kept_aim = was_middle.distance_to(MIDDLE.row, MIDDLE.column) < SLEW_PX
        self.is_first = not (has_kept_aim and SHORTEST_S <= elapsed_s <= LONGEST_S)
        self.overall = NO_MOTION
        if self.is_first:
            self.still_before[:] = self.still_now[:] = self.speed[:] = 0
            self.previous = excess
            return
        before, now, weight = scratch(SHAPE, f32), scratch(SHAPE, f32), scratch(SHAPE, f32)
        _cloudiness(self.previous, excess, view.is_sky, halo, weight)
        _moving_part(self.previous, self.still_before, before)
        _moving_part(excess, self.still_now, now)
        self.flow.find(before, now, weight)

        scale, focus = CADENCE_S / elapsed_s, view.sun if view.sun.exists else MIDDLE
        x, y, scatter, textured = _summarise(self.flow, scale, focus, self.speed)
        spreading = _one_sidedness(self.previous, excess, self.flow.texture) ** 2 * scatter
        confidence = (
            self.flow.match * min(textured / 0.15, 1.0) / (1 + (spreading / SPREADING) ** 2)
        )
        # Rescaled, so that it falls to zero just as the motion becomes unknown.
        confidence = (confidence - UNKNOWN) / (1 - UNKNOWN)
        if confidence > 0:
            right, down = was_middle.column - MIDDLE.column, was_middle.row - MIDDLE.row
            self.overall = Motion(
                scale * x, scale * y, scale * right, scale * down, confidence, x, y
            )


def _one_sidedness(previous: Image, current: Image, by_block: Image) -> float:
    """Return 0 if the cloud's edges, which have texture, warmed as much as they cooled, and 1 if
    they did only one."""
    level = even = f32(0)
    texture = scratch(SHAPE, f32)
    double(by_block, texture)
    for at in pixels():
        weight = f32(1) / (f32(TEXTURE) + texture[at])
        level, even = level + weight * (current[at] - previous[at]), even + weight
    signed, total = f32(0), f32(1e-6)
    for at in pixels():
        change = current[at] - previous[at] - level / even
        weighted = change * texture[at] / (texture[at] + f32(50))
        signed, total = signed + weighted * abs(change), total + weighted * change
    return float(abs(signed) / total)


def _moving_part(image: Image, still: Image, moving: Image) -> None:
    """Write an image less its running mean, and update the mean."""
    for at in pixels():
        moving[at] = image[at] - f32(STILL_SHARE) * still[at]
        still[at] += f32(STILL_RATE) * (image[at] - still[at])


def _cloudiness(
    previous: Image, current: Image, is_sky: Region, halo: Image, weight: Image
) -> None:
    """Write each pixel's chance of showing cloud in either frame, which weights the flow."""
    for at in pixels():
        chance = clamp(max(previous[at], current[at]) / f32(1.5), f32(0.05), f32(1))
        weight[at] = chance * f32(is_sky[at] & (halo[at] < f32(0.25)))


def _summarise(
    flow: Flow, scale: float, focus: Pixel, speed: Image
) -> tuple[float, float, float, float]:
    """Write each pixel's speed, times a scale. Return the mean motion, and the variance about it
    as a share of its square; and the share of the frame that shows any."""
    sum_x = sum_y = squares = total = textured = f32(0)
    by_block = scratch(HALF_SHAPE, f32)
    for row in range(HALF_ROWS):
        down2 = f32(1 + ((2 * row + 0.5 - focus.row) / FOCUS_PX) ** 2)
        for column in range(HALF_COLUMNS):
            at = row, column
            x, y, texture = flow.x[at], flow.y[at], flow.texture[at]
            shows = clamp(texture / f32(TEXTURE) - f32(1), f32(0), f32(1))
            by_block[at] = f32(scale) * shows * np.sqrt(x * x + y * y)
            right = (place(2 * column) + f32(0.5 - focus.column)) / f32(FOCUS_PX)
            far = down2 + right * right
            weight = texture / ((texture + f32(50)) * far * far)
            sum_x, sum_y, total = sum_x + weight * x, sum_y + weight * y, total + weight
            squares, textured = squares + weight * (x * x + y * y), textured + shows
    double(by_block, speed)
    mean = 1 / (float(total) + 1e-9)
    mean_x, mean_y = mean * float(sum_x), mean * float(sum_y)
    common = mean_x**2 + mean_y**2
    scatter = max(mean * float(squares) - common, 0.0) / (common + TURNING_PX**2)
    return mean_x, mean_y, scatter, float(textured) / (HALF_ROWS * HALF_COLUMNS)
