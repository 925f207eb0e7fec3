"""The glow of the window's dirt and of the housing: a Kalman filter at each pixel.

A pixel is learned by its chance of being clear. New dirt looks like cloud, and so never would be.
But it keeps still, and so does its rim, whereas the even inside of a cloud has a rim that moves.
So a warm patch is also learned where a steady path joins it to clear sky, from its rim inwards.
"""

import math

import numpy as np

from skycam.observation import CADENCE_S, COLUMNS, ROWS, SHAPE
from skycam.vision.background.constants import FILM_K, HOUSING_K, Constants
from skycam.vision.jit import Image, Region, Struct, blank, f32, pixels, scratch
from skycam.vision.numerics.filters import blur, extend_sky, least_nearby, smooth
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import Pixel
from skycam.vision.sun.glare import fill_glare
from skycam.vision.sun.halo import GLARE_PX

LEAST_GLOW_K, MOST_GLOW_K = -1.5, 12.0
"""No part of a window is much colder than the rest, and what is warmer than this is no dirt."""
FADING_S = 12 * 3600


def first_variance() -> Image:
    """Return a film over everything, and the edge of a housing in each of the four corners."""
    down, right = np.abs(np.linspace(-1, 1, ROWS))[:, None], np.abs(np.linspace(-1, 1, COLUMNS))
    return np.asarray(FILM_K**2 + (HOUSING_K * np.clip(2 * (down + right) - 2.1, 0, 1)) ** 2, f32)


class Lesson(Struct):
    """What one frame says of the window."""

    gap: float = 0.0
    """The chance that no veil is in the way."""
    stir: float = 0.0
    unseen_share: float = 0.0
    """Of the sky in view, where the glow is still little better known than at first."""
    smoothed: Image = blank()
    """Each pixel's height above the floor, as a 3×3 mean."""
    clearness: Image = blank()
    """The chance that it shows clear sky."""
    correction: Image = blank()


