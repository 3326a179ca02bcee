"""A study's hazard, with its tables of yearly maxima or hourly speeds."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbrace.errors import InputError
from gridbrace.hazard import wind as laws
from gridbrace.hazard.wind import Wind
from gridbrace.inputs.headers import column_name
from gridbrace.inputs.schema import Hazard
from gridbrace.inputs.table import read_table
from gridbrace.models.arrays import FloatArray

LEAST_MAXIMA = 5
HIGHEST_MPS = 120  # above any gust on record


def read_wind(hazard: Hazard, table: Path | None, regions: set[str]) -> Wind:
    """`table` is a profile or yearly maxima. `regions` are those that the assets name."""
    if hazard.kind == "fixed":
        return Wind("fixed", hazard.wind_mps or 0.0)
    if hazard.kind == "profile":
        assert table is not None
        return _read_profile(table, regions).times(hazard.scale)
    if hazard.kind == "gumbel":
        location = laws.GUMBEL_LOCATION_MPS if hazard.location_mps is None else hazard.location_mps
        scale = hazard.scale_mps or laws.GUMBEL_SCALE_MPS
        if table:
            from scipy.stats import gumbel_r

            location, scale = gumbel_r.fit(_read_maxima(table))
        return Wind("gumbel", location, scale, storms_per_year=1.0)
    scale, shape = hazard.scale_mps or laws.WEIBULL_SCALE_MPS, hazard.shape or laws.WEIBULL_SHAPE
    if table:
        from scipy.stats import weibull_min

        shape, _, scale = weibull_min.fit(_read_maxima(table), floc=0)
    if hazard.years is None:
        return Wind("weibull", 0.0, scale, shape, storms_per_year=1.0)
    speed = laws.return_period_mps(scale, shape, hazard.years)
    return Wind("fixed", speed, storms_per_year=1 / hazard.years)


def _read_maxima(path: Path) -> FloatArray:
    table = read_table(path, ("wind_mps",), ("year",))
    speeds = table.winds("wind_mps")
    for row, (year, speed) in enumerate(zip(table.text("year", "0"), speeds, strict=True)):
        if not (0 < speed <= HIGHEST_MPS and any(map(str.isdigit, year))):
            raise table.error(
                row, f"{speed:.4g} m/s is no year's highest wind. Remove totals and empty years."
            )
    if len(speeds) < LEAST_MAXIMA or np.ptp(speeds) == 0:
        raise InputError(
            f"{path.name}: a fit needs at least {LEAST_MAXIMA} yearly maxima, not all the same. "
            "Add years, or give the law's parameters."
        )
    return speeds


def _read_profile(path: Path, regions: set[str]) -> Wind:
    """`hour` and a column for each region, or else `hour`, `region` and `wind_mps`."""
    table = read_table(path, ("hour",), ("region", "wind_mps"))
    hours = table.numbers("hour", least=0, whole=True)
    if table.has("region"):
        rows = {"hour": hours, "region": table.text("region"), "wind": table.winds("wind_mps")}
        frame = pd.DataFrame(rows)
        twice = frame.duplicated(["hour", "region"])
    else:
        names = [name for name in table.headers if name and not name.startswith("hour")]
        names = [name for name in names if name in map(column_name, regions)] or names
        frame = pd.DataFrame({name: table.winds(name) for name in names}, index=hours)
        twice = pd.Series(frame.index.duplicated())
    for row in np.flatnonzero(twice).tolist():
        raise table.error(row, f"hour {hours[row]:.0f} is listed twice. Keep one row for it.")
    if table.has("region"):
        frame = frame.pivot(index="hour", columns="region", values="wind")
    frame = frame.sort_index()
    if frame.empty or frame.isna().any(axis=None) or (np.diff(frame.index) != 1).any():
        raise InputError(
            f"{path.name}: give a speed for each region in every hour, with no hour left out."
        )
    return Wind("profile", regions=tuple(frame.columns), hourly_mps=frame.to_numpy().T.copy())
