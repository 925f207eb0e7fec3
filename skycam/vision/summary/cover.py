"""The mask, and the numbers that sum it up."""

import math

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS
from skycam.result import CLOUD, NOT_SKY
from skycam.vision.jit import Image, Region, f32, flat, pixels, scratch
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS, HALF_SHAPE, around
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import Pixel
from skycam.vision.physics.radiance import kelvin_of

Mask = NDArray[np.uint8]

NEAR_SUN_DEGREES = 7.5
THICKEST_SHARE = 0.2
FEWEST_CLOUD_PIXELS = 20
BINS = 129
"""Half a kelvin of ΔT each, but for the first, which is of all that is not cloud."""


def decide(probability: Image, threshold: float, is_sky: Region, mask: Mask) -> float:
    """Write the mask, clear the probability where there is no sky, and return cloud's share."""
    cloud = sky = np.int32(0)
    for at in pixels():
        probability[at] *= f32(is_sky[at])
        is_cloud = probability[at] > f32(threshold)
        mask[at] = np.uint8(is_cloud) if is_sky[at] else np.uint8(NOT_SKY)
        cloud, sky = np.int32(cloud + is_cloud), np.int32(sky + is_sky[at])
    return float(cloud / sky) if sky else math.nan


def near_sun(mask: Mask, sun: Pixel, focal_length: float) -> float:
    """Return the cloud fraction around the Sun."""
    if not sun.exists:
        return math.nan
    radius, cloud, sky = focal_length * math.tan(math.radians(NEAR_SUN_DEGREES)), 0, 0
    for row in around(sun.row, radius, ROWS):
        reach = math.sqrt(max(radius**2 - (row - sun.row) ** 2, 0.0))
        for column in around(sun.column, reach, COLUMNS):
            cloud, sky = cloud + (mask[row, column] == CLOUD), sky + (mask[row, column] != NOT_SKY)
    return cloud / sky if sky else math.nan


def thickest_cloud(mask: Mask, excess: Image, radiance: Image, halo: Image) -> tuple[float, float]:
    """Return the mean temperature and ΔT of the thickest fifth of the cloud."""
    bins, counts = scratch(HALF_SHAPE, np.int32), scratch(BINS, np.int32)
    for row in range(HALF_ROWS):
        for column in range(HALF_COLUMNS):
            at = 2 * row, 2 * column
            half_kelvins = np.int32(clamp(f32(2) * excess[at], f32(0), f32(BINS - 2)))
            is_cloud = (mask[at] == CLOUD) & (halo[at] < f32(0.05))
            bins[row, column] = np.int32(half_kelvins + 1) * is_cloud
    counts[:] = 0
    for k in range(HALF_ROWS * HALF_COLUMNS):
        counts[flat(bins)[k]] += 1
    cloud, count, thinnest = HALF_ROWS * HALF_COLUMNS - counts[0], 0, int(BINS)
    if 4 * cloud < FEWEST_CLOUD_PIXELS:
        return math.nan, math.nan
    while count < THICKEST_SHARE * cloud:
        thinnest -= 1
        count += counts[thinnest]
    kelvin = above = f32(0)
    for row in range(HALF_ROWS):
        for column in range(HALF_COLUMNS):
            at, is_thick = (2 * row, 2 * column), f32(bins[row, column] >= np.int32(thinnest))
            kelvin += is_thick * kelvin_of(radiance[at])
            above += is_thick * excess[at]
    return float(kelvin) / count, float(above) / count
