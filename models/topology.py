"""The shape of a network: its loops, and whether it is a feeder."""

from collections.abc import Iterable

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from gridbrace.models.network import Network


def loop_closers(network: Network, order: Iterable[int], join_substations: bool) -> list[int]:
    """The branches that close a loop when these are added in turn. Parallel ones count as one.

    With `join_substations`, a path from one substation to another is a loop too.
    """
    trees = DisjointSet(range(len(network.buses)))
    if join_substations:
        substations = np.flatnonzero(network.buses.substation).tolist()
        for bus in substations[1:]:
            trees.merge(substations[0], bus)
    ends = np.sort(np.c_[network.branches.from_bus, network.branches.to_bus]).tolist()
    closes: dict[tuple[int, int], bool] = {}
    closers = []
    for branch in order:
        one, other = ends[branch]
        if (one, other) not in closes:
            closes[one, other] = not trees.merge(one, other)
        if closes[one, other]:
            closers.append(int(branch))
    return closers


def is_feeder(network: Network) -> bool:
    """An OpenDSS feeder, or closed branches that form a forest once parallel ones are merged."""
    closed = np.flatnonzero(network.branches.closed)
    return bool(network.opendss_script) or not loop_closers(network, closed, False)
