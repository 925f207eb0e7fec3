"""What the network is told, and where each number stands in a row of its inputs.

There is a row for now and one for each lead. An index is irradiance over that of a clear sky, and
a gap is some other value less the present one.
"""

import numpy as np

from skycam.result import IRRADIANCE_LEAD_TIMES_S

LEADS_S = np.array([0, *IRRADIANCE_LEAD_TIMES_S])
ROWS = len(LEADS_S)
WARMTH_K = 20.0
"""Brings ΔT to the size of the other inputs."""

# The Sun's transmittance, and the pyranometer's index, each have a block of this layout.
LEVEL, STEP, EARLIER_STEP, GAPS = range(4)
TREND, FLICKERS = GAPS + 3, GAPS + 6
SERIES_SIZE = FLICKERS + 2

# Each footprint in the frame has a block of this layout.
IN_VIEW, CLEARING, UNEVENNESS, WARMING = range(4)
FOOTPRINT_SIZE = 4

MEASURED = 0
HAS_READING, BLIND_LEVEL, SUNNY_GAP, SHADED_GAP = range(SERIES_SIZE, SERIES_SIZE + 4)
CAMERA = SHADED_GAP + 1
"""The inputs before this come from the pyranometer, and are zero without it."""
TRANSMITTANCE = CAMERA
(
    UNSEEN,
    SUN_HEIGHT,
    FAINT_SUN,
    OPAQUE_K,
    WARMTH_AT_SUN,
    GLARE_GAP,
    THIN_SHARE,
    GROWTH,
    WIND_FIT,
    WIND_SPEED,
    OTHER_WIND_FIT,
    AROUND_SUN,
) = range(CAMERA + SERIES_SIZE, CAMERA + SERIES_SIZE + 12)
WHOLE_VIEW = AROUND_SUN + FOOTPRINT_SIZE
BY_LEAD = WHOLE_VIEW + FOOTPRINT_SIZE
"""The inputs from here on differ from lead to lead."""
LEAD, CLEAR_SKY_CHANGE, DISTANCE, RISE, NARROW = range(BY_LEAD, BY_LEAD + 5)
WIDE, OTHER_LAYER, BELT_CLEARING = (NARROW + FOOTPRINT_SIZE * k for k in (1, 2, 3))
BELT_TRUSTED, BELT_AGREEMENT, BELT_GROWTH = range(BELT_CLEARING + 1, BELT_CLEARING + 4)
USUAL_CLEARING, INPUTS = BELT_GROWTH + 1, BELT_GROWTH + 2
