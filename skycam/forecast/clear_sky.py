"""Irradiance under a cloudless sky, by Ineichen and Perez (2002), as pvlib computes it."""

import math

SOLAR_CONSTANT = 1366.1
YEAR_S = 365.2422 * 86400
PERIHELION_S = 947_000_000.0
"""4 January 2000, when the Earth was nearest the Sun."""
ECCENTRICITY = 0.0167


def clear_sky(time: float, sine: float, altitude: float, turbidity: float) -> tuple[float, float]:
    """Return GHI and DNI [W/m²], given the sine of the Sun's true elevation, the station's
    altitude [m] and the air's Linke turbidity."""
    pressure = (1 - altitude / 44331.5) ** 5.25588
    elevation = math.degrees(math.asin(min(max(sine, -0.01), 1.0)))
    # Refraction after Sæmundsson, and the airmass after Kasten and Young.
    elevation += pressure * 0.0169 / math.tan(math.radians(elevation + 10.3 / (elevation + 5.11)))
    if elevation <= 0:
        return 0.0, 0.0
    up = math.sin(math.radians(elevation))
    airmass = pressure / (up + 0.50572 * (elevation + 6.07995) ** -1.6364)
    anomaly = 2 * math.pi * (time - PERIHELION_S) / YEAR_S
    above_air = SOLAR_CONSTANT / (1 - ECCENTRICITY * math.cos(anomaly)) ** 2

    air, haze = math.exp(-altitude / 8000), math.exp(-altitude / 1250)
    depth = (3.92e-5 * altitude + 0.0387) * (air + haze * (turbidity - 1))
    ghi = (5.09e-5 * altitude + 0.868) * above_air * up * math.exp(-depth * airmass)
    dni = (0.664 + 0.163 / air) * above_air * math.exp(-0.09 * airmass * (turbidity - 1))
    least_diffuse = (0.1 - 0.2 * math.exp(-turbidity)) / (0.1 + 0.882 / air)
    return ghi, min(dni, ghi * (1 - least_diffuse) / up)
