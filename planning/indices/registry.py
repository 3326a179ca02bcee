"""The indices that a study can ask for, and which way is better for each figure."""

from collections.abc import Callable

from gridbrace.indices import cir, costs, five_parameters, structure, trapezoid
from gridbrace.indices.observed import Observed, Sample

ALWAYS = ("costs", "cir")

INDICES: dict[str, Callable[[Observed], Sample]] = {
    "costs": costs.costs,
    "recovery": costs.recovery_curve,
    "cir": cir.cir,
    "trapezoid": trapezoid.trapezoids,
    "graph": structure.graph,
    "path": structure.path,
    "risk": five_parameters.five_parameters,
    "customers": costs.customer_minutes,
}

MORE_IS_BETTER = (
    "cir",
    "recovery_rate",
    "clustering",
    "global_efficiency",
    "path_index",
    "supply_index",
    "availability",
    "robustness",
    "resistance",
    "resourcefulness",
    "_score_",
)
NOT_RANKED = ("wind_mps", "outage_cost_bound", "ten_kwh")


def direction(figure: str) -> int:
    """1 if more is better, −1 if less is."""
    return 1 if any(word in figure for word in MORE_IS_BETTER) else -1
