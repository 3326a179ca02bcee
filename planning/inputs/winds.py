"""A study's hazard, with its tables of yearly maxima or hourly speeds."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbrace.errors import InputError
from gridbrace.hazard import wind as laws
from gridbrace.hazard.wind import Wind
from gridbrace.inputs.schema import Hazard
from gridbrace.inputs.table import read_table
from gridbrace.models.arrays import FloatArray

LEAST_MAXIMA = 5


def read_wind(hazard: Hazard, table: Path | None) -> Wind:
    """`table` is the hazard's profile or its yearly maxima, if it names either."""
    if hazard.kind == "fixed":
        return Wind("fixed", hazard.wind_mps or 0.0)
    if hazard.kind == "profile":
        assert table is not None
        return _read_profile(table).times(hazard.scale)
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
    for row in np.flatnonzero(speeds == 0).tolist():
        raise table.error(row, "a year's highest wind cannot be 0. Remove years with no record.")
    if len(speeds) < LEAST_MAXIMA or np.ptp(speeds) == 0:
        raise InputError(
            f"{path.name}: a fit needs at least {LEAST_MAXIMA} yearly maxima, not all the same. "
            "Add years, or give the law's parameters."
        )
    return speeds


def _read_profile(path: Path) -> Wind:
    """`hour` and a column for each region, or else `hour`, `region` and `wind_mps`."""
    table = read_table(path, ("hour",), ("region", "wind_mps"))
    hours = table.numbers("hour", least=0, whole=True)
    if table.has("region"):
        rows = {"hour": hours, "region": table.text("region"), "wind": table.winds("wind_mps")}
        frame = pd.DataFrame(rows)
        twice = frame.duplicated(["hour", "region"])
    else:
        names = [name for name in table.headers if name and not name.startswith("hour")]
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
