"""Every adjustable number of the background. `scripts.fit_background` fits them.

Kelvins are at 240 K, and rates are for one frame of 15 s.
"""

from skycam.vision.jit import Struct

FILM_K, HOUSING_K = 0.6, 3.0
"""The deviation of an unknown window's glow, and of a housing's in a corner."""


class Constants(Struct):
    # The floor of one frame
    floor_noise: float = 0.27  # K, of a clear block of pixels about the floor
    floor_samples: float = 10.0  # neighbouring blocks that share one error
    cold_weight: float = 60.0  # of a block below the floor, against one on it
    washing: float = 1.0  # of the glow, by which a block may lie below it if dirt has gone
    vignette_sd: float = 0.5  # K, of the shutter's shading
    tilt_sd: float = 0.22  # K, of the same
    edges_sd: float = 0.4  # K, of the same in the columns at either side
    window_gain_sd: float = 0.05  # share by which the window's glow varies
    aureole_sd: float = 5.0  # K of sunlight that haze and the window may scatter around the Sun
    aureole_error: float = 1.3  # K by which that may be lopsided
    aureole_rate: float = 0.02  # at which an aureole that lasts is put down to the window
    shutter_memory: float = 0.7  # share of a step that is still put down to the shutter

    # The clear sky
    slope_sd: float = 0.35  # share of the usual slope
    bend_sd: float = 0.12  # share of the usual slope
    shape_rate: float = 0.1  # at which a flat gap teaches both
    shapeless_veil: float = 3.0  # K at which a veil half hides the sky's shape
    level_walk: float = 0.125  # K
    level_drift: float = 0.013  # K, since the day warms
    level_error: float = 1.06  # K that the shutter leaves in the floor's height
    level_say: float = 0.075  # share of an independent reading that one floor is worth
    level_limit: float = 4.4  # deviations, beyond which no shutter lifts the floor
    follows_air: float = 0.5  # K for each kelvin by which the air warms
    new_level: float = 7e-05  # chance that the level is not what was learned

    # The undimmed Sun
    usual_sun: float = 1.6  # its beam, over the share that air and window pass
    usual_sun_sd: float = 0.19  # in the logarithm
    dimmest_sun: float = 0.62  # share of the usual
    brightest_sun: float = 1.56  # share of the usual
    implausible: float = 0.21  # rate at which a belief beyond those, or too warm, fades
    extinction: float = 0.8  # share of Kirchhoff's loss that the beam suffers
    sun_walk: float = 0.0035  # in the logarithm
    new_sun: float = 0.0002  # chance that it is not what was learned

    # The Sun as a witness
    coldest_cloud: float = 11.0  # K that a cloud adds, at the least, if it hides the Sun
    warmest_cloud: float = 30.0  # K at the most
    bright_error: float = 0.043  # share of the beam by which it may be brighter than that allows
    dim_error: float = 0.096  # or dimmer
    sun_error_per_kelvin: float = 0.007  # more, for uneven cloud around it
    sun_say: float = 0.072  # share of an independent reading that one is worth
    sun_tail: float = 0.145  # 1 / deviations² beyond which a miss costs no more

    # Gap or veil
    switching: float = 0.055  # chance that one turns into the other
    flat_softness: float = 0.34  # at which a floor is as likely to be either
    flatness: float = 0.16  # log odds of a gap, for each e-fold less softness
    even_gap: float = 0.06  # the most that a frame with no cloud gives
    broken_gap: float = 0.26  # more, if it has distinct cloud
    soft_veil: float = 0.06  # the most that softness gives a veil
    thin: float = 2.4  # K under which a veil is thin
    thin_veil: float = 1.0  # odds against one, in an even frame
    first_frames: float = 5.0  # that the first frame is worth
    telling_frames: float = 6.0  # more that one is worth, if the floor and the Sun have changed
    telling_rise: float = 4.0  # K of the floor, against the last few frames
    telling_dimming: float = 0.08  # of the Sun, as a difference over a sum
    recency: float = 0.2  # rate at which those few follow
    first_odds: float = 80.0  # of a gap, before it
    first_even: float = 275.0  # more, if it is even
    veil_knee: float = 0.016  # K under which the geometric mean turns arithmetic

    # The window
    pixel_noise: float = 0.2  # K, of a clear 3×3 mean
    frame_error: float = 1.0  # K, of one frame as a reading of the glow
    window_walk: float = 0.03  # K
    surprise: float = 0.05  # rate at which a cold pixel's error enters its variance
    cloud_density: float = 4.0  # of faint cloud, against the map's error
    company: float = 120.0  # odds of cloud amid plain cloud

    # New dirt
    steady: float = 0.6  # K within which a pixel stays at rest
    settling: float = 0.03  # rate at which its rest follows it
    steady_rate: float = 0.035  # at which steadiness grows in a calm sky
    stirring: float = 55.0  # times faster, if cloud stirs the whole frame
    creeping: float = 0.6  # weight of unsteady surroundings, in a calm sky
    least_steadiness: float = 0.3  # under which nothing is dirt
    rim: float = 1.25  # K within which a neighbour is clear
    soiling: float = 0.2  # rate at which steady dirt is learned


OTHER_CAMERA = Constants(usual_sun=1.0, usual_sun_sd=0.45, dimmest_sun=0.35, brightest_sun=2.5)
"""Only a Lepton 2.5's Sun has been measured, so any other's is expected over a far wider range."""
