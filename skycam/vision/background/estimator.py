"""Takes the window, the Sun and the clear sky out of a frame, and learns all three as it goes.

Within this package, radiance is in units of one kelvin at 240 K.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE, Observation
from skycam.vision.background.clear_sky import ClearSky, climate_of
from skycam.vision.background.constants import Constants, packed
from skycam.vision.background.floor import AUREOLE, LEVEL, Floor, Samples, fit_floor, gather, render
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
from skycam.vision.sun.glare import Glare, fill_glare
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
    constants: Constants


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
    glare: Glare | None = None
    findings: Findings | None = None
    """None if there is next to no sky in view."""

    @property
    def is_uncertain(self) -> bool:
        """Whether there may or may not be a veil, or a window yet unseen may sway the mask."""
        return 1 - SURE < min(self.veil.gap, 1 - self.veil.doubt) < SURE or not self.was_seen_clear

    @property
    def was_seen_clear(self) -> bool:
        """Whether most of this view has lately shown clear sky. If not, that sky is a guess."""
        return self.findings is not None and self.findings.lesson.unseen_share <= UNSEEN_SHARE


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
        stripes_k: float,
    ) -> Separated:
        """Weigh a frame against all that is known. Nothing is learned from it until `learn`."""
        c, sky, window = self.constants.noisier_by(stripes_k), self.clear_sky, self.window
        climate = climate_of(observation.weather)
        window.advance(elapsed_s)
        sky.advance(elapsed_s, observation.weather, c)
        sky.origin = self.veil.recentre(sky.origin)
        self.veil.advance(elapsed_s, climate, c)

        # The window's map learns the halo's errors, so it would feed them back into the halo's fit.
        sunlight = measure_sunlight(raw := to_radiance(observation.frame), sun)
        light = sunlight.halo, sunlight.unglared, sunlight.aureole
        cleaned, sunless, radiance, usable, variance = _strip(
            raw, window.glow, window.variance, is_sky, *light, c.aureole_error
        )
        maps = root_airmass, window.glow, sunlight.aureole
        samples = Samples(*gather(radiance, variance, usable, *maps))
        if len(samples.radiance) < FEWEST_SAMPLES:
            return Separated(cleaned, sunlight, blank(), blank())
        expected, sd = sky.expect(samples, self.veil.staleness, c)
        floor = Floor(*fit_floor(*samples, expected, sd, packed(c)))
        floor_image = render(expected + floor.change, *maps)
        height = radiance - floor_image
        extend_sky(height, is_sky)

        offset, stir = self.shutter.follow(sunless, usable, sunlight.beam, elapsed_s, c)
        usual, lift = float(expected.dot(floor.centre)), float(floor.change.dot(floor.centre))
        at_floor = UNIT * (usual + lift)
        per_kelvin = per_kelvin_at(at_floor) / UNIT
        at_sun, at_sun_sd = fill_glare(height, *sun, sunlight.radius) if sun else (0.0, 0.0)
        seen = Evidence(
            lift - offset,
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
        say = 1 / (1 + (verdict.veil.kelvin / c.shapeless_veil) ** 2)
        clear = expected + say * floor.change
        beneath = radiance_of(kelvin_at(at_floor) - verdict.veil.kelvin) / UNIT
        clear[LEVEL] += beneath - usual - say * lift
        background = render(clear, *maps)
        excess, excess_sd = _excess(floor_image, height, lesson.correction, background, variance)
        return Separated(
            cleaned,
            sunlight,
            excess,
            excess_sd,
            verdict.veil,
            kelvin_at(UNIT * background.item(ROWS // 2, COLUMNS // 2)),
            min(seen.beam / verdict.undimmed, 1.0),
            Glare(sun, sunlight.radius, seen.at_sun_sd) if sun else None,
            Findings(floor, verdict, lesson, is_sky, sun, c),
        )

    @property
    def zenith_k(self) -> float:
        return kelvin_at(UNIT * self.clear_sky.level)

    def learn(self, frame: Separated) -> None:
        if frame.findings is not None:
            floor, verdict, lesson, is_sky, sun, c = frame.findings
            self.veil.learn(verdict)
            self.clear_sky.learn(floor, verdict.level, verdict.veil.gap, c)
            # Or the map and the aureole could drift apart, each making up for the other.
            lasting = c.aureole_rate * verdict.veil.gap * floor.change.item(AUREOLE)
            self.window.glow += f32(lasting) * frame.sunlight.aureole
            self.window.learn(lesson, is_sky, sun, c)


@kernel
def _strip(
    raw: Image,
    glow: Image,
    glow_variance: Image,
    is_sky: Region,
    halo: Image,
    unglared: Image,
    aureole: Image,
    aureole_error: float,
) -> Image:
    """Return the radiance less the window, less the Sun, and less both; how usable each pixel is;
    and the variance of what was taken off."""
    planes = np.empty((5, ROWS, COLUMNS), f32)
    for row in range(ROWS):
        for k in range(COLUMNS):
            planes[0, row, k] = raw[row, k] - f32(UNIT) * glow[row, k]
        for k in range(COLUMNS):
            planes[1, row, k] = sunless = (raw[row, k] - halo[row, k]) / f32(UNIT)
            planes[2, row, k] = sunless - glow[row, k]
        for k in range(COLUMNS):
            planes[3, row, k] = unglared[row, k] * f32(is_sky[row, k])
        for k in range(COLUMNS):
            planes[4, row, k] = glow_variance[row, k] + (f32(aureole_error) * aureole[row, k]) ** 2
    return planes


@kernel
def _excess(
    floor: Image, height: Image, correction: Image, background: Image, variance: Image
) -> tuple[Image, Image]:
    """Return how much warmer [K] than the background each pixel is, and the deviation of that."""
    excess, sd = np.empty(SHAPE, f32), np.empty(SHAPE, f32)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            clear = max(background[at], f32(5))
            kelvin = kelvin_of(f32(UNIT) * clear)
            excess[at] = kelvin_of(f32(UNIT) * (floor[at] + height[at] - correction[at])) - kelvin
            sd[at] = np.sqrt(variance[at]) * kelvin * kelvin / (f32(BAND_K) * clear)
    return excess, sd
