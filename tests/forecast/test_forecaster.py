import math
from dataclasses import replace

import numpy as np
import pytest

from hw_sim.daylight.scenes import FAMILIES
from scripts.daylight_runs import site_of
from scripts.score_forecast import scored
from skycam import Direction, Optics, Segmenter, load_model
from skycam.forecast.correction import Correction
from skycam.forecast.forecaster import blinded
from skycam.forecast.inputs import INPUTS, LEADS_S
from skycam.forecast.network import ABOVE, BELOW, INDEX
from skycam.forecast.scores import Scores
from skycam.result import IRRADIANCE_SERIES
from skycam.vision.jit import kernel
from tests.forecast.skies import FRAMES, column, outlooks, readings_of, segmented


def scores_of(family, scenes=1):
    scores = Scores()
    for number in range(scenes):
        scores.add(scored(*segmented(family, number)))
    return scores


@pytest.mark.parametrize("family", FAMILIES)
def test_it_beats_smart_persistence_in_every_family(family):
    scores = scores_of(family, scenes=3)
    skill = scores.skill(scores.both)
    # So few hours cannot judge each long lead by itself. scripts/score_forecast.py does.
    assert skill[:4].min() > 0
    assert skill.mean() > 0


def test_the_camera_adds_to_what_the_pyranometer_knows():
    scores = scores_of("cumulus")
    assert (scores.skill(scores.both) > scores.skill(scores.pyranometer) + 0.15)[:3].all()
    assert (scores.both.brier.value < 0.6 * scores.persistence_brier.value)[:4].all()


def test_the_interval_is_narrow_under_a_clear_sky_and_wide_under_cumulus():
    clear, cumulus = scores_of("clear"), scores_of("cumulus")
    assert clear.both.width.value.max() < 0.04 * clear.measured.value
    assert cumulus.both.width.value.min() > 0.1 * cumulus.measured.value


def test_diffuse_light_follows_the_cloud():
    def index(family):
        seen = outlooks(family)
        return column(seen, "ghi") / column(seen, "ghi_clear"), column(seen, "beam")

    assert np.abs(index("clear")[0][20:] - 1).max() < 0.05
    assert index("cumulus")[0].max() > 1.1
    overcast, beam = index("thick overcast")
    assert np.median(overcast) < 0.45
    assert np.median(beam) < 0.01


def test_what_is_from_the_camera_alone_ignores_the_pyranometer():
    alone, beside = outlooks("cumulus"), outlooks("cumulus", 0.8 * readings_of("cumulus"))
    for name in ("ghi", "dni", "ghi_clear", "cloud_from_direction"):
        np.testing.assert_array_equal(column(alone, name), column(beside, name))
    assert np.mean(column(beside, "ghi_forecast")) < 0.9 * np.mean(column(alone, "ghi_forecast"))


def test_no_forecast_knows_a_later_reading():
    readings = readings_of("cumulus")
    altered = np.where(np.arange(FRAMES) < 100, readings, 1.1 * readings)
    first, second = (
        column(outlooks("cumulus", each), "ghi_forecast") for each in (readings, altered)
    )
    assert (first[:100] == second[:100]).all()
    assert (first[100] != second[100]).all()


UPSETS = {
    "blind": lambda number, result: blinded(result),
    "Sun out of view": lambda number, result: replace(
        result, sun_transmittance=math.nan, sun_row=math.nan, sun_column=math.nan
    ),
    "facing away": lambda number, result: replace(
        result, pointing_azimuth=result.sun_azimuth + 180
    ),
    "wild clock": lambda number, result: replace(result, time=result.time + 5000 * (number % 3)),
    "stopped clock": lambda number, result: replace(result, time=1.6e9),
    "sunset": lambda number, result: replace(result, sun_elevation=5 - number / 20),
    "zenith": lambda number, result: replace(result, sun_elevation=90.0, pointing_elevation=90.0),
}


@pytest.mark.parametrize("has_pyranometer", [False, True])
@pytest.mark.parametrize("upset", UPSETS)
def test_no_forecast_is_ever_unknown_or_out_of_order(upset, has_pyranometer):
    readings = readings_of("cumulus") if has_pyranometer else None
    seen = outlooks("cumulus", readings, UPSETS[upset])
    for name in ("ghi", "dni", "ghi_clear", *IRRADIANCE_SERIES):
        assert (column(seen, name) >= 0).all()
        assert column(seen, name).max() < (1.001 if name == "shade_probability" else 2500)
    low, mean, high = (column(seen, f"ghi_forecast{end}") for end in ("_low", "", "_high"))
    assert ((low <= mean) & (mean <= high)).all()


@pytest.mark.parametrize("loss", [blinded, lambda result: replace(result, flags=("wet_window",))])
def test_a_blind_camera_leans_on_the_past_and_widens_its_interval(loss):
    seen = outlooks("clear", change=lambda n, result: loss(result) if n >= 100 else result)
    width = (column(seen, "ghi_forecast_high") - column(seen, "ghi_forecast_low"))[:, 0]
    assert seen[100].ghi == pytest.approx(seen[99].ghi, rel=0.1)
    assert width[-1] > 2 * width[99]


def test_it_learns_how_the_network_errs_at_a_site():
    rng, state, misses, within = np.random.default_rng(0), Correction(), [], []
    rows, made = np.zeros((len(LEADS_S), INPUTS), np.float32), []
    for frame in range(1500):
        index = 0.8 + rng.normal(0, 0.05)
        # This network is a tenth too bright, and three times too sure.
        outputs = np.tile([0.9, 0.02, 0.02, 1.0, 0.0], (len(LEADS_S), 1))
        kernel(Correction.correct)(
            state, 15.0 * frame, index, np.zeros(5, np.float32), rows, outputs
        )
        made.append(outputs[1])
        if frame >= 500:
            then = made[-3]
            misses.append(index - then[INDEX])
            within.append(-then[BELOW] < misses[-1] < then[ABOVE])
    assert abs(np.mean(misses)) < 0.05
    assert 0.75 < np.mean(within) < 0.85


def test_the_segmenter_forecasts_changes_no_mask_and_resumes_exactly():
    scene, frames = segmented("cumulus")
    seen, model = [frame.truth.observation for frame in frames[:70]], load_model()
    whole, resumed, unread = (Segmenter(model, Optics(), site_of(scene)) for _ in range(3))
    expected = outlooks("cumulus", readings_of("cumulus"))
    for number, observation in enumerate(seen):
        if number == 50:
            resumed.restore(whole.snapshot())
        result = whole.step(observation)
        assert (result.probability == unread.step(replace(observation, ghi=None)).probability).all()
        assert result.ghi_measured == observation.ghi
        again = resumed.step(observation) if number >= 50 else result
        for name in IRRADIANCE_SERIES:
            assert (getattr(result, name) == getattr(expected[number], name)).all()
            assert (getattr(result, name) == getattr(again, name)).all()


def test_whole_numbers_do_for_floats():
    _, frames = segmented("clear")
    odd = replace(frames[0].truth.observation, time=1515438000, sun=Direction(30, 180), ghi=500)
    assert Segmenter(load_model()).step(odd).ghi_measured == 500
