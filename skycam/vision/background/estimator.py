"""Takes the window, the Sun and the clear sky out of a frame, and learns all three as it goes.

Within this package, radiance is in units of one kelvin at 240 K.
"""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.background.belief import Evidence
from skycam.vision.background.clear_sky import ClearSky, climate_of
from skycam.vision.background.constants import Constants
from skycam.vision.background.floor import AUREOLE, LEVEL, TERMS, Floor, Samples, render
from skycam.vision.background.shutter import Shutter
from skycam.vision.background.veil import Thickness, Veil, Verdict
from skycam.vision.background.window import Lesson, Window
from skycam.vision.frame.shot import Shot
from skycam.vision.frame.view import View
from skycam.vision.jit import Image, Struct, Vector, blank, f32, pixels, scratch
from skycam.vision.numerics.filters import extend_sky, length
from skycam.vision.physics.radiance import (
    BAND_K,
    kelvin_at,
    kelvin_of,
    per_kelvin_at,
    radiance_of,
    to_radiance,
)
from skycam.vision.physics.radiance import NOMINAL_PER_KELVIN as UNIT
from skycam.vision.sun.glare import fill_glare
from skycam.vision.sun.halo import Sunlight

FEWEST_SAMPLES = 30
SURE = 0.9
UNSEEN_SHARE = 0.5
BANDS_LEFT = 0.3
"""Where stripes were removed, broad bands of this share of their size are left."""
UNKNOWN_VEIL = Thickness()


class Separated(Struct):
    """One frame taken apart."""

    has_sky: bool = False
    """False if there is next to none in view, and so nothing to learn."""
    was_seen_clear: bool = False
    """Whether most of this view has lately shown clear sky. If not, that sky is a guess."""
    veil: Thickness = UNKNOWN_VEIL
    """The part of the excess that all pixels share, with its own uncertainty."""
    sky_k: float = 240.0
    transmittance: float = math.nan
    unevenness: float = 0.0
    """The deviation [K] of the sky around the Sun's glare."""
    sunlight: Sunlight
    cleaned: Image = blank()
    """Band radiance less the window."""
    excess: Image = blank()
    """How much [K] cloud warms each pixel: the paper's ΔT."""
    excess_sd: Image = blank()
    """Its uncertainty [K] at each pixel, from the window and from scattered sunlight."""

    @property
    def is_uncertain(self) -> bool:
        """Whether there may or may not be a veil, or a window yet unseen may sway the mask."""
        return 1 - SURE < min(self.veil.gap, 1 - self.veil.doubt) < SURE or not self.was_seen_clear


