"""Every adjustable number of the background. `scripts.fit_background` fits them.

Kelvins are at 240 K, and rates are for one frame of 15 s.
"""

from typing import NamedTuple

FILM_K, HOUSING_K = 0.6, 3.0
"""The deviation of an unknown window's glow, and of a housing's in a corner."""


class Constants(NamedTuple):
    # The floor of one frame
    floor_noise: float = 0.3  # K, of a clear block of pixels about the floor
    floor_samples: float = 10.0  # neighbouring blocks that share one error
    cold_weight: float = 8.0  # of a block below the floor, against one on it
    vignette_sd: float = 0.5  # K, of the shutter's shading
    tilt_sd: float = 0.3  # K, of the same
    window_gain_sd: float = 0.05  # share by which the window's glow varies
    aureole_sd: float = 4.0  # K of sunlight that haze and the window may scatter around the Sun
    aureole_error: float = 1.3  # K by which that may be lopsided
    shutter_memory: float = 0.7  # share of a step that is still put down to the shutter

    # The clear sky
    slope_sd: float = 0.35  # share of the usual slope
    bend_sd: float = 0.12  # share of the usual slope
    shape_rate: float = 0.1  # at which a flat gap teaches both
    shapeless_veil: float = 3.0  # K at which a veil half hides the sky's shape
    level_walk: float = 0.125  # K
    level_drift: float = 0.005  # K, since the day warms
    level_error: float = 0.939  # K that the shutter leaves in the floor's height
    level_say: float = 0.0708  # share of an independent reading that one floor is worth
    follows_air: float = 0.5  # K for each kelvin by which the air warms
    new_level: float = 4.9e-05  # chance that the level is not what was learned

    # The undimmed Sun
    usual_sun: float = 1.6  # its beam, over the share that air and window pass
    usual_sun_sd: float = 0.23  # in the logarithm
    dimmest_sun: float = 0.597  # share of the usual
    brightest_sun: float = 1.47  # share of the usual
    implausible: float = 0.174  # rate at which a belief beyond those, or too warm, fades
    extinction: float = 0.8  # share of Kirchhoff's loss that the beam suffers
    sun_walk: float = 0.0055  # in the logarithm
    new_sun: float = 1e-05  # chance that it is not what was learned

    # The Sun as a witness
    coldest_cloud: float = 12.0  # K that a cloud adds, at the least, if it hides the Sun
    warmest_cloud: float = 35.0  # K at the most
    sun_error: float = 0.137  # share of the beam
    sun_error_per_kelvin: float = 0.007  # more, for uneven cloud around it
    sun_say: float = 0.0887  # share of an independent reading that one is worth
    sun_tail: float = 0.136  # 1 / deviations² beyond which a miss costs no more

    # Gap or veil
    switching: float = 0.0457  # chance that one turns into the other
    flat_softness: float = 0.367  # at which a floor is as likely to be either
    flatness: float = 0.0982  # log odds of a gap, for each e-fold less softness
    even_gap: float = 0.0609  # the most that a frame with no cloud gives
    broken_gap: float = 0.256  # more, if it has distinct cloud
    soft_veil: float = 0.0603  # the most that softness gives a veil
    thin: float = 1.71  # K under which a veil is thin
    thin_veil: float = 1.42  # odds against one, in an even frame
    first_frames: float = 12.7  # that the first frame is worth
    first_odds: float = 70.0  # of a gap, before it
    first_even: float = 309.0  # more, if it is even
    veil_knee: float = 0.0226  # K under which the geometric mean turns arithmetic

    # The window
    pixel_noise: float = 0.2  # K, of a clear 3×3 mean
    frame_error: float = 1.0  # K, of one frame as a reading of the glow
    window_walk: float = 0.03  # K
    surprise: float = 0.05  # rate at which a cold pixel's error enters its variance
    cloud_density: float = 1.5  # of faint cloud, against the map's error
    company: float = 120.0  # odds of cloud amid plain cloud

    # New dirt
    steady: float = 0.6  # K within which a pixel stays at rest
    settling: float = 0.03  # rate at which its rest follows it
    steady_rate: float = 0.035  # at which steadiness grows in a calm sky
    stirring: float = 50.0  # times faster, if cloud stirs the whole frame
    creeping: float = 0.6  # weight of unsteady surroundings, in a calm sky
    least_steadiness: float = 0.3  # under which nothing is dirt
    rim: float = 1.4  # K within which a neighbour is clear
    soiling: float = 0.28  # rate at which steady dirt is learned
