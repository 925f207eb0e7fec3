"""The clear sky's shape, with its uncertainty, and what the weather says of its level."""

import math

from skycam.observation import CADENCE_S, Weather
from skycam.vision.background.belief import LEVELS, Climate
from skycam.vision.background.constants import Constants
from skycam.vision.background.floor import (
    AUREOLE,
    BEND,
    EDGES,
    LEVEL,
    SAMPLES,
    SLOPE,
    TILT_DOWN,
    TILT_RIGHT,
    VIGNETTE,
    WINDOW_GAIN,
    Floor,
    Samples,
    quantile,
)
from skycam.vision.jit import Struct, Vector, f32, flat, scratch
from skycam.vision.physics.humidity import vapour_hpa
from skycam.vision.physics.radiance import NOMINAL_PER_KELVIN, radiance_of

SLOPE_BASE, SLOPE_PER_LEVEL = 2.0, 0.4
"""The air that glows at the zenith also makes the rise towards the horizon. This line passes
within a third of every standard atmosphere seen through a window."""
SHAPE_MEMORY_S = 6 * 3600
ANY_CLIMATE = Climate(air=48.0, air_by_level=1.5, warmest=68.0, warmest_sd=16.0)
"""With no weather: air at 280 K under a 230 K zenith, and no clear zenith much over 263 K."""


def climate_of(weather: Weather) -> Climate:
    if math.isnan(weather.air_temperature):
        return ANY_CLIMATE
    air = radiance_of(weather.air_temperature) / NOMINAL_PER_KELVIN
    # A bound, above every standard atmosphere behind a window of emissivity 0.3.
    emissivity = 1 - 0.6 * math.exp(-0.03 * vapour_hpa(weather.air_temperature, weather.dew_point))
    return Climate(air, 0.0, air * emissivity, 0.08 * air)


class ClearSky(Struct):
    level: float = 0.0
    """The zenith's radiance, as last estimated."""
    origin: float = 0.0
    """Added to every level of the veil's grid: the changes that are known, and need no weighing."""
    slope: float = 0.0
    bend: float = 0.0
    known: float = 0.0
    """The share of the shape's first variance that has been learned away."""
    seen_at: float = 0.0
    """The slope term where the sky was last seen; the level is less sure away from there."""
    air: float = math.nan

    def advance(self, elapsed_s: float, weather: Weather, c: Constants) -> None:
        """Let time pass: the sky follows the air, and what was known of its shape fades."""
        air = weather.air_temperature
        warming = 0.0 if math.isnan(air - self.air) else air - self.air
        # No air leaps by more than a kelvin or so between readings; a thermometer can.
        self.origin += c.follows_air * warming / (1 + warming**4)
        self.origin += c.level_drift * min(elapsed_s / CADENCE_S, 40.0)
        self.air = air
        self.known *= math.exp(-elapsed_s / SHAPE_MEMORY_S)

    def expect(
        self, samples: Samples, staleness: float, c: Constants, mean: Vector, sd: Vector
    ) -> None:
        """Write the mean and the deviation of the floor's coefficients, all but its level."""
        if staleness > 1e-3:
            at_zenith, radiance = scratch(SAMPLES, f32), flat(samples.radiance)
            for k in range(SAMPLES):
                slant = samples.basis[SLOPE, k]
                at_zenith[k] = (radiance[k] - SLOPE_BASE * slant) / (1 + SLOPE_PER_LEVEL * slant)
            coldest = max(quantile(at_zenith, flat(samples.counts), 0.03), LEVELS[0])
            self.level += staleness * (coldest - self.level)
            self.slope += staleness * (self._usual_slope - self.slope)
            self.bend, self.known = (1 - staleness) * self.bend, (1 - staleness) * self.known
        mean[:] = 0
        mean[LEVEL], mean[SLOPE], mean[BEND] = self.origin, self.slope, self.bend
        sd[LEVEL], sd[SLOPE], sd[BEND] = 1e3, c.slope_sd * self._unknown, c.bend_sd * self._unknown
        sd[VIGNETTE], sd[TILT_DOWN], sd[TILT_RIGHT] = c.vignette_sd, c.tilt_sd, c.tilt_sd
        sd[EDGES], sd[WINDOW_GAIN], sd[AUREOLE] = c.edges_sd, c.window_gain_sd, c.aureole_sd

    def error_at(self, floor: Floor, c: Constants) -> float:
        """Return how wrong the slope may make the level, at the height where this floor lies."""
        away = float(floor.centre[SLOPE]) - self.seen_at
        return c.slope_sd * self._unknown * away * min(10 * self.known, 1.0)

    def transmittance(self, elevation: float, climate: Climate, c: Constants) -> float:
        """Return the share of a zenith Sun that a lower one keeps: the air dims as it glows."""
        opaque = max(climate.air + (climate.air_by_level - 1) * self.level, 10.0)
        slant = math.sin(math.radians(max(elevation, 3.0))) ** -0.5 - 1
        return math.exp(-c.extinction * min(self.slope / opaque, 1.0) * slant)

    def learn(self, floor: Floor, level: float, gap: float, c: Constants) -> None:
        """Move towards a floor, by the chance that it is a gap and by how flat it is."""
        self.level = level + self.origin
        rate = c.shape_rate * gap / (1 + (floor.softness / c.flat_softness) ** 2)
        drift = 0.002 * (1 - self.known)
        slope = rate * floor.change[SLOPE] + drift * (self._usual_slope - self.slope)
        slope = max(slope, -self.slope / 2)
        bend = rate * floor.change[BEND] - drift * self.bend
        self.slope, self.bend = self.slope + slope, self.bend + bend
        # The shape turns about the place where it was seen, so the sky there stays as it is.
        self.origin -= slope * floor.centre[SLOPE] + bend * floor.centre[BEND]
        moved = 1 - min(10 * self.known, 1.0) * (1 - rate)
        self.seen_at += moved * (floor.centre[SLOPE] - self.seen_at)
        shown = 1 - floor.slope_variance / (c.slope_sd * self._unknown) ** 2
        self.known += rate * max(shown, 0.0) * (1 - self.known)

    @property
    def _usual_slope(self) -> float:
        return SLOPE_BASE + SLOPE_PER_LEVEL * self.level

    @property
    def _unknown(self) -> float:
        return math.sqrt(1.003 - self.known) * self._usual_slope