class Background(Struct):
    constants: Constants
    window: Window
    clear_sky: ClearSky
    shutter: Shutter
    veil: Veil

    # The rest is of the last frame alone.
    allowing: Constants
    """The constants, with the noise that its stripes left."""
    samples: Samples
    expected: Vector = np.zeros(TERMS)
    floor: Floor
    offset: float = 0.0
    """The shutter's."""
    height: Image = blank()
    """Each pixel's radiance above the floor,"""
    floor_image: Image = blank()
    variance: Image = blank()
    """and the variance of what was taken off it."""
    verdict: Verdict = Verdict()
    lesson: Lesson

    def advance(self, shot: Shot, elapsed_s: float) -> None:
        """Let the time since the last frame pass."""
        self.allowing, sky = self.constants, self.clear_sky
        c, left = self.allowing, BANDS_LEFT * shot.stripes_k
        c.floor_noise, c.pixel_noise = length(c.floor_noise, left), length(c.pixel_noise, left)
        self.window.advance(elapsed_s)
        sky.advance(elapsed_s, shot.weather, c)
        sky.origin = self.veil.recentre(sky.origin)
        self.veil.advance(elapsed_s, climate_of(shot.weather), c)

    def find_floor(self, shot: Shot, view: View, parts: Separated) -> None:
        """Take off the Sun and the window, fit the floor of the rest, and follow the shutter."""
        c, window, light, floor = self.allowing, self.window, parts.sunlight, self.floor
        sunless, usable = scratch(SHAPE, f32), scratch(SHAPE, f32)
        # The window's map learns the halo's errors, so it would feed them back into the halo's fit.
        to_radiance(shot.frame, parts.cleaned)
        light.measure(parts.cleaned, view.sun)
        for at in pixels():
            sunless[at] = (parts.cleaned[at] - light.halo[at]) / f32(UNIT)
            self.height[at] = sunless[at] - window.glow[at]
            parts.cleaned[at] -= f32(UNIT) * window.glow[at]
        for at in pixels():
            scattered = f32(c.aureole_error) * light.aureole[at]
            self.variance[at] = window.variance[at] + scattered * scattered
            usable[at] = view.is_sky[at]
        light.shade_glare(view.sun, usable)
        self.samples.gather(
            self.height, self.variance, usable, view.root_airmass, window.glow, light.aureole
        )
        parts.has_sky = self.samples.count >= FEWEST_SAMPLES
        if not parts.has_sky:
            return
        sd = scratch(TERMS, np.float64)
        self.clear_sky.expect(self.samples, self.veil.staleness, c, self.expected, sd)
        floor.fit(self.samples, self.expected, sd, c)
        self._render(1.0, 0.0, view, light, self.floor_image)
        for at in pixels():
            self.height[at] -= self.floor_image[at]
        extend_sky(view.is_sky, self.height)
        self.offset, self.lesson.stir = self.shutter.follow(
            sunless, usable, light.beam, view.elapsed_s, c
        )

    def weigh(self, shot: Shot, view: View, parts: Separated) -> None:
        """Weigh the floor against all that is known. Nothing is learned from it until `learn`."""
        if not parts.has_sky:
            parts.was_seen_clear, parts.veil = False, UNKNOWN_VEIL
            parts.sky_k, parts.transmittance = 240.0, math.nan
            parts.excess[:] = parts.excess_sd[:] = 0
            return
        c, sky, floor, light = self.allowing, self.clear_sky, self.floor, parts.sunlight
        climate, lesson = climate_of(shot.weather), self.lesson
        usual, lift = floor.at_centre(self.expected), floor.at_centre(floor.change)
        at_floor = UNIT * (usual + lift)
        per_kelvin = per_kelvin_at(at_floor) / UNIT
        at_sun = at_sun_sd = 0.0
        if view.sun.exists:
            at_sun, at_sun_sd = fill_glare(self.height, view.sun, light.radius)
        seen = Evidence(
            lift - self.offset,
            length(c.level_error, sky.error_at(floor, c)),
            per_kelvin,
            light.beam / sky.transmittance(shot.sun.elevation, climate, c),
            at_sun / per_kelvin,
            at_sun_sd / per_kelvin,
            floor.softness,
            floor.cloud_share,
        )
        self.verdict = verdict = self.veil.weigh(seen, climate, c)
        lesson.gap = verdict.veil.gap
        self.window.weigh(self.height, view.is_sky, floor.share, c, lesson)

        # The thicker the veil, the less its shape says about the air behind it.
        say, clear = 1 / (1 + (verdict.veil.kelvin / c.shapeless_veil) ** 2), scratch(SHAPE, f32)
        beneath = radiance_of(kelvin_at(at_floor) - verdict.veil.kelvin) / UNIT
        self._render(say, beneath - usual - say * lift, view, light, clear)
        self._fill_excess(clear, parts)
        parts.veil, parts.unevenness = verdict.veil, seen.at_sun_sd
        parts.sky_k = kelvin_at(UNIT * clear[ROWS // 2, COLUMNS // 2])
        parts.transmittance = min(seen.beam / verdict.undimmed, 1.0)
        parts.was_seen_clear = lesson.unseen_share <= UNSEEN_SHARE

    @property
    def zenith_k(self) -> float:
        return kelvin_at(UNIT * self.clear_sky.level)

    def learn(self, view: View, parts: Separated) -> None:
        if parts.has_sky:
            c, gap = self.allowing, self.lesson.gap
            self.veil.learn(self.verdict)
            self.clear_sky.learn(self.floor, self.verdict.level, gap, c)
            # Or the map and the aureole could drift apart, each making up for the other.
            lasting = f32(c.aureole_rate * gap * self.floor.change[AUREOLE])
            for at in pixels():
                self.window.glow[at] += lasting * parts.sunlight.aureole[at]
            self.window.learn(self.lesson, view.is_sky, view.sun, c)

    def _render(self, say: float, lift: float, view: View, light: Sunlight, image: Image) -> None:
        """Write the expected sky, plus a share of the floor's departure from it, and lifted."""
        coefficients = scratch(TERMS, np.float64)
        for term in range(TERMS):
            coefficients[term] = self.expected[term] + say * self.floor.change[term]
        coefficients[LEVEL] += lift
        render(coefficients, view.root_airmass, self.window.glow, light.aureole, image)

    def _fill_excess(self, clear: Image, parts: Separated) -> None:
        """Write how much warmer [K] than the clear sky each pixel is, and the deviation of that."""
        for at in pixels():
            seen = self.floor_image[at] + self.height[at] - self.lesson.correction[at]
            parts.excess[at] = kelvin_of(f32(UNIT) * seen)
        for at in pixels():
            behind = max(clear[at], f32(5))
            kelvin = kelvin_of(f32(UNIT) * behind)
            parts.excess[at] -= kelvin
            per_radiance = kelvin * kelvin / (f32(BAND_K) * behind)
            parts.excess_sd[at] = np.sqrt(self.variance[at]) * per_radiance
