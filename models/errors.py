"""The errors that the mathematics raises, and the command that repeats one."""

import shlex
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # not at run time: `gridbrace --help` imports this, and must be instant
    from gridbrace.models.arrays import BoolArray
    from gridbrace.models.network import Network


class SolverError(RuntimeError):
    """A solver gave no answer that can be trusted. This is never read as zero lost load."""


class InfeasibleError(SolverError):
    """The solver found, with and without presolve, that no point meets the constraints."""


def repeat_command(network: "Network", out: "BoolArray", model: str) -> str:
    """The shell command that solves this damage state on its own."""
    words = ["gridbrace", "restore", network.name, "--model", model]
    for option, ids, part in (
        ("--failed", network.branches.ids, network.elements.branches),
        ("--failed-generators", network.sources.ids, network.elements.sources),
        ("--failed-buses", network.buses.ids, network.elements.buses),
    ):
        if out[part].any():
            words += [option, ",".join(str(ids[k]) for k in out[part].nonzero()[0])]
    return shlex.join(words)
