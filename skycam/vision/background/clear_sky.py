"""Follows the clear sky from frame to frame, and judges whether a frame's envelope is clear.

Overcast is as smooth as clear sky, so one frame cannot tell them apart. Three witnesses can: the
past, since clear air warms slowly; the Sun, which cloud dims; and the weather, when it is known.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skycam.observation import Weather
from skycam.vision.background.envelope import (
    BEND,
    LEVEL,
    SHADING,
    SLOPE,
    TERMS,
    Envelope,
    Samples,
    fit_envelope,
)
from skycam.vision.jit import Vector
from skycam.vision.radiance import kelvin_at, per_kelvin_at, radiance_of
from skycam.vision.sun.gauge import excess_for

SHUTTER_K = 3.2
"""How far the shutter's cycle can lift a whole frame."""
DRIFT_K_PER_S = 3 / 3600
"""How fast the clear sky is taken to warm while nobody sees it."""
GAPS_K = 5.0
"""How much further the past is overruled by a frame that plainly has gaps."""
HINT_K = 1.8
"""Less than this can be the shutter, haze, or dirt that is not yet learned."""
LIFT_RATE, LIFT_ERROR_K = 0.15, 0.8
"""A mean over about one cycle of the shutter, and what the shutter can leave in that mean."""
HAZY_SOFTNESS = 0.15
UNDIMMED, AT_ITS_BRIGHTEST = 0.96, 0.985
PROOF_FRAMES = 8
PROVED_K, UNKNOWN_K = 15.0, 60.0
AIR_TO_SKY_K = 22.0
"""Even a tropical zenith is colder than the air by this much."""
SLOPE_BASE, SLOPE_PER_LEVEL = 0.35, 0.3
"""The usual slope: the air that glows at the zenith also makes the rise towards the horizon."""
SLOPE_WALK_PER_S = 0.06**2 / 3600
CLEAR_VEIL_K = 0.7


class SunWitness(NamedTuple):
    share: float
    """Its brightness, as a share of the undimmed Sun's."""
    mean_excess: float
    """How far the sky around it stands above the envelope [K]."""
    peak_excess: float


