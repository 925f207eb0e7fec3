"""Clear skies from a radiative-transfer code, seen through a window that glows.

`standard_skies.csv` holds LOWTRAN 7's six standard atmospheres, from sea level and from 1.6 km up,
at eight zenith angles: the brightness temperature over a flat 8 to 14 µm band, and the
transmittance for sunlight in that band. It has no aerosol, and shares no formula with skycam.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from hw_sim.sky.atmosphere import SKYLINE_SINE, sun_image
from hw_sim.sky.radiometry import Field, kelvin, radiance
from hw_sim.sky.view import View
from skycam.observation import Direction

ZENITH_ANGLES = (0, 40, 56, 66, 74, 80, 84, 88)
WINDOW_EMISSIVITY = (0.05, 0.3)
"""Girasol's winter sky reads 20 K warmer than the table's, which an emissivity of 0.18 explains."""
BEAM_ABOVE_THE_AIR = 1.45
"""Makes the Sun of a high midlatitude winter, behind that window, as bright as Girasol's."""


class Profile(NamedTuple):
    """Smooth curves through one row of the table, against the logarithm of the airmass."""

    air_kelvin: float
    brightness_kelvin: Polynomial
    optical_depth: Polynomial


@cache
def profiles() -> list[Profile]:
    count = len(ZENITH_ANGLES)
    table = Path(__file__).with_suffix(".csv")
    rows = np.loadtxt(table, delimiter=",", skiprows=1, usecols=range(2, 3 + 2 * count))
    at = _log_airmass(np.cos(np.radians(ZENITH_ANGLES)))
    return [
        Profile(
            float(row[0]),
            Polynomial.fit(at, row[1 : 1 + count], count - 1),
            Polynomial.fit(at, -np.log(np.maximum(row[1 + count :], 1e-4)), count - 1),
        )
        for row in rows
    ]


@dataclass(frozen=True)
class StandardSky:
    profile: Profile
    window_emissivity: float = 0.0
    window_warmth: float = 0.0
    """How much warmer [K] than the air the window is."""

    @classmethod
    def reading(cls, rng: np.random.Generator, zenith_kelvin: tuple[float, float]) -> "StandardSky":
        """Draw a sky and a window until the camera reads a zenith within these bounds."""
        while True:
            profile = profiles()[rng.integers(len(profiles()))]
            sky = cls(profile, rng.uniform(*WINDOW_EMISSIVITY), rng.uniform(0, 10))
            if zenith_kelvin[0] <= sky.zenith_kelvin <= zenith_kelvin[1]:
                return sky

    @property
    def air_kelvin(self) -> float:
        return self.profile.air_kelvin

    @property
    def zenith_kelvin(self) -> float:
        return float(kelvin(self.seen(1.0)))

    def transmittance(self, sine_elevation: Field | float) -> Field:
        return np.asarray(np.exp(-self.profile.optical_depth(_log_airmass(sine_elevation))))

    def seen(self, sine_elevation: Field | float, warming: float = 0.0) -> Field:
        """Return the radiance of the sky and the window together."""
        sky = radiance(self.profile.brightness_kelvin(_log_airmass(sine_elevation)) + warming)
        window = radiance(self.air_kelvin + self.window_warmth + warming)
        return sky + self.window_emissivity * (window - sky)

    def radiance(self, view: View, warming: float = 0.0) -> Field:
        up = view.rays[2]
        ground = radiance(self.air_kelvin + warming)
        return np.where(up > SKYLINE_SINE, self.seen(up, warming), ground)

    def sunlight(self, view: View, sun: Direction) -> Field:
        passed = self.transmittance(np.sin(np.radians(sun.elevation)))
        return BEAM_ABOVE_THE_AIR * (1 - self.window_emissivity) * passed * sun_image(view, sun)


def _log_airmass(sine_elevation: Field | float) -> Field:
    return np.asarray(-np.log(np.maximum(sine_elevation, np.cos(np.radians(ZENITH_ANGLES[-1])))))
