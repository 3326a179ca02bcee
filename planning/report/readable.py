"""Tables as people read them, in the terminal and on the page: rounded, with intervals merged."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridbrace.indices.estimate import Estimate
from gridbrace.report.result import Result

MONEY = (
    "cost",
    "investment",
    "budget",
    "objective",
    "excess",
    "worth",
    "saving",
    "benefit",
    "present_value",
)
NOT_MONEY = ("ratio", "per_mwh", "storms")
NAMES = ("branch", "bus", "from_bus", "to_bus", "id", "generator", "candidate", "scenario", "case")
HIDDEN = ("synthetic",)
KEY_FIGURES = {
    "info": ("model", "buses", "branches", "open_branches", "switches", "substations", "generators",
             "base_mva", "load_mw", "load_mvar"),
    "restore": ("model", "shed_mw", "weighted_shed_mw", "bound", "status"),
    "harden": ("model", "investment", "objective", "saving", "net_present_value",
               "benefit_cost_ratio", "gap"),
    "assess": ("model", "storms", "freedom", "sequential_freedom"),
    "compare": ("model", "storms"),
    "sweep": ("model", "storms"),
}  # fmt: skip


def money(value: float) -> str:
    return f"-${-value:,.0f}" if round(value) < 0 else f"${abs(value):,.0f}"


def shown(name: str, value: Any) -> str:
    """One value as text. Its name says whether it is money."""
    if isinstance(value, Estimate):
        mean, low, high = (shown(name, end) for end in (value.mean, value.low, value.high))
        return mean if low == high else f"{mean} ({low} to {high})"
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    if value is None or pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str) or name in NAMES:
        return str(value)
    if name == "gap":
        return f"{value:.2%}"
    if any(word in name for word in MONEY) and not any(word in name for word in NOT_MONEY):
        return money(value)
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value + 0:.4g}"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of text. `x_low` and `x_high` join `x`, and empty columns go."""
    table = table.astype(object)
    about = table["index"].tolist() if "index" in table and table["index"].ndim == 1 else None
    columns = {}
    for name in table.columns:
        stem, _, end = str(name).rpartition("_")
        if name in HIDDEN or (end in ("low", "high") and (stem or "mean") in table):
            continue
        ends = [f"{name}_low", f"{name}_high"] if name != "mean" else ["low", "high"]
        cells = table[name].tolist()
        if set(ends) <= set(table.columns):
            cells = [Estimate(*three) for three in table[[name, *ends]].itertuples(index=False)]
        by_row = about and name not in ("rank", "wind_mps", *NAMES)
        text = [
            shown(about[row] if about and by_row else str(name), cell)
            for row, cell in enumerate(cells)
        ]
        if any(text):
            columns[str(name).replace("_", " ")] = text
    return pd.DataFrame(columns, dtype=object)


def figures_table(result: Result) -> pd.DataFrame:
    """The few values that matter most, with 95% intervals."""
    return pd.DataFrame(list(_key_figures(result)), columns=["figure", "value"], dtype=object)


def _key_figures(result: Result) -> Iterator[tuple[str, str]]:
    values = result.values
    for name in "outage_cost", "repair_cost", "ens_mwh":
        for when in ("before", "after") if result.command == "harden" else ():
            value = values[when][name]
            yield f"{name.replace('_', ' ')} of a storm, {when}", shown(name, value)
    for name in KEY_FIGURES.get(result.command, ("model",)):
        if values.get(name) is not None:
            yield name.replace("_", " "), shown(name, values[name])
    if ac := values.get("ac_check"):
        yield "restored states that hold under AC flow", f"{ac['holding']} of {ac['states']}"
