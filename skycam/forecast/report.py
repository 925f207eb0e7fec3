"""The scores as text, in plain ASCII and with one column for each lead."""

import math
from collections.abc import Iterable

import numpy as np

from skycam.forecast.scores import Scores, TrackScores
from skycam.result import IRRADIANCE_LEAD_TIMES_S

LABEL_WIDTH, CELL_WIDTH = 38, 7


def report(scores: Scores) -> str:
    persistence = scores.persistence_squared_error
    own_persistence = scores.skill(scores.camera, scores.camera_persistence_squared_error)
    lines = [
        _row("Lead [s]", IRRADIANCE_LEAD_TIMES_S, ".0f"),
        _row("Forecasts scored", persistence.count, ".0f"),
        "Smart persistence",
        _row("  RMSE [W/m2]", np.sqrt(persistence.value), ".1f"),
        _row("  Brier score of shade", scores.persistence_brier.value, ".3f"),
        "Camera and pyranometer",
        *_track(scores, scores.both),
        _row("  Brier score of shade", scores.both.brier.value, ".3f"),
        "Pyranometer's past alone",
        *_track(scores, scores.pyranometer),
        "Camera alone",
        *_track(scores, scores.camera),
        _row("  Brier score of shade", scores.camera.brier.value, ".3f"),
        _row("  Skill over persistence of its ghi", own_persistence, ".1%"),
        "",
        f"ghi from the camera alone: RMSE {math.sqrt(scores.ghi_squared_error.value):.0f} W/m2, "
        f"{scores.ghi_relative_rmse:.1%} of the mean reading; "
        f"bias {scores.ghi_error.value:+.0f} W/m2",
    ]
    return "\n".join(lines)


def _track(scores: Scores, track: TrackScores) -> list[str]:
    return [
        _row("  RMSE skill", scores.skill(track), ".1%"),
        _row("  Within the 80% interval", track.coverage.value, ".0%"),
        _row("  Its mean width [W/m2]", track.width.value, ".0f"),
        _row("  Quantile score [W/m2]", track.quantile_score.value, ".1f"),
    ]


def _row(label: str, values: Iterable[float], form: str) -> str:
    cells = ("-" if math.isnan(value) else format(value, form) for value in values)
    return f"{label:{LABEL_WIDTH}}" + " ".join(cell.rjust(CELL_WIDTH) for cell in cells)
