"""The inventory: which poles, spans and towers stand on which branch."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridbrace.hazard.draws import key_of, uniform
from gridbrace.inputs.catalogue import known_name
from gridbrace.inputs.limits import MAX_ASSETS
from gridbrace.inputs.names import locate_branches, table_branches
from gridbrace.inputs.table import Table, read_table
from gridbrace.models.network import Network

DEFAULTS = {
    "count": 1,
    "id": "",
    "access_factor": 1.0,
    "cost_factor": 1.0,
    "region": "",
    "also_carries": -1,  # the other circuit on a tower
}
SPAN_KM, USUAL_SPANS = 0.05, 8
POLE_MIX = {
    "wood_old": 0.3,
    "wood_new": 0.2,
    "concrete_old": 0.2,
    "concrete_medium": 0.15,
    "concrete_new": 0.15,
}
WOODED_SHARE = 0.3


def inventory(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """One row for each group of like assets. `branch` is a position in the network."""
    frame = pd.DataFrame([DEFAULTS | row for row in rows], columns=["branch", "type", *DEFAULTS])
    numbers = {"branch": int, "count": int, "also_carries": int}
    return frame.astype(numbers | {"access_factor": float, "cost_factor": float})


def read_assets(
    path: Path, network: Network, types: Iterable[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The inventory, and any warnings."""
    table = read_table(path, ("branch", "type"), tuple(DEFAULTS))
    count = table.numbers("count", 1, least=0, most=MAX_ASSETS, whole=True).astype(np.int64)
    if count.sum() > MAX_ASSETS:
        row = int(np.argmax(count.cumsum() > MAX_ASSETS))
        raise table.error(row, f"this passes the limit of {MAX_ASSETS:,} assets. Split the study.")
    frame = pd.DataFrame(
        {
            "branch": table_branches(table, network),
            "type": _each_distinct(
                table, "type", None, lambda name, at: known_name(name, types, "asset type", at)
            ),
            "count": count,
            "id": table.text("id", ""),
            "access_factor": table.numbers("access_factor", 1, least=0),
            "cost_factor": table.numbers("cost_factor", 1, least=0),
            "region": table.text("region", ""),
            "also_carries": _each_distinct(
                table,
                "also_carries",
                "",
                lambda name, at: locate_branches(network, [name], at)[0] if name else -1,
            ).astype(np.int64),
        }
    )
    repeated = np.flatnonzero((frame["id"] != "") & frame.duplicated(["branch", "type", "id"]))
    warnings = list(table.warnings)
    if len(repeated):
        warnings.append(
            f"{table.where(repeated[0])}: asset {frame['id'][repeated[0]]} is listed again on the "
            f"same branch ({len(repeated)} such rows). Each row counts as another asset."
        )
    return frame[count > 0].reset_index(drop=True), warnings


def _each_distinct(table: Table, column: str, default: str | None, convert: Any) -> np.ndarray:
    codes, names = pd.factorize(table.text(column, default))
    first_rows = np.unique(codes, return_index=True)[1]
    values = [convert(name, table.where(row)) for name, row in zip(names, first_rows, strict=True)]
    return np.array(values, dtype=object)[codes]


def regions_in(cell: str) -> list[str]:
    """A branch that crosses several regions lists them with + or ; between."""
    return [name.strip() for name in re.split(r"[+;]", cell) if name.strip()]


def synthetic_inventory(network: Network) -> pd.DataFrame:
    """A pole and a span every 50 m of overhead line, of types drawn from a fixed seed."""
    branches, rows = network.branches, []
    shares = np.cumsum(list(POLE_MIX.values()))
    for branch in np.flatnonzero(branches.kind == "line"):
        length_km, key = branches.length_km[branch], key_of("inventory", branches.ids[branch])
        count = max(1, round(length_km / SPAN_KM)) if length_km > 0 else USUAL_SPANS
        pole = list(POLE_MIX)[int(np.searchsorted(shares[:-1], uniform(key, 0)))]
        span = "span_trees" if uniform(key, 1) < WOODED_SHARE else "span"
        rows += [{"branch": branch, "type": kind, "count": count} for kind in (pole, span)]
    return inventory(rows)
