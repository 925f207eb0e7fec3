"""Results as NetCDF-4 that follows the CF conventions. Needs the `netcdf` extra."""

from collections.abc import Iterator
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
from msgspec.structs import asdict
from numpy.typing import NDArray

from skycam.exports.hdf5_output import Hdf5Output
from skycam.exports.spool import BLOCK_FRAMES, FORECAST, LEADS, SCALARS, SERIES, VERSION, Spool
from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.result import NOT_SKY

_EXCESS_STEP_K, _NO_EXCESS = np.float32(0.01), np.int16(-32768)
_PER_FRAME = "1/(15 s)"
_GHI = "surface_downwelling_shortwave_flux_in_air"
_DESCRIPTIONS = {  # units, long_name and, where CF has one, standard_name
    "time": ("seconds since 1970-01-01 00:00:00", "time of the frame (UTC)", "time"),
    "lead_time": ("s", "time ahead of the frame", "forecast_period"),
    "irradiance_lead_time": ("s", "time ahead of the frame", "forecast_period"),
    "row": ("1", "pixel row, 0 at the top"),
    "column": ("1", "pixel column, 0 at the left"),
    "latitude": ("degrees_north", "latitude of the station", "latitude"),
    "longitude": ("degrees_east", "longitude of the station", "longitude"),
    "altitude": ("m", "altitude of the station", "surface_altitude"),
    "turbidity": ("1", "Linke turbidity of the clear sky at the station"),
    "cloud_binary_mask": ("1", "cloud mask, missing where there is no sky", "cloud_binary_mask"),
    "mask": ("1", "cloud mask with no missing value, as in skycam's other formats"),
    "probability": ("1", "probability of cloud, 0 where there is no sky"),
    "excess": ("K", "brightness temperature above the clear sky's"),
    "cloud_fraction": ("1", "cloud's share of the sky in view only", "cloud_area_fraction"),
    "sun_elevation": ("degree", "the Sun's elevation, unrefracted", "solar_elevation_angle"),
    "sun_azimuth": ("degree", "the Sun's azimuth, clockwise from north", "solar_azimuth_angle"),
    "sun_row": ("1", "the Sun's row in the frame"),
    "sun_column": ("1", "the Sun's column in the frame"),
    "pointing_elevation": ("degree", "elevation of the optical axis"),
    "pointing_azimuth": ("degree", "azimuth of the optical axis, clockwise from north"),
    "sun_covered": ("1", "whether the mask has cloud at the Sun's pixel"),
    "near_sun_cloud_fraction": ("1", "cloud's share of the sky within 7.5 degrees of the Sun"),
    "motion_x": (_PER_FRAME, "cloud motion to the right, in pixels per 15 s"),
    "motion_y": (_PER_FRAME, "cloud motion downwards, in pixels per 15 s"),
    "motion_confidence": ("1", "confidence in the cloud motion"),
    "cloud_temperature": ("K", "of the thickest cloud in view", "brightness_temperature"),
    "cloud_height": ("m", "height of the thickest cloud above the station"),
    "sun_transmittance": ("1", "the Sun's brightness, from 0 hidden to 1 undimmed"),
    FORECAST: ("1", "sun_transmittance expected at time + lead_time"),
    "ghi": ("W m-2", "global horizontal irradiance, from the camera alone", _GHI),
    "dni": ("W m-2", "direct normal irradiance, from the camera alone"),
    "ghi_clear": ("W m-2", "ghi under a clear sky", f"{_GHI}_assuming_clear_sky"),
    "ghi_measured": ("W m-2", "the pyranometer's reading, unless it was set aside", _GHI),
    "ghi_forecast": ("W m-2", "ghi expected at time + irradiance_lead_time", _GHI),
    "ghi_forecast_low": ("W m-2", "10 % quantile of that ghi"),
    "ghi_forecast_high": ("W m-2", "90 % quantile of that ghi"),
    "dni_forecast": ("W m-2", "dni expected at time + irradiance_lead_time"),
    "shade_probability": ("1", "chance that dni is then under half its clear value"),
    "cloud_from_direction": ("degree", "where the shading cloud comes from, clockwise from north"),
    "cloud_speed_over_height": ("s-1", "speed of the shading cloud divided by its height"),
    "model": ("1", "name of the classifier"),
    "flags": ("1", "reasons to trust the frame less, separated by spaces"),
}
_FLAGS = {
    "cloud_binary_mask": {0: "clear", 1: "cloud"},
    "mask": {0: "clear", 1: "cloud", NOT_SKY: "not_sky"},
    "sun_covered": {0: "clear", 1: "covered"},
}


