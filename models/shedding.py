"""What every model of lost load offers to the simulation."""

from typing import NamedTuple, Protocol

from gridbrace.models.arrays import BoolArray, FloatArray


class Shedding(NamedTuple):
    """The answers for a batch of damage states, one row each."""

    shed_mw: FloatArray  # states × buses, of a feasible operating point
    output_mw: FloatArray  # states × sources
    bound: FloatArray  # a proved lower bound on the weighted shed load


class SheddingModel(Protocol):
    """A state's answer depends on that state alone, never on what was solved before it."""

    def shed(self, out: BoolArray) -> Shedding:
        """Solve each row of `out` (states × elements)."""
        ...
