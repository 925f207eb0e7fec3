"""Names a camera that is upside down or rolled, and a Sun that is not where it should be.

A clear sky warms towards the horizon, so it shows which way is down and about how low the camera
looks. The Sun itself shows the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from skycam import faults
from skycam.instrument import Optics
from skycam.observation import CADENCE_S, COLUMNS, ROWS, Observation
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, f32, kernel
from skycam.vision.screening.blocks import ACROSS, BLOCK, DOWN, quantile
from skycam.vision.screening.screen import Screened
from skycam.vision.sun.finder import HALO_K, Sighting

MEMORY_S = 240.0
SURE, SURE_OF_ROLL = 0.4, 0.7
"""Each sign is a running mean of votes from 0 to 1, and is named above this. A sheet of cloud
tilts the sky for some minutes, but hardly turns it over."""
ROLLED_DEGREES, UPSIDE_DOWN_DEGREES = 20.0, 135.0
STEEP_K, EVEN = 5.0, 0.4
"""A sky shows the way down if it warms by this much across the frame, and if its blocks stray
from that slope by under this share of it."""
PLAIN_K = 8.0
"""A sunny sky that warms upwards by this much is named at once, before it can be learned."""
SUNNY_K = 7.5
"""The halo of a Sun with little cloud before it."""
ASTRAY_DEGREES = 10.0
"""More than a tracker errs by, and less than the Sun moves in an hour."""
STEEPEST_K = 55.0
"""No clear sky warms by more than this for each unit of √airmass."""
GROUND_BELOW_AIR_K = 15.0
"""Not even snow reads this much colder than the air."""
SUNLIT_BELOW_AIR_K = 47.0
"""A sky that is this much colder than the air has no cloud in it that could hide the Sun."""


@dataclass(slots=True)
class Mounting:
    down: float = 0.0
    right: float = 0.0
    """The way in which clear skies have warmed, in the frame."""
    astray: float = 0.0

    def update(
        self,
        screened: Screened,
        sighting: Sighting,
        optics: Optics,
        elapsed_s: float,
    ) -> tuple[str, ...]:
        observation, blocks = screened.observation, screened.blocks
        down, right, scatter = _slope(blocks)
        rise_k = math.hypot(down, right) * (DOWN - 1)
        is_even = rise_k > STEEP_K and scatter * (DOWN - 1) < EVEN * rise_k
        is_clear = is_even and sighting.halo > SUNNY_K
        vote = is_clear * (DOWN - 1) / max(rise_k, STEEP_K)
        astray = is_plainly_astray = _is_sun_astray(observation, sighting, optics)
        astray |= is_clear and _looks_lower(observation, down * (DOWN - 1), optics)
        astray |= is_even and _lacks_ground(observation, blocks, sighting)
        astray |= is_even and _lacks_sun(observation, blocks, sighting)

        kept, rate = math.exp(-elapsed_s / MEMORY_S), min(elapsed_s, CADENCE_S) / MEMORY_S
        self.down, self.right = (
            kept * self.down + rate * vote * down,
            kept * self.right + rate * vote * right,
        )
        self.astray = kept * self.astray + rate * astray

        roll = abs(math.degrees(math.atan2(self.right, self.down)))
        agreement = math.hypot(self.down, self.right)
        is_plainly_over = is_clear and -down * (DOWN - 1) > max(PLAIN_K, 0.9 * rise_k)
        if is_plainly_over or (agreement > SURE and roll > UPSIDE_DOWN_DEGREES):
            return (faults.CAMERA_UPSIDE_DOWN,)
        if agreement > SURE_OF_ROLL and roll > ROLLED_DEGREES:
            return (faults.CAMERA_ROLLED,)
        return (faults.SUN_MISPLACED,) if is_plainly_astray or self.astray > SURE else ()


def _is_sun_astray(observation: Observation, sighting: Sighting, optics: Optics) -> bool:
    """Whether the Sun is far from where the tracker and the clock put it, or shines by night."""
    row, column = sighting.aim.pixel
    offset = math.hypot(row - optics.centre_row, column - optics.centre_column)
    if offset > optics.focal_length * math.tan(math.radians(ASTRAY_DEGREES)):
        return True
    is_behind = sighting.aim.project(observation.sun) is None
    return sighting.halo > HALO_K and (is_behind or observation.sun.elevation < -1)


def _looks_lower(observation: Observation, rise_k: float, optics: Optics) -> bool:
    """Whether the sky warms downwards by more than it can at the elevation that is claimed."""
    elevation = (observation.pointing or observation.sun).elevation
    half = math.degrees(math.atan(BLOCK * (DOWN - 1) / 2 / optics.focal_length))
    low, high = (
        1 / math.sqrt(math.sin(math.radians(max(elevation + d, 1)))) for d in (-half, half)
    )
    return rise_k > STEEP_K + STEEPEST_K * (low - high)


def _lacks_ground(observation: Observation, blocks: Image, sighting: Sighting) -> bool:
    lowest = sighting.aim.direction_of(Pixel(ROWS - BLOCK, COLUMNS / 2))
    if lowest.elevation > 0 or observation.weather is None:
        return False
    return observation.weather.air_temperature - float(blocks[-1].max()) > GROUND_BELOW_AIR_K


def _lacks_sun(observation: Observation, blocks: Image, sighting: Sighting) -> bool:
    if sighting.sun is None or sighting.prominence > 1 or observation.weather is None:
        return False
    return observation.weather.air_temperature - float(blocks.min()) > SUNLIT_BELOW_AIR_K


@kernel
def _slope(blocks: Image) -> tuple[float, float, float]:
    """Return the usual step [K] between blocks, downwards and to the right, and how far the steps
    usually stray sideways from that."""
    downs, rights = (
        np.empty((DOWN - 1) * (ACROSS - 1), f32),
        np.empty((DOWN - 1) * (ACROSS - 1), f32),
    )
    for row in range(DOWN - 1):
        for column in range(ACROSS - 1):
            falling = blocks[row + 1, column + 1] - blocks[row, column]
            rising = blocks[row, column + 1] - blocks[row + 1, column]
            k = row * (ACROSS - 1) + column
            downs[k], rights[k] = (falling - rising) / 2, (falling + rising) / 2
    down, right = quantile(downs, 0.5), quantile(rights, 0.5)
    for k in range(len(downs)):
        downs[k] = abs(downs[k] * right - rights[k] * down) / (math.hypot(down, right) + 1e-6)
    return down, right, quantile(downs, 0.5)
