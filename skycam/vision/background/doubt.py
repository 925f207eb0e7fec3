"""How much dirt [K] each pixel may have that the window's map does not hold yet.

Excess within the doubt is not called cloud. It starts from what any window may have, and falls as
soon as a pixel is seen colder, which takes far less evidence than learning the dirt does.
"""

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.jit import Image, Region, f32, kernel

FILM_K, HOUSING_K = 0.8, 6.5
AUREOLE_K = (0.9, 2.5)
"""The least and the most sunlight that the window is taken to scatter close to the Sun."""
NO_LIMIT_K = 99.0


def first_doubt() -> Image:
    """Return a film over everything, and the edge of a housing in each of the four corners."""
    down, right = np.abs(np.linspace(-1, 1, ROWS))[:, None], np.abs(np.linspace(-1, 1, COLUMNS))
    return np.asarray(FILM_K + HOUSING_K * np.clip((down + right - 1.15) / 0.4, 0, 1), f32)


def widen(doubt: Image, known_dirt_k: Image, share: float) -> None:
    """Allow, after a gap, for new dust and for a window that is warmer than it was."""
    np.maximum(doubt, share * (FILM_K + 0.25 * np.maximum(known_dirt_k, 0)), out=doubt)


@kernel
def narrow(doubt: Image, smoothed: Image, is_sky: Region) -> None:
    """Lower the doubt to what one frame's smoothed residual [K] allows."""
    wide = 0
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            ceiling = max(smoothed[at], f32(0)) if is_sky[at] else f32(NO_LIMIT_K)
            doubt[at] = min(doubt[at], ceiling)
            wide += is_sky[at] & (doubt[at] > f32(2 * FILM_K))
    if wide:
        for row_step in (1, -1):
            for column_step in (1, -1):
                _narrow_from_corner(doubt[::row_step, ::column_step])


@kernel
def _narrow_from_corner(doubt: Image) -> None:
    """A housing glows most in the corner itself, so a clean pixel clears all that lie inwards."""
    lowest = np.full(COLUMNS // 2, NO_LIMIT_K, f32)
    for row in range(ROWS // 2):
        so_far = f32(NO_LIMIT_K)
        for column in range(COLUMNS // 2):
            so_far = lowest[column] = min(so_far, lowest[column], doubt[row, column])
            doubt[row, column] = min(doubt[row, column], f32(1.5) * so_far + f32(FILM_K))


@kernel
def less_doubt(residual: Image, doubt: Image, halo: Image, aureole_k: float) -> Image:
    """Return the residual less what unlearned dirt or scattered sunlight could account for."""
    excess = np.empty(SHAPE, f32)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            # Scattered light reaches further than the halo: in full at 5 px, and gone by 20 px.
            reach = f32(2) * np.sqrt(np.sqrt(halo[at])) - f32(0.5)
            allowance = doubt[at] + f32(aureole_k) * min(max(reach, f32(0)), f32(1))
            excess[at] = residual[at] - min(max(residual[at], f32(0)), allowance)
    return excess