@dataclass(slots=True)
class ClearSky:
    level: float = 0.0
    """Radiance at the zenith; 0 before the first frame."""
    slope: float = 0.0
    bend: float = 0.0
    slope_variance: float = 0.0
    shading: Vector = field(default_factory=lambda: np.zeros(3))
    """The lasting vignette and tilts of the camera, about which the shutter's drift plays."""
    seen_at: float = 0.0
    """The slope term where the sky was last seen; the level is less sure away from there."""
    headroom: float = UNKNOWN_K
    """How much warmer [K] the clear sky may be by now."""
    legroom: float = UNKNOWN_K
    """How much colder [K] it may be. Only an undimmed Sun proves that a sky has no veil."""
    air_temperature: float = math.nan
    sunny_frames: int = 0
    dim_frames: int = 0
    """Frames in a row in which the Sun has vouched for the envelope, or against it."""
    lift: float = 0.0
    """The recent mean of the envelope's rise [K]."""
    _is_hazy: bool = False
    """Whether this frame shows faint cloud, and a Sun that is short of its brightest."""
    _prior: Vector = field(default_factory=lambda: np.zeros(TERMS))

    def advance(self, elapsed_s: float, weather: Weather | None) -> None:
        """Let time pass: the sky follows the air, and what was known of it fades."""
        air = weather.air_temperature if weather else math.nan
        if self.level and abs(air - self.air_temperature) < 20:
            self.level += 0.7 * (air - self.air_temperature) * per_kelvin_at(self.level)
        self.air_temperature = air
        self.headroom = min(self.headroom + DRIFT_K_PER_S * elapsed_s, UNKNOWN_K)
        self.legroom = min(self.legroom + DRIFT_K_PER_S * elapsed_s, UNKNOWN_K)
        walked = self.slope_variance + SLOPE_WALK_PER_S * elapsed_s * self.slope**2
        self.slope_variance = min(walked, self._widest_variance())

    def envelope(self, samples: Samples, unlearned: float) -> Envelope:
        """Fit this frame's envelope. `unlearned` is the share of the window not yet known."""
        if self.headroom == UNKNOWN_K:
            self._guess(samples)
        self._prior[: BEND + 1] = self.level, self.slope, self.bend
        self._prior[SHADING] = self.shading
        slope_sd = math.sqrt(self.slope_variance) + 0.02 * self.slope
        tilt_sd = 0.02 + 0.03 * unlearned
        sd = np.array([10, slope_sd, 0.15 * slope_sd, 0.05, tilt_sd, tilt_sd, 0.06, 0.1])
        scale = per_kelvin_at(self.level + 0.4 * self.slope)
        return fit_envelope(samples, self._prior, sd, scale, 0.55 + 0.35 * unlearned)

    def veil(self, envelope: Envelope, sun: SunWitness | None) -> float:
        """Return how far [K] the envelope stands above the clear sky. Call it once a frame."""
        rise = self.rise(envelope)
        sunny = sun is not None and self._is_sunny(envelope, rise, sun)
        self.sunny_frames = self.sunny_frames + 1 if sunny else 0
        by_sun = self._veil_by_sun(envelope, rise, sun) if sun else 0.0
        self.dim_frames = self.dim_frames + 1 if by_sun else 0
        by_lift = self._veil_by_lift(envelope, rise, sun)
        if self.sunny_frames >= PROOF_FRAMES:
            return by_lift
        # A small cloud can hide inside the glare for a few frames; a veil stays.
        if self.is_proved and (envelope.has_gaps or self.dim_frames < PROOF_FRAMES // 2):
            by_sun = 0.0
        by_weather = kelvin_at(envelope.coefficients[LEVEL]) - self.air_temperature + AIR_TO_SKY_K
        by_weather = by_weather if by_weather > 0 and not sunny else 0.0
        return max(by_sun, by_lift, self._veil_by_past(envelope, rise), by_weather)

    def _is_sunny(self, envelope: Envelope, rise: float, sun: SunWitness) -> bool:
        # To begin overruling the past, the Sun has to be at its very brightest.
        is_surprise = rise > SHUTTER_K and self.sunny_frames < PROOF_FRAMES and self.is_proved
        is_bright = sun.share > (AT_ITS_BRIGHTEST if is_surprise else UNDIMMED)
        return is_bright and abs(sun.mean_excess) < HINT_K and envelope.softness < 0.8

    def _veil_by_sun(self, envelope: Envelope, rise: float, sun: SunWitness) -> float:
        least, usual, most = excess_for(sun.share)
        # Where a cloud's edge crosses the Sun, the mean around it says too little.
        at_edge = envelope.has_gaps or sun.peak_excess > sun.mean_excess + 4
        unexplained = least - sun.peak_excess if at_edge else usual - sun.mean_excess
        # Alone, a hint from the Sun or from the past could be an error; together they are not.
        enough = HINT_K if self.dim_frames < PROOF_FRAMES else CLEAR_VEIL_K
        has_risen = rise > enough and self.headroom < UNKNOWN_K
        # A flawless sky with a weakish Sun is likelier a hazy day than a perfectly even veil.
        on_its_own = 2.5 * HINT_K if envelope.share > 0.8 else HINT_K
        if not least or unexplained <= (-0.5 if has_risen else on_its_own):
            return 0.0
        return max(
            min(unexplained, rise + 1 + self.legroom),
            min(rise - self.headroom / 4, most - sun.mean_excess),
            0.0,
        )

    def _veil_by_past(self, envelope: Envelope, rise: float) -> float:
        moved = abs(envelope.centre.item(SLOPE) - self.seen_at)
        slope_error = 2 * math.sqrt(self.slope_variance) * moved / self._scale(envelope)
        allowed = SHUTTER_K + self.headroom + slope_error + GAPS_K * envelope.has_gaps
        return rise - self.headroom / 4 if rise > allowed else 0.0

    def _veil_by_lift(self, envelope: Envelope, rise: float, sun: SunWitness | None) -> float:
        """Find a veil too thin to trip the Sun or the past, by a small rise that lasts."""
        self.lift += LIFT_RATE * (min(rise, SHUTTER_K + self.headroom) - self.lift)
        if self.headroom == UNKNOWN_K:
            self.lift = 0.0
        # Clear air can warm as fast, so a flawless sky is never called veiled on this alone.
        is_dimmed = sun is not None and sun.share < AT_ITS_BRIGHTEST
        self._is_hazy = is_dimmed and envelope.softness > HAZY_SOFTNESS
        if envelope.has_gaps or not self._is_hazy:
            return 0.0
        return max(min(self.lift, rise + 0.5) - self.headroom / 4 - LIFT_ERROR_K, 0.0)

    def rise(self, envelope: Envelope) -> float:
        """Return how far [K] the envelope stands above the sky that the past predicts."""
        radiance = float((envelope.coefficients - self._prior) @ envelope.centre)
        return radiance / self._scale(envelope)

    def beneath(self, envelope: Envelope, veil: float) -> Vector:
        """Return the coefficients of the clear sky under an envelope."""
        # The thicker the veil, the less its shape says about the air behind it.
        own_shape = min(max((10 - veil) / 6, 0.0), 1.0)
        coefficients = self._prior + own_shape * (envelope.coefficients - self._prior)
        height = radiance_of(kelvin_at(float(envelope.coefficients @ envelope.centre)) - veil)
        coefficients[LEVEL] += height - coefficients @ envelope.centre
        return coefficients

    def learn(self, envelope: Envelope, veil: float) -> None:
        rise, slope_term = self.rise(envelope), envelope.centre.item(SLOPE)
        is_clear = veil < CLEAR_VEIL_K
        # However cloudy, an envelope below the predicted sky proves the prediction too warm.
        if not is_clear and rise > 0 and self.headroom < UNKNOWN_K:
            return
        if rise < -2 * SHUTTER_K and self.headroom < UNKNOWN_K:
            # What was taken for the sky was overcast, so its slope is no guide either.
            self.headroom = UNKNOWN_K
            return
        vouched_frames = 0 if self._is_hazy else self.sunny_frames
        if rise < -SHUTTER_K or self.headroom == UNKNOWN_K:
            step, self.headroom = rise, 0.0
        elif vouched_frames >= PROOF_FRAMES // 2 or envelope.has_gaps:
            step = rise / 2 if vouched_frames >= PROOF_FRAMES and rise > SHUTTER_K else 0.1 * rise
        else:
            # A veil may be creeping in, so a rise has to be paid for out of the headroom.
            step = min(0.1 * rise * (min(4 * envelope.share, 1) if rise > 0 else 1), self.headroom)
            self.headroom = min(self.headroom - step, max(self.headroom, 1.0))
        self.level += step * self._scale(envelope)
        self.seen_at += (1.0 if step == rise else 0.1) * (slope_term - self.seen_at)
        if is_clear:
            self.headroom *= 0.9 if vouched_frames else 1 - 0.02 * envelope.share
            self._learn_shape(envelope)
        elif self.legroom == UNKNOWN_K:
            self.slope_variance = self._widest_variance()
        if self.sunny_frames:
            self.legroom *= 0.5

    @property
    def zenith_k(self) -> float:
        return kelvin_at(self.level)

    @property
    def is_proved(self) -> bool:
        """Whether the Sun has shone undimmed through a gap in the last few hours."""
        return self.legroom < PROVED_K

    @property
    def trust(self) -> float:
        """Return how sure it is, 0 to 1, that the gaps of late have had no veil over them."""
        return 1.0 if self.sunny_frames else 0.25 + 0.5 / (1 + self.legroom**2)

    def _learn_shape(self, envelope: Envelope) -> None:
        # Successive frames repeat each other's errors, so each counts for only a part.
        weight = 0.3 * min(2 * envelope.share, 1.0) * max(self.trust, envelope.has_gaps)
        # Wisps bend the envelope to their own shape.
        weight /= 1 + 50 * envelope.softness**2
        slope = weight * (envelope.coefficients.item(SLOPE) - self.slope)
        slope += 0.002 * (SLOPE_BASE + SLOPE_PER_LEVEL * self.level - self.slope)
        bend = weight * (envelope.coefficients.item(BEND) - self.bend) - 0.002 * self.bend
        self.level -= slope * envelope.centre.item(SLOPE) + bend * envelope.centre.item(BEND)
        self.slope, self.bend = max(self.slope + slope, 0.1), self.bend + bend
        shading = 0.3 * weight * (envelope.coefficients[SHADING] - self.shading)
        shading -= 0.002 * self.shading  # The window's map slowly takes it over.
        self.shading += shading
        self.level -= float(shading @ envelope.centre[SHADING])
        self.slope_variance += weight * min(
            envelope.variances.item(SLOPE) - self.slope_variance, 0.0
        )

    def _guess(self, samples: Samples) -> None:
        slope_term = samples.basis[SLOPE, : len(samples.radiance)]
        at_zenith = (samples.radiance - SLOPE_BASE * slope_term) / (
            1 + SLOPE_PER_LEVEL * slope_term
        )
        self.level = max(float(np.sort(at_zenith)[len(at_zenith) // 50]), 0.1)
        self.slope = SLOPE_BASE + SLOPE_PER_LEVEL * self.level
        self.bend, self.slope_variance = 0.0, self._widest_variance()

    def _widest_variance(self) -> float:
        return (0.3 * (SLOPE_BASE + SLOPE_PER_LEVEL * self.level)) ** 2

    def _scale(self, envelope: Envelope) -> float:
        return per_kelvin_at(self.level + self.slope * envelope.centre.item(SLOPE))
