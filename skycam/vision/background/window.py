"""The glow of the window's dirt and of the housing: a Kalman filter at each pixel.

A pixel is learned by its chance of being clear. New dirt looks like cloud, and so never would be.
But it keeps still, and so does its rim, whereas the even inside of a cloud has a rim that moves.
So a warm patch is also learned where a steady path joins it to clear sky, from its rim inwards.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skycam.observation import CADENCE_S, COLUMNS, ROWS, SHAPE
from skycam.vision.background.constants import FILM_K, HOUSING_K, Constants
from skycam.vision.filters import blur, extend_sky, least_nearby, smooth
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.sun.glare import fill_glare
from skycam.vision.sun.halo import GLARE_PX

GLOW_K = (-1.5, 12.0)
"""No part of a window is much colder than the rest, and what is warmer than this is no dirt."""
FADING_S = 12 * 3600


def first_variance() -> Image:
    """Return a film over everything, and the edge of a housing in each of the four corners."""
    down, right = np.abs(np.linspace(-1, 1, ROWS))[:, None], np.abs(np.linspace(-1, 1, COLUMNS))
    return np.asarray(FILM_K**2 + (HOUSING_K * np.clip(2 * (down + right) - 2.1, 0, 1)) ** 2, f32)


class Lesson(NamedTuple):
    """What one frame says of the window."""

    smoothed: Image
    """Each pixel's height above the floor, as a 3×3 mean."""
    seen: Image
    """The chance that neither a veil nor the ground is in the way,"""
    clearness: Image
    """and that no other cloud is."""
    correction: Image
    stir: float
    unseen_share: float
    """Of the sky in view, where the glow is still little better known than at first."""


@dataclass(slots=True)
class Window:
    glow: Image = field(default_factory=blank)
    variance: Image = field(default_factory=first_variance)
    resting: Image = field(default_factory=blank)
    """The height above the floor, dirt included, at which each pixel has lately stayed,"""
    steadiness: Image = field(default_factory=blank)
    """and, from 0 to 1, how telling a stay it has been."""

    def advance(self, elapsed_s: float) -> None:
        """Allow, after a gap, for new dust and for a window that is warmer than it was."""
        if elapsed_s > 4 * CADENCE_S:
            faded = -math.expm1(-elapsed_s / FADING_S)
            self.variance += f32(faded / 2) * (f32(FILM_K**2) + np.square(self.glow / 4))

    def weigh(
        self,
        height: Image,
        is_sky: Region,
        gap: float,
        floor_share: float,
        stir: float,
        c: Constants,
    ) -> Lesson:
        """Split each pixel's height above the floor between the window and cloud."""
        smoothed, seen = smooth(height), f32(gap) * is_sky
        variance = self.variance + f32(c.pixel_noise**2)
        plain = np.clip(smoothed / np.sqrt(variance) - f32(2.5), 0, 1)
        # Cloud is likelier in a cloudy frame, and far likelier beside plain cloud.
        odds = f32(1 / (0.05 + 0.9 * floor_share) - 1) + f32(c.company) * blur(plain)
        clearness = _clearness(smoothed, variance, odds, seen, c)
        gain = self.variance / (self.variance + f32(c.frame_error**2))
        unseen = np.count_nonzero(is_sky & (self.variance > 0.85 * FILM_K**2)) / np.count_nonzero(is_sky)
        return Lesson(smoothed, seen, clearness, clearness * gain * height, stir, unseen)

    def learn(self, lesson: Lesson, is_sky: Region, sun: Pixel | None, c: Constants) -> None:
        smoothed, seen, clearness, correction, stir, _ = lesson
        # Keeping still while cloud streams past proves more than keeping still in a calm sky.
        rate = min(c.steady_rate * (1 + c.stirring * stir), 1.0)
        _follow_rest(smoothed + smooth(self.glow), seen, rate, self.resting, self.steadiness, c)
        creeping = f32(c.creeping / (1 + 30 * stir)) * blur((1 - self.steadiness) * seen)
        dirt = _dirt(
            least_nearby(self.steadiness) - creeping,
            least_nearby(smoothed),
            self.glow - least_nearby(least_nearby(-smoothed)),
            seen,
            c,
        )
        _update(smoothed, clearness, correction, dirt, self.glow, self.variance, c)
        # What shows only the ground or the Sun is likeliest to glow as its surroundings do.
        extend_sky(self.glow, is_sky | (self.variance < f32(0.99 * FILM_K**2)))
        if sun:
            fill_glare(self.glow, *sun, GLARE_PX)


