"""Names a camera that is upside down or rolled, and a Sun that is not where it should be.

A clear sky warms towards the horizon, so it shows which way is down and about how low the camera
looks. The Sun itself shows the rest.
"""

import math

from skycam.observation import COLUMNS, ROWS
from skycam.vision.frame import flags
from skycam.vision.frame.shot import Shot
from skycam.vision.jit import Image, Struct, f32, scratch
from skycam.vision.numerics.filters import length
from skycam.vision.physics.geometry import Lens, Pixel
from skycam.vision.screening.blocks import ACROSS, BLOCK, DOWN, ranked
from skycam.vision.screening.screen import LOOK_S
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
CORNERS = (DOWN - 1) * (ACROSS - 1)


class Mounting(Struct):
    down: float = 0.0
    right: float = 0.0
    """The way in which clear skies have warmed, in the frame."""
    astray: float = 0.0

    def update(self, shot: Shot, sighting: Sighting, lens: Lens, elapsed_s: float) -> int:
        is_plainly_astray = _is_sun_astray(shot, sighting, lens)
        if shot.starts_look:
            self._look(shot, sighting, lens, max(elapsed_s, LOOK_S), is_plainly_astray)
        roll = abs(math.degrees(math.atan2(self.right, self.down)))
        agreement = length(self.down, self.right)
        is_plainly_over = sighting.halo > SUNNY_K and _warms_upwards(shot, lens)
        if is_plainly_over or (agreement > SURE and roll > UPSIDE_DOWN_DEGREES):
            return flags.CAMERA_UPSIDE_DOWN
        if agreement > SURE_OF_ROLL and roll > ROLLED_DEGREES:
            return flags.CAMERA_ROLLED
        return flags.SUN_MISPLACED if is_plainly_astray or self.astray > SURE else 0

    def _look(
        self, shot: Shot, sighting: Sighting, lens: Lens, since_s: float, astray: bool
    ) -> None:
        down_k, right_k, is_even = _slope(shot.blocks)
        is_clear = is_even and sighting.halo > SUNNY_K
        astray |= is_clear and _looks_lower(shot, down_k, lens)
        astray |= is_even and (_lacks_ground(shot, sighting) or _lacks_sun(shot, sighting))
        kept, rate = math.exp(-since_s / MEMORY_S), -math.expm1(-LOOK_S / MEMORY_S)
        vote = rate * is_clear / max(length(down_k, right_k), STEEP_K)
        self.down, self.right = kept * self.down + vote * down_k, kept * self.right + vote * right_k
        self.astray = kept * self.astray + rate * astray


def _warms_upwards(shot: Shot, lens: Lens) -> bool:
    """Whether it does so plainly, and yet by no more than a clear sky could: more is cloud."""
    top, bottom = shot.blocks[0], shot.blocks[DOWN - 1]
    if top[2] < bottom[2] and top[ACROSS - 3] < bottom[ACROSS - 3]:
        return False
    down_k, right_k, is_even = _slope(shot.blocks)
    is_plain = is_even and -down_k > max(PLAIN_K, 0.9 * length(down_k, right_k))
    return is_plain and not _looks_lower(shot, -down_k, lens)


def _is_sun_astray(shot: Shot, sighting: Sighting, lens: Lens) -> bool:
    """Whether the Sun is far from where the tracker and the clock put it, or shines by night."""
    offset = sighting.aim.pixel.distance_to(lens.centre.row, lens.centre.column)
    if offset > lens.focal_length * math.tan(math.radians(ASTRAY_DEGREES)):
        return True
    is_behind = not (sighting.sun.exists or sighting.aim.project(shot.sun).exists)
    return sighting.halo > HALO_K and (is_behind or shot.sun.elevation < -1)


def _looks_lower(shot: Shot, rise_k: float, lens: Lens) -> bool:
    """Whether the sky warms downwards by more than it can at the elevation that is claimed."""
    half = math.degrees(math.atan(BLOCK * (DOWN - 1) / 2 / lens.focal_length))
    elevation = shot.pointing.elevation
    steepest = _root_airmass(elevation - half) - _root_airmass(elevation + half)
    return rise_k > STEEP_K + STEEPEST_K * steepest


def _root_airmass(elevation: float) -> float:
    return 1 / math.sqrt(math.sin(math.radians(max(elevation, 1.0))))


def _lacks_ground(shot: Shot, sighting: Sighting) -> bool:
    lowest = sighting.aim.direction_of(Pixel(float(ROWS - BLOCK), COLUMNS / 2))
    if lowest.elevation > 0 or not shot.has_weather:
        return False
    return shot.weather.air_temperature - ranked(shot.blocks[DOWN - 1], 1) > GROUND_BELOW_AIR_K


def _lacks_sun(shot: Shot, sighting: Sighting) -> bool:
    if not sighting.sun.exists or sighting.prominence > 1 or not shot.has_weather:
        return False
    row = shot.kelvin[round(sighting.sun.row)]
    is_hidden = row[round(sighting.sun.column)] > ranked(row, 0.25) + HIDING_K
    below_air_k = shot.weather.air_temperature - ranked(shot.blocks, 0)
    return not is_hidden and below_air_k > SUNLIT_BELOW_AIR_K


def _slope(blocks: Image) -> tuple[float, float, bool]:
    """Return how much the sky usually warms [K] over a frame's height, downwards and to the right,
    and whether it does so steeply and evenly enough to show the way down."""
    downs, rights, sideways = scratch(CORNERS, f32), scratch(CORNERS, f32), scratch(CORNERS, f32)
    for k in range(CORNERS):
        row, column = k // (ACROSS - 1), k % (ACROSS - 1)
        falling = blocks[row + 1, column + 1] - blocks[row, column]
        rising = blocks[row, column + 1] - blocks[row + 1, column]
        downs[k], rights[k] = (
            (falling - rising) * (DOWN - 1) / 2,
            (falling + rising) * (DOWN - 1) / 2,
        )
    down_k, right_k = ranked(downs, 0.5), ranked(rights, 0.5)
    for k in range(CORNERS):
        sideways[k] = abs(downs[k] * right_k - rights[k] * down_k)
    rise_k = length(down_k, right_k)
    return down_k, right_k, rise_k > STEEP_K and ranked(sideways, 0.5) < EVEN * rise_k**2
