"""How forecasts fared against a pyranometer, beside smart persistence.

Smart persistence keeps the ratio of the reading to the clear sky as it is now.
"""

from dataclasses import dataclass, field

import numpy as np

from skycam.forecast.trial import Record, Track
from skycam.result import IRRADIANCE_LEAD_TIMES_S
from skycam.vision.jit import Vector

LEAST_CLEAR_W_M2 = 50.0
"""With a lower Sun, about 5°, no frame is scored."""
DUE_WITHIN_S = 5.0
TAIL = 0.1


def later(record: Record, values: Vector) -> Vector:
    """Return, by frame and lead, the value of the frame that came that much later, or NaN."""
    due = record.time[:, None] + IRRADIANCE_LEAD_TIMES_S
    found = np.searchsorted(record.time, due - DUE_WITHIN_S).clip(max=len(record.time) - 1)
    return np.where(np.abs(record.time[found] - due) < DUE_WITHIN_S, values[found], np.nan)


@dataclass
class Mean:
    """A mean over frames that leaves out NaN, and that grows day by day."""

    total: Vector = field(default_factory=lambda: np.zeros(()))
    count: Vector = field(default_factory=lambda: np.zeros(()))

    def add(self, values: Vector) -> None:
        self.total = self.total + np.nansum(values, axis=0)
        self.count = self.count + np.sum(~np.isnan(values), axis=0)

    @property
    def value(self) -> Vector:
        return ratio(self.total, self.count)


@dataclass
class TrackScores:
    """By lead, in W/m² where they have a unit."""

    squared_error: Mean = field(default_factory=Mean)
    coverage: Mean = field(default_factory=Mean)
    width: Mean = field(default_factory=Mean)
    quantile_score: Mean = field(default_factory=Mean)
    """The mean pinball loss of the two quantiles."""
    brier: Mean = field(default_factory=Mean)

    def add(self, track: Track, outcome: Vector, shaded: Vector) -> None:
        over_low, under_high = outcome - track.low, track.high - outcome
        pinballs = [np.maximum(TAIL * gap, (TAIL - 1) * gap) for gap in (over_low, under_high)]
        self.squared_error.add((track.forecast - outcome) ** 2)
        self.coverage.add(np.heaviside(np.minimum(over_low, under_high), 1))
        self.width.add(over_low + under_high)
        self.quantile_score.add(np.mean(pinballs, axis=0))
        self.brier.add((track.shade_probability - shaded) ** 2)


@dataclass
class Scores:
    """Every forecast is scored on the same frames: those with a reading then and at the lead."""

    both: TrackScores = field(default_factory=TrackScores)
    camera: TrackScores = field(default_factory=TrackScores)
    pyranometer: TrackScores = field(default_factory=TrackScores)
    persistence_squared_error: Mean = field(default_factory=Mean)
    persistence_brier: Mean = field(default_factory=Mean)
    camera_persistence_squared_error: Mean = field(default_factory=Mean)
    """Of smart persistence from the camera's `ghi`, which is all there is without a reading."""
    measured: Mean = field(default_factory=Mean)
    ghi_error: Mean = field(default_factory=Mean)
    ghi_squared_error: Mean = field(default_factory=Mean)

    def add(self, record: Record) -> None:
        measured = np.where(record.clear > LEAST_CLEAR_W_M2, record.measured, np.nan)
        clearer = ratio(later(record, record.clear), record.clear[:, None])
        persistence = measured[:, None] * clearer
        outcome = np.where(np.isnan(persistence), np.nan, later(record, measured))
        was_shaded = record.shaded[:, None]
        shaded = np.where(np.isnan(outcome + was_shaded), np.nan, later(record, record.shaded))
        self.both.add(record.both, outcome, shaded)
        self.camera.add(record.camera, outcome, shaded)
        self.pyranometer.add(record.pyranometer, outcome, shaded)
        self.persistence_squared_error.add((persistence - outcome) ** 2)
        self.persistence_brier.add((was_shaded - shaded) ** 2)
        from_camera = record.camera.ghi[:, None] * clearer
        self.camera_persistence_squared_error.add((from_camera - outcome) ** 2)
        self.measured.add(measured)
        self.ghi_error.add(record.camera.ghi - measured)
        self.ghi_squared_error.add((record.camera.ghi - measured) ** 2)

    def skill(self, track: TrackScores, baseline: Mean | None = None) -> Vector:
        """Return by how large a share a track's RMSE is under smart persistence's."""
        baseline = baseline or self.persistence_squared_error
        return 1 - np.sqrt(ratio(track.squared_error.value, baseline.value))

    @property
    def ghi_relative_rmse(self) -> float:
        """The RMSE of the camera's `ghi`, as a share of the mean reading."""
        return float(ratio(np.sqrt(self.ghi_squared_error.value), self.measured.value))


def ratio(above: Vector, below: Vector) -> Vector:
    """Return a quotient that is NaN where the divisor is not positive."""
    return np.asarray(above / np.where(below > 0, below, np.nan))
