"""The mask, and the numbers that sum it up."""

import math

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.result import CLOUD, NOT_SKY
from skycam.vision.filters import around
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, kernel

Mask = NDArray[np.uint8]

NEAR_SUN_DEGREES = 7.5
THICKEST_SHARE = 0.2
FEWEST_CLOUD_PIXELS = 20


@kernel
def decide(probability: Image, threshold: float, is_sky: Region) -> tuple[Mask, float]:
    """Return the mask and its cloud fraction, and clear the probability where there is no sky."""
    mask = np.empty(SHAPE, np.uint8)
    cloud = sky = 0
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            probability[at] *= is_sky[at]
            is_cloud = probability[at] > threshold
            mask[at] = is_cloud if is_sky[at] else NOT_SKY
            cloud, sky = cloud + is_cloud, sky + is_sky[at]
    return mask, cloud / sky if sky else math.nan


def near_sun(mask: Mask, sun: Pixel | None, focal_length: float) -> float:
    """Return the cloud fraction around the Sun."""
    radius = focal_length * math.tan(math.radians(NEAR_SUN_DEGREES))
    return _cloud_fraction_within(mask, *sun, radius) if sun else math.nan


@kernel
def _cloud_fraction_within(mask: Mask, row: float, column: float, radius: float) -> float:
    cloud = sky = 0
    for r in around(row, radius, ROWS):
        for c in around(column, radius, COLUMNS):
            if (r - row) ** 2 + (c - column) ** 2 <= radius**2 and mask[r, c] != NOT_SKY:
                cloud, sky = cloud + (mask[r, c] == CLOUD), sky + 1
    return cloud / sky if sky else math.nan


@kernel
def thickest_cloud(mask: Mask, excess: Image, kelvin: Image, halo: Image) -> tuple[float, float]:
    """Return the mean temperature and ΔT of the thickest fifth of the cloud."""
    counts, sums, excesses = np.zeros(128), np.zeros(128), np.zeros(128)
    for row in range(0, ROWS, 2):
        for column in range(0, COLUMNS, 2):
            if mask[row, column] == CLOUD and halo[row, column] < 0.05:
                half_kelvins = int(min(max(2 * excess[row, column], 0), 127))
                counts[half_kelvins] += 4
                sums[half_kelvins] += 4 * kelvin[row, column]
                excesses[half_kelvins] += 4 * excess[row, column]
    cloud = counts.sum()
    if cloud < FEWEST_CLOUD_PIXELS:
        return math.nan, math.nan
    count = total = above = 0.0
    for k in range(127, -1, -1):
        count, total, above = count + counts[k], total + sums[k], above + excesses[k]
        if count >= THICKEST_SHARE * cloud:
            break
    return total / count, above / count