def write(spool: Spool, path: Path) -> None:
    """Write a variable for each field of a result, and the mask again under its CF name."""
    with Hdf5Output(path) as output, h5netcdf.File(output, "w") as file:
        file.attrs.update(
            Conventions="CF-1.11",
            title=f"Cloud masks from a thermal sky imager, {spool.day_name!a}",
            source=f"skycam {version('skycam')}",
            version=np.int32(VERSION),
        )
        axes = {
            "time": spool.column("time"),
            **{name: np.array(leads, np.int32) for name, leads in LEADS.items()},
            "row": np.arange(ROWS, dtype=np.int32),
            "column": np.arange(COLUMNS, dtype=np.int32),
        }
        file.dimensions = {name: len(values) for name, values in axes.items()}
        for name, values in axes.items():
            _variable(file, name, (name,), data=values)
        file["time"].attrs.update(calendar="standard", axis="T")
        for name, value in asdict(spool.site).items():
            _variable(file, name, (), data=np.float64(value))
        _write_series(file, spool)
        _write_images(file, output, "cloud_binary_mask", spool.blocks("mask"), np.uint8(NOT_SKY))
        _write_images(file, output, "mask", spool.blocks("mask"), None)
        _write_images(file, output, "probability", spool.blocks("probability"), None)
        _write_images(file, output, "excess", map(_packed, spool.blocks("excess")), _NO_EXCESS)
        file["excess"].attrs.update(
            scale_factor=_EXCESS_STEP_K, units_metadata="temperature: difference"
        )


def _packed(excess: NDArray[np.float16]) -> NDArray[np.int16]:
    """Return kelvin as whole steps, since NetCDF has no float of 16 bits."""
    steps = np.rint(excess.astype(np.float32) / _EXCESS_STEP_K).clip(-32767, 32767)
    return np.where(np.isnan(steps), _NO_EXCESS, steps).astype(np.int16)


def _write_series(file: h5netcdf.File, spool: Spool) -> None:
    for name, kind in SCALARS.items():
        if kind is bool:
            _variable(file, name, ("time",), data=spool.column(name).astype(np.uint8))
        elif name != "time":
            _variable(file, name, ("time",), data=spool.column(name), fillvalue=np.nan)
    for name, leads in SERIES.items():
        _variable(file, name, ("time", leads), data=spool.column(name), fillvalue=np.float32("nan"))
    text = np.dtype(object, metadata={"vlen": str})  # HDF5's strings of any length
    _variable(file, "flags", ("time",), dtype=text)[:] = spool.column("flags").astype(object)
    _variable(file, "model", (), dtype=text)[...] = spool.model


def _write_images(
    file: h5netcdf.File, output: Hdf5Output, name: str, blocks: Iterator[NDArray[Any]], fill: Any
) -> None:
    first = next(blocks)
    variable = _variable(
        file,
        name,
        ("time", "row", "column"),
        dtype=first.dtype,
        fillvalue=fill,
        chunks=(min(len(first), BLOCK_FRAMES // 4), *SHAPE),
        compression="gzip",
        compression_opts=1,
        shuffle=True,
    )
    for index, block in enumerate(chain([first], blocks)):
        start = index * BLOCK_FRAMES
        variable[start : start + len(block)] = block
        output.check()


def _variable(file: h5netcdf.File, name: str, dimensions: tuple[str, ...], **options: Any) -> Any:
    variable = file.create_variable(name, dimensions, **options)
    keys = ("units", "long_name", "standard_name")
    variable.attrs.update(zip(keys, _DESCRIPTIONS[name], strict=False))
    if "time" in dimensions and name != "time":
        variable.attrs["coordinates"] = "latitude longitude altitude"
    if meanings := _FLAGS.get(name):
        variable.attrs["flag_values"] = np.array(list(meanings), np.uint8)
        variable.attrs["flag_meanings"] = " ".join(meanings.values())
    return variable
