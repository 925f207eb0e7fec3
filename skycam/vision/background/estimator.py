"""Takes the window, the Sun and the clear sky out of a frame, and learns all three as it goes.

Within this package, radiance is in units of one kelvin at 240 K.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE, Observation
from skycam.vision.background.clear_sky import ClearSky, climate_of
from skycam.vision.background.constants import Constants
from skycam.vision.background.floor import LEVEL, Floor, Samples, fit_floor, gather, render
from skycam.vision.background.shutter import Shutter
from skycam.vision.background.veil import Evidence, Thickness, Veil, Verdict
from skycam.vision.background.window import Lesson, Window
from skycam.vision.filters import extend_sky
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.radiance import (
    BAND_K,
    kelvin_at,
    kelvin_of,
    per_kelvin_at,
    radiance_of,
    to_radiance,
)
from skycam.vision.radiance import NOMINAL_PER_KELVIN as UNIT
from skycam.vision.sun.glare import fill_glare
from skycam.vision.sun.halo import Sunlight, measure_sunlight

FEWEST_SAMPLES = 30
SURE = 0.9
UNSEEN_SHARE = 0.5


class Findings(NamedTuple):
    """What there is to learn from a frame, if it proves to be a picture of the sky."""

    floor: Floor
    verdict: Verdict
    lesson: Lesson
    is_sky: Region
    sun: Pixel | None


class Separated(NamedTuple):
    """One frame taken apart."""

    cleaned: Image
    """Band radiance less the window."""
    sunlight: Sunlight
    excess: Image
    """How much [K] cloud warms each pixel: the paper's ΔT."""
    excess_sd: Image
    """Its uncertainty [K] at each pixel, from the window and from scattered sunlight."""
    veil: Thickness = Thickness()
    """The part of the excess that all pixels share, with its own uncertainty."""
    sky_k: float = 240.0
    transmittance: float = math.nan
    unevenness: float = 0.0
    """The deviation [K] of the sky around the Sun."""
    findings: Findings | None = None
    """None if there is next to no sky in view."""

    @property
    def is_uncertain(self) -> bool:
        """Whether there may or may not be a veil, or a window yet unseen may sway the mask."""
        if self.findings is None or 1 - SURE < min(self.veil.gap, 1 - self.veil.doubt) < SURE:
            return True
        return self.findings.lesson.unseen_share > UNSEEN_SHARE


@dataclass(slots=True)
class Background:
    constants: Constants = field(default_factory=Constants)
    window: Window = field(default_factory=Window)
    clear_sky: ClearSky = field(default_factory=ClearSky)
    shutter: Shutter = field(default_factory=Shutter)
    veil: Veil = field(default_factory=Veil)

    def separate(
        self,
        observation: Observation,
        sun: Pixel | None,
        is_sky: Region,
        root_airmass: Image,
        elapsed_s: float,
    ) -> Separated:
        """Weigh a frame against all that is known. Nothing is learned from it until `learn`."""
        c, sky, window = self.constants, self.clear_sky, self.window
        climate = climate_of(observation.weather)
        window.advance(elapsed_s)
        sky.advance(elapsed_s, observation.weather, c)
        sky.origin = self.veil.recentre(sky.origin)
        self.veil.advance(elapsed_s, climate, c)

        # The window's map learns the halo's errors, so it would feed them back into the halo's fit.
        sunlight = measure_sunlight(raw := to_radiance(observation.frame), sun)
        cleaned = raw - f32(UNIT) * window.glow
        radiance, usable = (cleaned - sunlight.halo) / f32(UNIT), is_sky * sunlight.unglared
        variance = window.variance + np.square(f32(c.aureole_error) * sunlight.aureole)
        maps = root_airmass, window.glow, sunlight.aureole
        samples = Samples(*gather(radiance, variance, usable, *maps))
        if len(samples.radiance) < FEWEST_SAMPLES:
            return Separated(cleaned, sunlight, blank(), blank())
        expected, sd = sky.expect(samples, self.veil.staleness, c)
        floor = Floor(*fit_floor(*samples, expected, sd, c))
        floor_image = render(expected + floor.change, *maps)
        height = radiance - floor_image
        extend_sky(height, is_sky)

        offset, stir = self.shutter.follow(
            radiance + window.glow, usable, sunlight.beam, elapsed_s, c
        )
        at_floor = UNIT * float((expected + floor.change) @ floor.centre)
        per_kelvin = per_kelvin_at(at_floor) / UNIT
        at_sun, at_sun_sd = fill_glare(height, *sun, sunlight.radius) if sun else (0.0, 0.0)
        seen = Evidence(
            float(floor.change @ floor.centre) - offset,
            math.hypot(c.level_error, sky.error_at(floor, c)),
            per_kelvin,
            sunlight.beam / sky.transmittance(observation.sun.elevation, climate, c),
            at_sun / per_kelvin,
            at_sun_sd / per_kelvin,
            floor.softness,
            floor.cloud_share,
        )
        verdict = self.veil.weigh(seen, climate, c)
        lesson = window.weigh(height, is_sky, verdict.veil.gap, floor.share, stir, c)

        # The thicker the veil, the less its shape says about the air behind it.
        clear = expected + floor.change / (1 + (verdict.veil.kelvin / c.shapeless_veil) ** 2)
        beneath = radiance_of(kelvin_at(at_floor) - verdict.veil.kelvin) / UNIT
        clear[LEVEL] += beneath - clear @ floor.centre
        background = render(clear, *maps)
        excess, excess_sd = _excess(floor_image + height - lesson.correction, background, variance)
        return Separated(
            cleaned,
            sunlight,
            excess,
            excess_sd,
            verdict.veil,
            kelvin_at(UNIT * background.item(ROWS // 2, COLUMNS // 2)),
            min(seen.beam / verdict.undimmed, 1.0),
            seen.at_sun_sd,
            Findings(floor, verdict, lesson, is_sky, sun),
        )

    @property
    def zenith_k(self) -> float:
        return kelvin_at(UNIT * self.clear_sky.level)

    def learn(self, frame: Separated) -> None:
        if frame.findings is not None:
            floor, verdict, lesson, is_sky, sun = frame.findings
            self.veil.learn(verdict)
            self.clear_sky.learn(floor, verdict.level, verdict.veil.gap, self.constants)
            self.window.learn(lesson, is_sky, sun, self.constants)


@kernel
def _excess(radiance: Image, background: Image, variance: Image) -> tuple[Image, Image]:
    """Return how much warmer [K] than the background each pixel is, and the deviation of that."""
    excess, sd = np.empty(SHAPE, f32), np.empty(SHAPE, f32)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            clear = max(background[at], f32(5))
            kelvin = kelvin_of(f32(UNIT) * clear)
            excess[at] = kelvin_of(f32(UNIT) * radiance[at]) - kelvin
            sd[at] = np.sqrt(variance[at]) * kelvin * kelvin / (f32(BAND_K) * clear)
    return excess, sd
