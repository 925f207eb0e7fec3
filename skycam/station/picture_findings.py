"""What `skycam check` finds in one frame, against the clock, the site, the tracker and the weather.

Only NumPy is used here, so that a check never waits for the kernels to compile.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skycam import faults
from skycam.errors import FileError
from skycam.instrument import Optics, Site
from skycam.observation import ZERO_CELSIUS_K, Direction, Weather
from skycam.sensors import Pixels, binned, with_own_lens
from skycam.station.findings import Finding
from skycam.station.mount import separation
from skycam.station.setup import Setup
from skycam.station.tracker_findings import OFF_SUN_DEGREES
from skycam.station.weather import read_weather
from skycam.vision.physics.geometry import Aim, Pixel
from skycam.vision.screening.defects import COLDEST_K
from skycam.vision.screening.islands import HOTTEST_K
from skycam.vision.screening.shutter import FLAT_K
from skycam.vision.screening.weather import is_plausible
from skycam.vision.sun.finder import BRIGHT_K, HALO_K
from skycam.vision.surroundings.mounting import ROLLED_DEGREES, STEEP_K, UPSIDE_DOWN_DEGREES

Kelvin = NDArray[np.float64]

AGREES_DEGREES = 4.0


def check_picture(setup: Setup, pixels: Pixels, pointing: Direction | None) -> Iterator[Finding]:
    kelvin, optics = binned(pixels) / 100, with_own_lens(setup.config.optics, pixels.shape)
    blocks = np.median(kelvin.reshape(6, 10, 8, 10), axis=(1, 3))
    spot = _find_sun(kelvin)
    if np.ptp(blocks) < FLAT_K and spot is None:
        fault = faults.FAULTS[faults.SHUTTER_CLOSED]
        yield Finding("warn", "picture", f"is blank; unless there is fog, {fault}")
        return
    yield from _bad_pixels(kelvin, spot)
    yield from _way_up(blocks)
    yield from _sun(setup, optics, spot, pointing)
    if path := setup.config.weather.file:
        with suppress(FileError):  # which has had its own finding
            yield from _weather(read_weather(path)[0], float(blocks.min()))


def _find_sun(kelvin: Kelvin) -> Pixel | None:
    """Return the middle of the brightest spot that has a halo all round it."""
    around = sliding_window_view(np.pad(kelvin, 4, "edge"), (9, 9))
    near, far = around[..., [2, 6, 4, 4], [4, 4, 2, 6]], around[..., [0, 8, 4, 4], [4, 4, 0, 8]]
    height = (kelvin - far.max(axis=2)) * ((near - far).min(axis=2) > HALO_K / 2)
    if height.max() < BRIGHT_K:
        return None
    return Pixel(*np.argwhere(height > height.max() / 2).mean(axis=0).tolist())


def _bad_pixels(kelvin: Kelvin, spot: Pixel | None) -> Iterator[Finding]:
    bad = np.argwhere((kelvin < COLDEST_K) | (kelvin > HOTTEST_K)).tolist()
    if count := sum(spot is None or math.dist(pixel, spot) > 3 for pixel in bad):
        detail = f"{count} of {kelvin.size} read far too cold or hot; skycam fills them in"
        yield Finding("warn", "pixels", detail)


def _way_up(blocks: Kelvin) -> Iterator[Finding]:
    """Clear sky is much colder overhead than lower down."""
    down, right = (float(np.median(np.diff(blocks, axis=axis))) for axis in (0, 1))
    roll = abs(math.degrees(math.atan2(right, down)))
    if math.hypot(down, right) * (len(blocks) - 1) < STEEP_K or roll < ROLLED_DEGREES:
        return
    flag = faults.CAMERA_UPSIDE_DOWN if roll > UPSIDE_DOWN_DEGREES else faults.CAMERA_ROLLED
    advice = f"if the sky is clear, {faults.FAULTS[flag].remedy}"
    yield Finding("warn", "picture", f"warms {roll:.0f}° away from straight down: {advice}")


def _sun(
    setup: Setup, optics: Optics, spot: Pixel | None, pointing: Direction | None
) -> Iterator[Finding]:
    config, time = setup.config, setup.clock.time()
    sun, centre = config.site.sun(time), Pixel(optics.centre_row, optics.centre_column)
    suspects = "check the clock, the signs of site.latitude and site.longitude"
    if spot is None:
        is_aimed = pointing is None or separation(pointing, sun) < OFF_SUN_DEGREES
        if sun.elevation > config.station.min_sun_elevation and is_aimed:
            advice = f"if it is shining, {suspects}, and the tracker's zero and directions"
            yield Finding("warn", "Sun", f"should be in the picture, and is not: {advice}")
        return
    seen = Aim(pointing or sun, centre, optics.focal_length).direction_of(spot)
    miss = separation(seen, sun)
    detail = f"is {miss:.1f}° from where it was expected"
    if pointing is None and sun.elevation < -1:
        yield Finding("FAIL", "Sun", f"is shining, but should have set: {suspects}")
    elif miss < AGREES_DEGREES:
        yield Finding("ok", "Sun", detail)
    elif pointing and (causes := list(_causes(config.site, time, seen))):
        yield Finding("FAIL", "Sun", f"{detail}, as it would be if {', or if '.join(causes)}")
    else:
        mend = "level the unit, and correct tracker.zero_azimuth and tracker.zero_elevation"
        yield Finding("warn", "Sun", f"{detail}: {mend}")


def _causes(site: Site, time: float, seen: Direction) -> Iterator[str]:
    """Yield each common slip that would put the Sun just where it is seen."""
    slips = {
        f"site.latitude should be {-site.latitude:g}": (replace(site, latitude=-site.latitude), 0),
        f"site.longitude should be {-site.longitude:g}": (
            replace(site, longitude=-site.longitude),
            0,
        ),
    }
    for hours in range(1, 13):
        slips[f"the clock is {hours} h slow (it must keep UTC)"] = site, hours
        slips[f"the clock is {hours} h fast (it must keep UTC)"] = site, -hours
    for cause, (place, hours) in slips.items():
        if separation(place.sun(time + 3600 * hours), seen) < AGREES_DEGREES:
            yield cause


def _weather(weather: Weather, coldest_k: float) -> Iterator[Finding]:
    if is_plausible(weather, coldest_k):
        return
    air, dew_point = (kelvin - ZERO_CELSIUS_K for kelvin in weather)
    converted = Weather(*((value - 32) / 1.8 + ZERO_CELSIUS_K for value in (air, dew_point)))
    if abs(air) + abs(dew_point) < 0.01:
        cause = "its sensor seems to be stuck at zero"
    elif is_plausible(converted, coldest_k):
        cause = "it seems to be in Fahrenheit, and must be in °C"
    else:
        cause = "check its sensor"
    sky = f"a sky that reads {coldest_k - ZERO_CELSIUS_K:.0f} °C"
    yield Finding("FAIL", "weather", f"weather.file's {air:.0f} °C does not fit {sky}: {cause}")