@kernel
def _clearness(smoothed: Image, variance: Image, odds: Image, seen: Image, c: Constants) -> Image:
    """Weigh a Gaussian error of the map against cloud, whose density falls as 1 / (height + 2)."""
    clearness, one = np.empty(SHAPE, f32), f32(1)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            warm = max(smoothed[at], f32(0))
            # exp(x) is near (1 + x / 8)⁸, which vectorises.
            rarity = one + min(warm * warm / (f32(16) * variance[at]), f32(100))
            rarity *= rarity
            rarity *= rarity
            cloud = f32(c.cloud_density) * odds[at] * min(warm / f32(0.3), one) / (warm + f32(2))
            clearness[at] = seen[at] / (one + cloud * np.sqrt(variance[at]) * rarity * rarity)
    return clearness


@kernel
def _follow_rest(
    height: Image, seen: Image, rate: float, resting: Image, steadiness: Image, c: Constants
) -> None:
    one = f32(1)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            away, so_far = height[at] - resting[at], steadiness[at]
            moved = min(away * away / f32(c.steady**2), f32(100))
            stays = one / (one + moved * moved * moved)
            steadiness[at] = max(
                stays * (so_far + f32(rate) * seen[at] * (one - so_far)), f32(1e-9)
            )
            resting[at] += away * (one - f32(1 - c.settling) * stays)


@kernel
def _dirt(steadiness: Image, coldest: Image, warmest: Image, seen: Image, c: Constants) -> Image:
    """Return the share of each pixel's height to take for new dirt, given its surroundings."""
    dirt, zero, one = np.empty(SHAPE, f32), f32(0), f32(1)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            still = max(steadiness[at] - f32(c.least_steadiness), zero)
            rim = one / (one + max(coldest[at], zero) ** 2 / f32(c.rim**2))
            # The blurred edge of something close to the lens is as faint as dirt, but is not dirt.
            thin = min(max(f32(GLOW_K[1]) - warmest[at], zero), one)
            dirt[at] = f32(c.soiling) * still * seen[at] * rim * rim * thin
    return dirt


@kernel
def _update(
    smoothed: Image,
    clearness: Image,
    correction: Image,
    dirt: Image,
    glow: Image,
    variance: Image,
    c: Constants,
) -> None:
    noise, error, zero = f32(c.pixel_noise**2), f32(c.frame_error**2), f32(0)
    # An even glow could as well be the sky's, so the map's median is drawn to zero.
    median = zero
    for row in range(ROWS):
        for column in range(COLUMNS):
            median += clearness[row, column] * min(max(glow[row, column], f32(-0.4)), f32(0.4))
    median *= f32(0.02 / (ROWS * COLUMNS))
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            old = variance[at]
            cold, warm = max(min(smoothed[at], zero), f32(-5)), min(max(smoothed[at], zero), f32(4))
            new = old - clearness[at] * old * old / (old + error)
            new += f32(c.window_walk**2) * max(f32(1) - old / f32(FILM_K**2), zero)
            # No cloud is colder than the sky, so such a surprise can only be the map's error.
            new += f32(c.surprise) * clearness[at] * max(cold * cold - old - noise, zero)
            variance[at] = new + dirt[at] * max(warm * warm / f32(4) - old, zero)
            learned = glow[at] + correction[at] + dirt[at] * warm - median
            glow[at] = min(max(learned, f32(GLOW_K[0])), f32(GLOW_K[1]))