class Window(Struct):
    glow: Image = blank()
    variance: Image = first_variance()
    resting: Image = blank()
    """The height above the floor, dirt included, at which each pixel has lately stayed,"""
    steadiness: Image = blank()
    """and, from 0 to 1, how telling a stay it has been."""

    def advance(self, elapsed_s: float) -> None:
        """Allow, after a gap, for new dust and for a window that is warmer than it was."""
        if elapsed_s > 4 * CADENCE_S:
            faded = f32(-math.expm1(-elapsed_s / FADING_S) / 2)
            for at in pixels():
                self.variance[at] += faded * (f32(FILM_K**2) + (self.glow[at] / f32(4)) ** 2)

    def weigh(
        self, height: Image, is_sky: Region, floor_share: float, c: Constants, lesson: Lesson
    ) -> None:
        """Split each pixel's height above the floor between the window and cloud.

        The map's error is Gaussian, and the density of cloud falls as 1 / (height + 2).
        """
        plain, company = scratch(SHAPE, f32), scratch(SHAPE, f32)
        smooth(height, lesson.smoothed)
        lesson.unseen_share = self._plain_cloud(lesson.smoothed, is_sky, c, plain)
        blur(plain, company)
        # Cloud is likelier in a cloudy frame, and far likelier beside plain cloud.
        odds, one = f32(1 / (0.05 + 0.9 * floor_share) - 1), f32(1)
        for at in pixels():
            variance, warm = self.variance[at], max(lesson.smoothed[at], f32(0))
            spread = variance + f32(c.pixel_noise**2)
            # exp(x) is near (1 + x / 8)⁸, which vectorises.
            rarity = (one + min(warm * warm / (f32(16) * spread), f32(100))) ** 8
            cloud = f32(c.cloud_density) * (odds + f32(c.company) * company[at])
            cloud *= min(warm / f32(0.3), one) * np.sqrt(spread) * rarity
            clearness = (
                f32(lesson.gap) * f32(is_sky[at]) * (warm + f32(2)) / (warm + f32(2) + cloud)
            )
            lesson.clearness[at] = clearness
            gain = variance / (variance + f32(c.frame_error**2))
            lesson.correction[at] = clearness * height[at] * gain

    def learn(self, lesson: Lesson, is_sky: Region, sun: Pixel, c: Constants) -> None:
        dirt, is_known = scratch(SHAPE, f32), scratch(SHAPE, np.bool_)
        self._find_dirt(lesson, is_sky, c, dirt)
        self._update(lesson, dirt, c)
        # What shows only the ground or the Sun is likeliest to glow as its surroundings do.
        for at in pixels():
            is_known[at] = is_sky[at] | (self.variance[at] < f32(0.99 * FILM_K**2))
        extend_sky(is_known, self.glow)
        if sun.exists:
            fill_glare(self.glow, sun, GLARE_PX)

    def _plain_cloud(self, smoothed: Image, is_sky: Region, c: Constants, plain: Image) -> float:
        """Write how plainly each pixel is cloud, from 0 to 1; return the share yet unseen."""
        unseen = sky = f32(0)
        for at in pixels():
            deviations = smoothed[at] / np.sqrt(self.variance[at] + f32(c.pixel_noise**2))
            plain[at] = clamp(deviations - f32(2.5), f32(0), f32(1))
            unseen += f32(is_sky[at] & (self.variance[at] > f32(0.85 * FILM_K**2)))
            sky += f32(is_sky[at])
        return float(unseen / sky)

    def _follow_rest(self, lesson: Lesson, is_sky: Region, c: Constants, unsteady: Image) -> None:
        """Also write how unsteady each pixel is, as far as it was seen."""
        glow, one = scratch(SHAPE, f32), f32(1)
        smooth(self.glow, glow)
        # Keeping still while cloud streams past proves more than keeping still in a calm sky.
        rate = f32(min(c.steady_rate * (1 + c.stirring * lesson.stir), 1.0))
        for at in pixels():
            away, so_far = lesson.smoothed[at] + glow[at] - self.resting[at], self.steadiness[at]
            moved = min(away * away / f32(c.steady**2), f32(100))
            stays, seen = one / (one + moved * moved * moved), f32(lesson.gap) * f32(is_sky[at])
            now = max(stays * (so_far + rate * seen * (one - so_far)), f32(1e-9))
            self.steadiness[at], unsteady[at] = now, (one - now) * seen
            self.resting[at] += away * (one - f32(1 - c.settling) * stays)

    def _find_dirt(self, lesson: Lesson, is_sky: Region, c: Constants, dirt: Image) -> None:
        """Write the share of each pixel's height to take for new dirt, given its surroundings."""
        unsteady, steady = scratch(SHAPE, f32), scratch(SHAPE, f32)
        coldest, minus_warmest = scratch(SHAPE, f32), scratch(SHAPE, f32)
        self._follow_rest(lesson, is_sky, c, dirt)
        blur(dirt, unsteady)
        for at in pixels():
            dirt[at] = -lesson.smoothed[at]
        least_nearby(dirt, coldest)
        least_nearby(coldest, minus_warmest)
        least_nearby(lesson.smoothed, coldest)
        least_nearby(self.steadiness, steady)
        creeping, zero, one = f32(c.creeping / (1 + 30 * lesson.stir)), f32(0), f32(1)
        for at in pixels():
            still = max(steady[at] - creeping * unsteady[at] - f32(c.least_steadiness), zero)
            rim = one / (one + max(coldest[at], zero) ** 2 / f32(c.rim**2))
            # The blurred edge of something close to the lens is as faint as dirt, but is not dirt.
            thin = clamp(f32(MOST_GLOW_K) - self.glow[at] + minus_warmest[at], zero, one)
            dirt[at] = f32(c.soiling * lesson.gap) * f32(is_sky[at]) * still * rim * rim * thin

    def _update(self, lesson: Lesson, dirt: Image, c: Constants) -> None:
        """Take the Kalman step."""
        noise, error, zero = f32(c.pixel_noise**2), f32(c.frame_error**2), f32(0)
        # An even glow could as well be the sky's, so the map's median is drawn to zero.
        median = zero
        for at in pixels():
            median += lesson.clearness[at] * clamp(self.glow[at], f32(-0.4), f32(0.4))
        median *= f32(0.02 / (ROWS * COLUMNS))
        for at in pixels():
            old, height, clearness = self.variance[at], lesson.smoothed[at], lesson.clearness[at]
            cold, warm = clamp(height, f32(-5), zero), clamp(height, zero, f32(4))
            new = old - clearness * old * old / (old + error)
            new += f32(c.window_walk**2) * max(f32(1) - old / f32(FILM_K**2), zero)
            # No cloud is colder than the sky, so such a surprise can only be the map's error.
            new += f32(c.surprise) * clearness * max(cold * cold - old - noise, zero)
            self.variance[at] = new + dirt[at] * max(warm * warm / f32(4) - old, zero)
            learned = self.glow[at] + lesson.correction[at] + dirt[at] * warm - median
            self.glow[at] = clamp(learned, f32(LEAST_GLOW_K), f32(MOST_GLOW_K))
