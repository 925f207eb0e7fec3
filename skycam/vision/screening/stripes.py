"""Removes the offsets that whole rows and columns share.

An offset bends the picture across its line by the same amount all along it, and the sky seldom
does. The offsets are the Gaussian posterior given each line's bend, under a prior whose width is
read from how jagged the bends are. So a sound frame is left all but as it was.
"""

import numpy as np

from skycam.vision.jit import Image, Vector, f32, kernel

BEND_NOISE_K = 0.35
"""A pixel's noise in a second difference."""
HARMLESS_K, HARMLESS_ALONE_K = 0.18, 0.7
"""Stripes well under these are left: on every line, and on one alone, which may be a contrail."""
SOLID_K = 6.0
"""A bend that is this much sharper than the stripes explain is the edge of a thing in view."""
SLOPE_SHARE = 0.2
"""The sky's own bend is about this share of its slope, as it is towards the horizon."""


def remove_stripes(kelvin: Image) -> None:
    kelvin -= _column_offsets(kelvin)
    kelvin -= _column_offsets(kelvin.T.copy())[:, None]


@kernel
def _column_offsets(image: Image) -> Image:
    bend, variance = _bends(image)
    size = len(bend)
    # What each line's offset would be if it were the only one: a fourth difference, over six.
    alone = np.zeros(size + 2)
    for k in range(1, size - 1):
        alone[k + 1] = (bend[k - 1] - 2 * bend[k] + bend[k + 1]) / 6
    alone[:2], alone[size:] = bend[0] / 3, bend[size - 1] / 3
    # A geometric mean, which a few edges do not sway; the factor suits Gaussian offsets.
    logarithm = 0.0
    for k in range(2, size):
        logarithm += np.log(alone[k] ** 2 + 1e-3)
    usual = 1.6 * np.exp(logarithm / (size - 2))
    prior = np.empty(size + 2)
    for k in range(size + 2):
        sharpest = roughest = 0.0
        for near in range(max(k - 3, 0), min(k + 2, size)):
            sharpest, roughest = max(sharpest, bend[near] ** 2), max(roughest, variance[near])
        solid = (sharpest / (SOLID_K**2 + 100 * usual)) ** 4
        own = _harmful(alone[k] ** 2, HARMLESS_ALONE_K**2 + 20 * roughest) / (1 + solid) ** 2
        prior[k] = _harmful(usual, HARMLESS_K**2) + own
    for k in range(size):
        variance[k] += (bend[k] ** 2 / (SOLID_K**2 + 100 * usual)) ** 4
    return _posterior(bend, variance, prior)


@kernel
def _harmful(variance: float, harmless: float) -> float:
    """Return a variance that fades to nothing below the harmless one."""
    return variance**4 / (variance**3 + harmless**3)


@kernel
def _bends(image: Image) -> tuple[Vector, Vector]:
    """Return the second difference that each inner column keeps down its length, and its error²."""
    rows, size = image.shape[0], image.shape[1] - 2
    bends, level = np.empty((rows, size), f32), np.zeros(size + 2, f32)
    for row in range(rows):
        for k in range(size):
            bends[row, k] = image[row, k] - f32(2) * image[row, k + 1] + image[row, k + 2]
        for k in range(size + 2):
            level[k] += min(image[row, k], f32(320))
    mean, weights, noise = np.zeros(size, f32), np.zeros(size, f32), f32(BEND_NOISE_K**2)
    # Smooth stretches of a column count most; the second round also drops what disagrees.
    for doubt in (f32(0), f32(1)):
        total = np.zeros(size, f32)
        weights[:] = 0
        for row in range(rows):
            above, here, below = bends[abs(row - 1)], bends[row], bends[(row + 1) % rows]
            for k in range(size):
                rough = (above[k] - below[k]) ** 2 + doubt * (here[k] - mean[k]) ** 2
                weight = f32(1) / (f32(4) * noise + rough) ** 2
                total[k] += weight * here[k]
                weights[k] += weight
        for k in range(size):
            mean[k] = total[k] / weights[k]
    bend, variance = np.empty(size), np.empty(size)
    for k in range(size):
        slope = 0.0
        for reach in range(1, 6):
            slope += (
                (level[min(k + 1 + reach, size + 1)] - level[max(k + 1 - reach, 0)]) / 30 / rows
            )
        # Cloud is alike over several rows, so its share of the scatter averages out slowly.
        scatter = np.sqrt(rows / weights[k]) - 4 * noise
        bend[k] = mean[k]
        variance[k] = noise / rows + max(scatter - 2.5 * noise, 0) / 15 + (SLOPE_SHARE * slope) ** 2
    return bend, variance


@kernel
def _posterior(bend: Vector, variance: Vector, prior: Vector) -> Image:
    """Return P Dᵀ (D P Dᵀ + V)⁻¹ bend, where D takes second differences. The matrix is banded."""
    size = len(bend)
    middle, first, second = np.ones(size + 2), np.zeros(size + 2), np.zeros(size + 2)
    solved = np.zeros(size + 4)
    for k in range(size):
        middle[k] = prior[k] + 4 * prior[k + 1] + prior[k + 2] + variance[k]
        first[k], second[k] = -2 * (prior[k + 1] + prior[k + 2]), prior[k + 2]
        solved[k] = bend[k]
    for k in range(size):
        near, far = first[k] / middle[k], second[k] / middle[k]
        middle[k + 1] -= near * first[k]
        first[k + 1] -= near * second[k]
        middle[k + 2] -= far * second[k]
        solved[k + 1] -= near * solved[k]
        solved[k + 2] -= far * solved[k]
    solved[size:] = 0
    for k in range(size - 1, -1, -1):
        solved[k] = (solved[k] - first[k] * solved[k + 1] - second[k] * solved[k + 2]) / middle[k]
    offsets = np.empty(size + 2, f32)
    for k in range(size + 2):
        offsets[k] = prior[k] * (solved[k - 2] - 2 * solved[k - 1] + solved[k])
    return offsets
