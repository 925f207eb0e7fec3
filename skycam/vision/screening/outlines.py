"""What looks solid in one frame: warm, standing on the ground, and with sheer edges."""

from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.jit import Image, Region
from skycam.vision.screening.mending import Indices

SHEER_K, SHEER_SHARE = 10.0, 0.8
"""An edge falls to the sky within 2 px by at least this, and by this share of its whole height.
A pole that is too thin to read as warm falls so on both sides."""
PLACES = np.arange(ROWS * COLUMNS).reshape(SHAPE)
PROFILE = np.arange(-3, 5)[:, None]
"""The steps outwards from an edge at which it is sampled."""


class Outlines(NamedTuple):
    steep: int
    """How many pixels are on an edge that falls far, whether or not it is sheer."""
    ends: Indices
    inner: Indices
    """The flat places of the sheer edges, and of the pixel within each."""
    is_edge: Region
    is_solid: Region
    """The runs along a row or a column that have only sheer ends."""


def warm(kelvin: Image, warm_k: float) -> Region:
    is_warm = kelvin > warm_k
    is_warm[:, 2:-2] |= kelvin[:, 2:-2] > np.maximum(kelvin[:, :-4], kelvin[:, 4:]) + SHEER_K
    return is_warm


def outlines(
    kelvin: Image, is_warm: Region, above_ground: Region, counts: Region
) -> Outlines | None:
    """Return the edges of what stands, where pixels count; or None if none is sheer."""
    if not np.count_nonzero(is_warm & counts):
        return None
    stands = _standing(is_warm, above_ground)
    if not np.count_nonzero(stands & counts):
        return None
    is_steep, is_edge, is_solid = marks = np.zeros((3, *SHAPE), np.bool_)
    # A slanting edge need only be sheer along one of the axes.
    along = (_trace(kelvin, stands, counts, places, *marks) for places in (PLACES, PLACES.T))
    ends, inner = np.concatenate(list(along), axis=1)
    if not len(ends):
        return None
    return Outlines(int(is_steep.sum()), ends, inner, is_edge & counts, is_solid & counts)


def _standing(is_warm: Region, above_ground: Region) -> Region:
    """Return the warm pixels that rest, run upon run, on the ground or the frame's lower edge."""
    # A row is the bits of one integer, so that a shift moves all its pixels.
    warm_rows, ground_rows = np.packbits(is_warm, axis=1), np.packbits(~above_ground, axis=1)
    stands, held = np.zeros_like(warm_rows), -1
    for row in reversed(range(ROWS)):
        here, run = int.from_bytes(warm_rows[row].data), 0
        while (grown := (held | held << 1 | held >> 1) & here | run) != run:
            held = run = grown
        if not (held := run | int.from_bytes(ground_rows[row].data)):
            break
        stands[row].data[:] = run.to_bytes(COLUMNS // 8)
    return np.unpackbits(stands, axis=1).view(np.bool_)


def _trace(
    kelvin: Image,
    stands: Region,
    counts: Region,
    places: Indices,
    is_steep: Region,
    is_edge: Region,
    is_solid: Region,
) -> tuple[Indices, Indices]:
    """Mark the runs along each line of `places`; return their sheer ends and the pixels within."""
    size, in_run = places.shape[1], stands.take(places)
    changes = np.diff(in_run, prepend=False, append=False)
    line, end = np.divmod(np.flatnonzero(changes), size + 1)
    lengths = end[1::2] - end[::2]
    length, outwards = lengths.repeat(2), np.tile((-1, 1), len(lengths))
    end[1::2] -= 1
    samples = places[line, (end + PROFILE * outwards).clip(0, size - 1)]
    *within, at_end, out_1, out_2, _, out_4 = kelvin.take(samples)
    at, beside = samples[3], samples[4]
    fall = np.maximum(within[-1] - out_1, at_end - out_2)
    height = np.max([*within, at_end], axis=0) - np.minimum(out_2, out_4)
    is_end = (at != beside) & counts.take(at)
    is_sheer = is_end & (fall > np.maximum(SHEER_K, SHEER_SHARE * height))
    inner = np.where(length > 1, samples[2], at)
    is_steep.put(at[is_end & (fall > SHEER_K)], True)
    # A thin pole wanders over the cells beside it too.
    is_edge.put([at[is_sheer], np.where(length > 2, inner, beside)[is_sheer]], True)
    ends, sheer = (each.reshape(-1, 2).sum(axis=1) for each in (is_end, is_sheer))
    is_solid.put(places[in_run][((sheer == ends) & (ends > 0)).repeat(lengths)], True)
    return at[is_sheer], inner[is_sheer]
