"""Names a camera that is upside down or rolled, and a Sun that is not where it should be.

A clear sky warms towards the horizon, so it shows which way is down and about how low the camera
looks. The Sun itself shows the rest.
"""

import math
from dataclasses import dataclass

from skycam import faults
from skycam.instrument import Optics
from skycam.observation import COLUMNS, ROWS, Observation
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image
from skycam.vision.screening.blocks import BLOCK, DOWN, in_order, quantile
from skycam.vision.screening.screen import LOOK_S, Screened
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
HIDING_K = 8.0
"""A mast or a small cloud that hides the Sun is warmer than the sky beside it by more than this."""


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
        is_plainly_astray = _is_sun_astray(screened.observation, sighting, optics)
        if screened.starts_look:
            self._look(screened, sighting, optics, max(elapsed_s, LOOK_S), is_plainly_astray)
        roll = abs(math.degrees(math.atan2(self.right, self.down)))
        agreement = math.hypot(self.down, self.right)
        is_plainly_over = sighting.halo > SUNNY_K and _warms_upwards(screened, optics)
        if is_plainly_over or (agreement > SURE and roll > UPSIDE_DOWN_DEGREES):
            return (faults.CAMERA_UPSIDE_DOWN,)
        if agreement > SURE_OF_ROLL and roll > ROLLED_DEGREES:
            return (faults.CAMERA_ROLLED,)
        return (faults.SUN_MISPLACED,) if is_plainly_astray or self.astray > SURE else ()

    def _look(
        self, screened: Screened, sighting: Sighting, optics: Optics, since_s: float, astray: bool
    ) -> None:
        observation, blocks = screened.observation, screened.blocks
        down_k, right_k, is_even = _slope(blocks)
        is_clear = is_even and sighting.halo > SUNNY_K
        astray |= is_clear and _looks_lower(observation, down_k, optics)
        astray |= is_even and _lacks_ground(observation, blocks, sighting)
        astray |= is_even and _lacks_sun(screened, sighting)
        kept, rate = math.exp(-since_s / MEMORY_S), -math.expm1(-LOOK_S / MEMORY_S)
        vote = rate * is_clear / max(math.hypot(down_k, right_k), STEEP_K)
        self.down, self.right = kept * self.down + vote * down_k, kept * self.right + vote * right_k
        self.astray = kept * self.astray + rate * astray


def _warms_upwards(screened: Screened, optics: Optics) -> bool:
    """Whether it does so plainly, and yet by no more than a clear sky could: more is cloud."""
    blocks = screened.blocks
    if blocks.item(0, 2) < blocks.item(-1, 2) and blocks.item(0, -3) < blocks.item(-1, -3):
        return False
    down_k, right_k, is_even = _slope(blocks)
    is_plain = is_even and -down_k > max(PLAIN_K, 0.9 * math.hypot(down_k, right_k))
    return is_plain and not _looks_lower(screened.observation, -down_k, optics)


def _is_sun_astray(observation: Observation, sighting: Sighting, optics: Optics) -> bool:
    """Whether the Sun is far from where the tracker and the clock put it, or shines by night."""
    row, column = sighting.aim.pixel
    offset = math.hypot(row - optics.centre_row, column - optics.centre_column)
    if offset > optics.focal_length * math.tan(math.radians(ASTRAY_DEGREES)):
        return True
    is_behind = sighting.sun is None and sighting.aim.project(observation.sun) is None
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


def _lacks_sun(screened: Screened, sighting: Sighting) -> bool:
    weather = screened.observation.weather
    if sighting.sun is None or sighting.prominence > 1 or weather is None:
        return False
    row = screened.kelvin[round(sighting.sun.row)]
    is_hidden = row.item(round(sighting.sun.column)) > quantile(in_order(row), 0.25) + HIDING_K
    coldest_k = float(screened.blocks.min())
    return not is_hidden and weather.air_temperature - coldest_k > SUNLIT_BELOW_AIR_K


def _slope(blocks: Image) -> tuple[float, float, bool]:
    """Return how much the sky usually warms [K] over a frame's height, downwards and to the right,
    and whether it does so steeply and evenly enough to show the way down."""
    falling, rising = blocks[1:, 1:] - blocks[:-1, :-1], blocks[:-1, 1:] - blocks[1:, :-1]
    downs, rights = (falling - rising) * ((DOWN - 1) / 2), (falling + rising) * ((DOWN - 1) / 2)
    down_k, right_k = quantile(in_order(downs), 0.5), quantile(in_order(rights), 0.5)
    rise_k = math.hypot(down_k, right_k)
    sideways = quantile(in_order(abs(downs * right_k - rights * down_k)), 0.5)
    return down_k, right_k, rise_k > STEEP_K and sideways < EVEN * rise_k**2
