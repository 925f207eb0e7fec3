"""A segmenter's memory as named arrays: version 2.

The keys are in users' files. Renaming a field changes only the right-hand side of KEYS. Adding a
key, or changing what one means, needs a new version and a migration.
"""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skycam.stored.version_1 import migrate

Snapshot = dict[str, NDArray[Any]]

VERSION, VERSION_KEY = 2, "version"
KEYS = {
    "time": "time",
    "aim.row_offset": "sun_finder.row_offset",
    "aim.column_offset": "sun_finder.column_offset",
    "aim.variance": "sun_finder.variance",
    "screen.time": "screen.time",
    "screen.last_frame": "screen.last_frame",
    "pixels.strikes": "screen.defects.strikes",
    "pixels.repeats": "screen.defects.repeats",
    "stripes.last_kelvin": "screen.stripes.previous",
    "stripes.columns": "screen.stripes.columns",
    "stripes.rows": "screen.stripes.rows",
    "ghost.last_blocks": "screen.shutter.blocks",
    "ghost.lost": "screen.shutter.lost",
    "ghost.doubt_s": "screen.shutter.doubt_s",
    "weather.rejected_k": "screen.weather.rejected_k",
    "weather.distrust_s": "screen.weather.distrust_s",
    "skyline.chart": "skyline.chart",
    "skyline.edges": "skyline.edges",
    "mounting.down": "mounting.down",
    "mounting.right": "mounting.right",
    "mounting.astray": "mounting.astray",
    "intrusions.last_kelvin": "intrusions.last_kelvin",
    "intrusions.wetness": "intrusions.film.wetness",
    "intrusions.drifted_in": "intrusions.film.drifted_in",
    "intrusions.film_pattern": "intrusions.film.pattern",
    "intrusions.mean_excess": "intrusions.drops.mean",
    "intrusions.stillness": "intrusions.drops.stillness",
    "window.glow": "background.window.glow",
    "window.variance": "background.window.variance",
    "window.resting": "background.window.resting",
    "window.steadiness": "background.window.steadiness",
    "sky.belief": "background.veil.belief",
    "sky.staleness": "background.veil.staleness",
    "sky.unproved": "background.veil.unproved",
    "sky.level": "background.clear_sky.level",
    "sky.origin": "background.clear_sky.origin",
    "sky.slope": "background.clear_sky.slope",
    "sky.bend": "background.clear_sky.bend",
    "sky.known": "background.clear_sky.known",
    "sky.seen_at": "background.clear_sky.seen_at",
    "sky.air": "background.clear_sky.air",
    "shutter.swing": "background.shutter.swing",
    "shutter.slip": "background.shutter.slip",
    "veil.overcast": "background.veil.overcast",
    "veil.recent_floor": "background.veil.recent_floor",
    "veil.recent_beam": "background.veil.recent_beam",
    "shutter.last_radiance": "background.shutter.previous",
    "shutter.last_beam": "background.shutter.previous_beam",
    "motion.last_excess": "motion.previous",
    "motion.still_before": "motion.still_before",
    "motion.still_now": "motion.still_now",
    "motion.elevation": "motion.elevation",
    "motion.azimuth": "motion.azimuth",
    "nowcast.wind_weight": "nowcast.wind_weight",
    "nowcast.wind_x": "nowcast.wind_x",
    "nowcast.wind_y": "nowcast.wind_y",
    "nowcast.excess_by_loss": "nowcast.excess_by_loss",
    "nowcast.loss_squared": "nowcast.loss_squared",
    "nowcast.usual_gap": "nowcast.usual_gap",
    "nowcast.still": "nowcast.still",
    "nowcast.frames": "nowcast.frames",
    "nowcast.past": "nowcast.past",
    "nowcast.moments": "nowcast.moments",
    "height.fill_by_loss": "cloud_height.fill_by_loss",
    "height.loss_squared": "cloud_height.loss_squared",
}
"""Each stored key, and where in `vision.memory.Memory` its value lives."""


def take(memory: object) -> Snapshot:
    """Return a copy of all that a segmenter has learned."""
    return {VERSION_KEY: np.array(VERSION), **copy_out(memory, KEYS)}


def put(snapshot: Mapping[str, NDArray[Any]], memory: object) -> None:
    """Fill a new memory from a snapshot of any version, or raise ValueError."""
    if VERSION_KEY not in snapshot:
        snapshot = take(memory) | migrate(snapshot)
    if not np.array_equal(snapshot[VERSION_KEY], VERSION):
        raise ValueError(f"it is of version {snapshot[VERSION_KEY]}: upgrade skycam to read it")
    copy_in(snapshot, memory, KEYS)


def copy_out(memory: object, keys: Mapping[str, str]) -> Snapshot:
    return {key: np.array(attrgetter(path)(memory)) for key, path in keys.items()}


def copy_in(snapshot: Mapping[str, NDArray[Any]], memory: object, keys: Mapping[str, str]) -> None:
    for key, path in keys.items():
        default = np.asarray(attrgetter(path)(memory))
        if key not in snapshot:
            raise ValueError(f"it lacks {key}")
        value = np.asarray(snapshot[key])
        if value.shape != default.shape or not np.can_cast(value.dtype, default.dtype, "same_kind"):
            raise ValueError(f"{key} has the wrong shape or type")
        if np.isfinite(default).all() and not np.isfinite(value).all():
            raise ValueError(f"{key} is not finite")
        value = value.astype(default.dtype, order="C")
        owner, _, name = path.rpartition(".")
        setattr(
            attrgetter(owner)(memory) if owner else memory,
            name,
            value if value.ndim else value.item(),
        )
