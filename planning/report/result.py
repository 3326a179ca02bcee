"""What every command returns."""

from dataclasses import asdict, dataclass, field, is_dataclass
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from gridbrace.models.network import Network

FORMAT = 1


@dataclass(eq=False, repr=False)
class Result:
    """A command's answer. Each table and each value is also an attribute: `result.plan`."""

    command: str
    headline: str  # the answer in plain words
    values: dict[str, Any]  # the keys of result.json
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # each becomes a CSV file
    warnings: list[str] = field(default_factory=list)
    shown: tuple[str, ...] = ()  # the tables that people see first
    network: "Network | None" = None  # for the figures

    def __getattr__(self, name: str) -> Any:
        for store in ("tables", "values"):
            if name in self.__dict__.get(store, ()):
                return self.__dict__[store][name]
        raise AttributeError(f"This result has no table or value named {name!r}.")

    def __repr__(self) -> str:
        return f"<Result of {self.command}: {self.headline}>"

    def to_dict(self) -> dict[str, Any]:
        """The JSON object of `--json` and `result.json`."""
        head = {"format": FORMAT, "command": self.command, "headline": self.headline}
        return plain(
            {**head, **self.values, "tables": list(self.tables), "warnings": self.warnings}
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `result.json`, the tables and `report.html`: all of them, or none."""
        from gridbrace.report.folder import save_result

        save_result(self, Path(folder))

    def figures(self) -> "dict[str, Figure]":
        """The report's Plotly figures, by name."""
        from gridbrace.report.figures import figures_of

        return figures_of(self)

    def _repr_html_(self) -> str:
        from gridbrace.report.page import notebook_view

        return notebook_view(self)


def plain(value: Any) -> Any:
    """The value in JSON's own types. What is not a finite number becomes null."""
    if type(value) in (int, str):  # by far the commonest, in long lists of ids
        return value
    if is_dataclass(value) and not isinstance(value, type):
        return plain(asdict(value))
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return None
    return value
