"""Takes the window, the Sun and the clear sky out of a frame, and learns all three as it goes."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skycam.observation import Observation
from skycam.vision.background.clear_sky import (
    AT_ITS_BRIGHTEST,
    CLEAR_VEIL_K,
    SHUTTER_K,
    ClearSky,
    SunWitness,
)
from skycam.vision.background.doubt import AUREOLE_K, first_doubt, less_doubt, narrow, widen
from skycam.vision.background.envelope import Envelope, Samples, gather, render
from skycam.vision.background.window import Window
from skycam.vision.filters import extend_sky, smooth
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, Vector, blank
from skycam.vision.radiance import NOMINAL_PER_KELVIN, kelvin_above, kelvin_at, to_radiance
from skycam.vision.sun.gauge import SunGauge, excess_for
from skycam.vision.sun.glare import bound_glare, fill_glare
from skycam.vision.sun.halo import NO_SUNLIGHT, measure_sunlight

FEWEST_SAMPLES = 30
GAP_S, STALE_S = 600, 6 * 3600
"""The window's map begins to fade after the first of these, and has faded by the second."""
EVEN_K = 0.8
SHARE_PER_KELVIN = 0.012
"""Uneven cloud beside the Sun makes it read dim by about this much."""
PLAIN_CLOUD_K = 4.0


class Residual(NamedTuple):
    kelvin: Image
    """How far each pixel is above a background, with the glare and the ground filled in."""
    scale: Image
    """The radiance of one kelvin."""
    sky_k: float
    """The background's temperature at mid-frame."""
    ring: tuple[float, float, float]
    """The mean, spread and maximum of `kelvin` around the Sun."""


class Fit(NamedTuple):
    envelope: Envelope
    residual: Residual
    smoothed: Image
    """The residual's kelvin, as a 3×3 mean."""
    veil: float


class Separated(NamedTuple):
    """One frame taken apart."""

    cleaned: Image
    """Radiance less the window."""
    halo: Image
    excess: Image
    """How much [K] cloud warms each pixel: the paper's ΔT."""
    sky_k: float = 240.0
    glare_radius: float = 0.0
    sun_share: float = math.nan
    """The Sun's brightness as a share of the undimmed Sun's."""
    fit: Fit | None = None
    """None if there is next to no sky in view."""

    def bounded_at_sun(self, sun: Pixel | None) -> Image:
        """Return a copy of the excess that agrees, at the Sun, with how dim the Sun is."""
        excess = self.excess.copy()
        if sun is not None and self.fit is not None:
            _, spread, _ = self.fit.residual.ring
            least, _, most = excess_for(self.sun_share + SHARE_PER_KELVIN * min(spread, 4.0))
            bound_glare(excess, *sun, self.glare_radius, least, most)
        return excess


@dataclass(slots=True)
class Preprocessor:
    window: Window = field(default_factory=Window)
    doubt: Image = field(default_factory=first_doubt)
    clear_sky: ClearSky = field(default_factory=ClearSky)
    sun_gauge: SunGauge = field(default_factory=SunGauge)

    def separate(
        self,
        observation: Observation,
        sun: Pixel | None,
        is_sky: Region,
        root_airmass: Image,
        elapsed_s: float,
    ) -> Separated:
        self._advance(observation, elapsed_s)
        clear_sky, glow = self.clear_sky, self.window.glow
        cleaned = to_radiance(observation.frame) - glow
        brightness, halo, radius = NO_SUNLIGHT if sun is None else measure_sunlight(cleaned, sun)
        samples = Samples(*gather(cleaned, is_sky, root_airmass, glow, halo, self.doubt))
        if len(samples.radiance) < FEWEST_SAMPLES:
            return Separated(cleaned, halo, blank())

        def above(coefficients: Vector) -> Residual:
            background = render(coefficients, root_airmass, glow, halo)
            kelvin, scale = kelvin_above(background, cleaned, halo)
            extend_sky(kelvin, is_sky)
            ring = fill_glare(kelvin, *sun, radius) if sun else (math.nan, math.nan, math.nan)
            return Residual(kelvin, scale, kelvin_at(background.item(30, 40)), ring)

        envelope = clear_sky.envelope(samples, self.window.unlearned)
        residual = above(envelope.coefficients)
        smoothed = smooth(residual.kelvin)
        narrow(self.doubt, smoothed, is_sky)

        share, witness, aureole_k = math.nan, None, AUREOLE_K[0]
        if sun is not None:
            elevation = observation.sun.elevation
            share = self.sun_gauge.read(brightness, elevation, clear_sky.zenith_k, elapsed_s)
            mean, spread, peak = residual.ring
            witness = SunWitness(share, mean, peak)
            # An even glow around an undimmed Sun is not cloud.
            if share > AT_ITS_BRIGHTEST and spread < EVEN_K:
                aureole_k = min(max(mean, aureole_k), AUREOLE_K[1])
        excess, sky_k = less_doubt(residual.kelvin, self.doubt, halo, aureole_k), residual.sky_k
        if veil := clear_sky.veil(envelope, witness):
            unveiled = above(clear_sky.beneath(envelope, veil))
            # Near the horizon even overcast is hardly warmer than clear sky, but it is still cloud.
            excess += np.maximum(unveiled.kelvin - residual.kelvin, min(veil, PLAIN_CLOUD_K))
            sky_k = unveiled.sky_k
        if not clear_sky.sunny_frames:
            excess += max(envelope.haze_k - veil, 0.0)
        fit = Fit(envelope, residual, smoothed, veil)
        return Separated(cleaned, halo, excess, sky_k, radius, share, fit)

    def learn(self, frame: Separated, is_sky: Region, travel: float) -> None:
        """Learn from a frame, over which the sky has moved `travel` pixels since the last."""
        if frame.fit is None:
            return
        envelope, residual, smoothed, veil = frame.fit
        if not math.isnan(frame.sun_share):
            mean, spread, _ = residual.ring
            is_calm = envelope.share > 0.5 and self.clear_sky.rise(envelope) < SHUTTER_K
            self.sun_gauge.learn(frame.sun_share, spread < EVEN_K, is_calm and mean < EVEN_K)
        self.clear_sky.learn(envelope, veil)
        if veil < CLEAR_VEIL_K and envelope.share > 0.04:
            usable, trust = is_sky & (frame.halo < 0.4), self.clear_sky.trust
            self.window.learn(residual.kelvin, smoothed, residual.scale, usable, travel, trust)
            self.window.guess_below(is_sky)

    @property
    def is_uncertain(self) -> bool:
        """Whether much of the window is unknown, or no clear sky has been proved for hours."""
        return self.window.unlearned > 0.25 or not self.clear_sky.is_proved

    def _advance(self, observation: Observation, elapsed_s: float) -> None:
        self.clear_sky.advance(elapsed_s, observation.weather)
        if elapsed_s > GAP_S:
            faded = min(elapsed_s / STALE_S, 1.0)
            self.window.fade(0.9 * faded)
            widen(self.doubt, self.window.glow / NOMINAL_PER_KELVIN, faded)
