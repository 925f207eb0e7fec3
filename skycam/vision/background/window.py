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
from skycam.vision.background.constants import FILM_K, HOUSING_K, Constants, Packed, packed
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
        smoothed = smooth(height)
        plain, unseen = _plain_cloud(smoothed, self.variance, is_sky, c.pixel_noise)
        # Cloud is likelier in a cloudy frame, and far likelier beside plain cloud.
        odds = 1 / (0.05 + 0.9 * floor_share) - 1
        shares = _split(height, smoothed, self.variance, blur(plain), is_sky, gap, odds, packed(c))
        return Lesson(smoothed, *shares, stir, unseen)

    def learn(self, lesson: Lesson, is_sky: Region, sun: Pixel | None, c: Constants) -> None:
        smoothed, seen, clearness, correction, stir, _ = lesson
        # Keeping still while cloud streams past proves more than keeping still in a calm sky.
        rate = min(c.steady_rate * (1 + c.stirring * stir), 1.0)
        creeping, k = c.creeping / (1 + 30 * stir), packed(c)
        unsteady = _follow_rest(
            smoothed, smooth(self.glow), seen, rate, self.resting, self.steadiness, k
        )
        steady, coldest = least_nearby(self.steadiness), least_nearby(smoothed)
        minus_warmest = least_nearby(least_nearby(-smoothed))
        dirt = _dirt(steady, coldest, minus_warmest, blur(unsteady), self.glow, seen, creeping, k)
        is_known = _update(
            smoothed, clearness, correction, dirt, is_sky, self.glow, self.variance, k
        )
        # What shows only the ground or the Sun is likeliest to glow as its surroundings do.
        extend_sky(self.glow, is_known)
        if sun:
            fill_glare(self.glow, *sun, GLARE_PX)


@kernel
def _plain_cloud(
    smoothed: Image, variance: Image, is_sky: Region, noise: float
) -> tuple[Image, float]:
    """Return how plainly each pixel is cloud, from 0 to 1, and the share of the sky yet unseen."""
    plain, unseen, sky = np.empty(SHAPE, f32), f32(0), f32(0)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            deviations = smoothed[at] / np.sqrt(variance[at] + f32(noise * noise))
            plain[at] = min(max(deviations - f32(2.5), f32(0)), f32(1))
            unseen += f32(is_sky[at] & (variance[at] > f32(0.85 * FILM_K**2)))
            sky += f32(is_sky[at])
    return plain, float(unseen / sky)


@kernel
def _split(
    height: Image,
    smoothed: Image,
    variance: Image,
    company: Image,
    is_sky: Region,
    gap: float,
    odds: float,
    constants: Packed,
) -> tuple[Image, Image, Image]:
    """Weigh a Gaussian error of the map against cloud, whose density falls as 1 / (height + 2)."""
    c = constants[0]
    seen, clearness, correction = np.empty(SHAPE, f32), np.empty(SHAPE, f32), np.empty(SHAPE, f32)
    one, noise, error = f32(1), f32(c.pixel_noise**2), f32(c.frame_error**2)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            warm, spread = max(smoothed[at], f32(0)), variance[at] + noise
            # exp(x) is near (1 + x / 8)⁸, which vectorises.
            rarity = one + min(warm * warm / (f32(16) * spread), f32(100))
            rarity *= rarity
            rarity *= rarity
            cloud = f32(c.cloud_density) * (f32(odds) + f32(c.company) * company[at])
            cloud *= min(warm / f32(0.3), one) / (warm + f32(2))
            seen[at] = f32(gap) * f32(is_sky[at])
            clearness[at] = seen[at] / (one + cloud * np.sqrt(spread) * rarity * rarity)
            correction[at] = clearness[at] * height[at] * variance[at] / (variance[at] + error)
    return seen, clearness, correction


@kernel
def _follow_rest(
    height: Image,
    glow: Image,
    seen: Image,
    rate: float,
    resting: Image,
    steadiness: Image,
    constants: Packed,
) -> Image:
    """Update the last two in place. Return how unsteady each pixel is, as far as it was seen."""
    c = constants[0]
    unsteady, one = np.empty(SHAPE, f32), f32(1)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            away, so_far = height[at] + glow[at] - resting[at], steadiness[at]
            moved = min(away * away / f32(c.steady**2), f32(100))
            stays = one / (one + moved * moved * moved)
            now = max(stays * (so_far + f32(rate) * seen[at] * (one - so_far)), f32(1e-9))
            steadiness[at], unsteady[at] = now, (one - now) * seen[at]
            resting[at] += away * (one - f32(1 - c.settling) * stays)
    return unsteady


@kernel
def _dirt(
    steadiness: Image,
    coldest: Image,
    minus_warmest: Image,
    unsteady: Image,
    glow: Image,
    seen: Image,
    creeping: float,
    constants: Packed,
) -> Image:
    """Return the share of each pixel's height to take for new dirt, given its surroundings."""
    c = constants[0]
    dirt, zero, one = np.empty(SHAPE, f32), f32(0), f32(1)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            still = steadiness[at] - f32(creeping) * unsteady[at] - f32(c.least_steadiness)
            rim = one / (one + max(coldest[at], zero) ** 2 / f32(c.rim**2))
            # The blurred edge of something close to the lens is as faint as dirt, but is not dirt.
            thin = min(max(f32(GLOW_K[1]) - glow[at] + minus_warmest[at], zero), one)
            dirt[at] = f32(c.soiling) * max(still, zero) * seen[at] * rim * rim * thin
    return dirt


@kernel
def _update(
    smoothed: Image,
    clearness: Image,
    correction: Image,
    dirt: Image,
    is_sky: Region,
    glow: Image,
    variance: Image,
    constants: Packed,
) -> Region:
    """Take the Kalman step in place. Return the pixels that show sky, or have shown it."""
    c = constants[0]
    is_known = np.empty(SHAPE, np.bool_)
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
        for column in range(COLUMNS):
            at = row, column
            is_known[at] = is_sky[at] | (variance[at] < f32(0.99 * FILM_K**2))
    return is_known
