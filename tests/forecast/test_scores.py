import numpy as np
import pytest

from skycam.forecast.scores import Scores, later
from skycam.forecast.trial import Record, Track
from skycam.result import IRRADIANCE_LEAD_TIMES_S

LEADS = np.array(IRRADIANCE_LEAD_TIMES_S)


def ramp(time, miss=0.0):
    """Light that grows by 0.1 W/m² a second, with shade that comes and goes each 30 s."""
    measured = 300 + 0.1 * time
    forecast = measured[:, None] + 0.1 * LEADS + miss
    track = Track(
        measured + 30, forecast, forecast - 10, forecast + 20, np.full_like(forecast, 0.5)
    )
    return Record(time, measured, np.full_like(time, 900), time // 30 % 2, track, track, track)


def test_each_score_is_what_arithmetic_gives():
    scores = Scores()
    scores.add(ramp(15.0 * np.arange(100), miss=3))
    np.testing.assert_allclose(scores.skill(scores.both), 1 - 3 / (0.1 * LEADS), atol=1e-9)
    assert scores.persistence_squared_error.count.tolist() == (100 - LEADS // 15).tolist()
    assert scores.both.coverage.value == pytest.approx(1)
    assert scores.both.width.value == pytest.approx(30)
    assert scores.both.quantile_score.value == pytest.approx((0.1 * 7 + 0.1 * 23) / 2)
    assert scores.both.brier.value == pytest.approx(0.25)
    assert scores.persistence_brier.value.tolist() == [1, 0, 0, 0, 0, 0, 0]
    assert scores.ghi_relative_rmse == pytest.approx(30 / 374.25)


def test_days_are_pooled_and_a_miss_costs_nine_times_as_much():
    scores = Scores()
    for miss in (3, 15):
        scores.add(ramp(15.0 * np.arange(100), miss))
    assert scores.both.coverage.value == pytest.approx(0.5)
    assert scores.both.quantile_score.value == pytest.approx((1.5 + (0.9 * 5 + 0.1 * 35) / 2) / 2)


def test_persistence_follows_the_clear_sky():
    record, scores = ramp(15.0 * np.arange(100)), Scores()
    scores.add(record._replace(clear=2 * record.measured))
    assert scores.persistence_squared_error.value == pytest.approx(0)


def test_a_gap_leaves_forecasts_unscored_rather_than_mismatched():
    record = ramp(np.array([0, 15.2, 29.9, 75, 1000]))
    found = later(record, record.time)
    np.testing.assert_array_equal(found[:2, :2], [[29.9, np.nan], [np.nan, 75]])
    assert np.isnan(found[2:]).all()
