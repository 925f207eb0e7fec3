import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

from skycam import Site
from skycam.forecast.description import sun_ahead
from skycam.forecast.inputs import LEADS_S
from skycam.vision.jit import kernel

SITES = [Site(), Site(52.0, 5.0, 0.0, 4.5), Site(-23.0, -68.0, 3500.0, 2.0), Site(1.3, 104, 20, 6)]


def clear_ahead(*arguments):
    kernel(sun_ahead)(*arguments, np.empty((len(LEADS_S), 3)), clear := np.empty((len(LEADS_S), 2)))
    return clear


@pytest.mark.parametrize("site", SITES, ids=lambda site: f"{site.latitude:.0f}")
def test_the_clear_sky_is_pvlibs_now_and_at_every_lead(site):
    location = Location(site.latitude, site.longitude, altitude=site.altitude)
    times = np.random.default_rng(0).uniform(1.5e9, 1.9e9, 300).round()
    air, ours = (float(site.altitude), float(site.turbidity)), []
    for time in times:
        last_sun = np.zeros(3)
        clear_ahead(time - 15, *site.sun(time - 15), 1e5, *air, last_sun)
        ours.append(clear_ahead(time, *site.sun(time), 15.0, *air, last_sun))
    due = pd.to_datetime((times[:, None] + LEADS_S).ravel(), unit="s", utc=True)
    theirs = location.get_clearsky(due, linke_turbidity=site.turbidity)
    ghi, dni = np.concatenate(ours).T
    assert theirs.ghi.max() > 700
    np.testing.assert_allclose(ghi, theirs.ghi, rtol=0.003, atol=1)
    np.testing.assert_allclose(dni, theirs.dni, rtol=0.005, atol=6)


def test_a_jump_of_the_clock_is_not_taken_for_the_suns_pace():
    site, noon, last_sun = Site(), 1515438000.0, np.zeros(3)
    clear_ahead(noon - 7200, *site.sun(noon - 7200), 1e5, 0.0, 3.0, last_sun)
    clear = clear_ahead(noon, *site.sun(noon), 15.0, 0.0, 3.0, last_sun)
    assert (clear == clear[0]).all()
