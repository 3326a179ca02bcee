"""Close the bracket on the radial states where it is widest in money."""

from typing import Any

import numpy as np

from gridbrace.models.arrays import BoolArray, FloatArray, sum_by
from gridbrace.running.run import Run
from gridbrace.simulation.simulator import COST, LEAST_COST, Simulator, Timelines

TREE_WORK = 2_000_000  # states × buses² that get every tree tried
NODE_LIMIT = 300
SLIGHT = 1e-4  # a state whose bracket is a smaller share of the whole cost is not worth a MILP
AT_ONCE = 200

OpenStates = dict[str, Any]
"""Arrays: each state's `key`, its `width` in money and its packed `out`; and the total `cost`."""


def tree_proofs(simulator: Simulator) -> int:
    return max(TREE_WORK // len(simulator.study.network.buses) ** 2, milp_proofs(simulator))


def milp_proofs(simulator: Simulator) -> int:
    """On hundreds of buses one MILP takes minutes and seldom moves either end."""
    buses, asked = len(simulator.study.network.buses), simulator.study.settings.effort.proofs
    return asked if asked is not None else 20 if buses <= 50 else 3 if buses <= 200 else 0


def open_states(simulator: Simulator, lines: Timelines) -> OpenStates:
    """The widest unproved states of these timelines."""
    spells = lines.spells
    width = (lines.meters[:, COST] - lines.meters[:, LEAST_COST]) * (spells.end - spells.start)
    wide = np.flatnonzero(width > 1e-6 * lines.meters[:, COST])
    wide = wide[~simulator.cache.is_settled(spells.key[wide])]
    places, widths = _widest(spells.key[wide], width[wide], tree_proofs(simulator))
    out = np.packbits(lines.states(wide[places]), axis=1)
    return {
        "key": spells.key[wide[places]],
        "width": widths,
        "out": out,
        "cost": lines.total(COST).sum(),
    }


def close_widest(simulator: Simulator, found: list[OpenStates], run: Run, label: str) -> None:
    """Try every tree of many states, then the MILP on the few that stay widest."""
    key, width, packed = (
        np.concatenate([each[k] for each in found]) for k in ("key", "width", "out")
    )
    places, width = _widest(key, width, tree_proofs(simulator))
    if len(places) == 0:
        return
    key, count = key[places], simulator.study.network.elements.count
    out = np.unpackbits(packed[places], axis=1, count=count).astype(bool)
    batches = [(out[first : first + AT_ONCE], 0) for first in range(0, len(out), AT_ONCE)]
    meters = np.vstack(
        list(run.map(f"{label}: trees", _prove, simulator, batches, processes=False))
    )
    unproved = meters[:, COST] - meters[:, LEAST_COST] > 1e-6 * meters[:, COST]
    worth_it = unproved & (width > SLIGHT * sum(each["cost"] for each in found))
    hard = np.flatnonzero(worth_it)[: milp_proofs(simulator)]
    if len(hard):
        batches = [(out[[state]], NODE_LIMIT) for state in hard]
        meters[hard] = np.vstack(
            list(run.map(f"{label}: MILP", _prove, simulator, batches, processes=False))
        )
    simulator.cache.settle(key, meters)


def _widest(keys: np.ndarray, widths: FloatArray, count: int) -> tuple[np.ndarray, FloatArray]:
    """Sum the widths of equal keys. Returns a place of each of the widest, and its sum."""
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    totals = sum_by(same, widths, len(first))
    order = np.argsort(-totals, kind="stable")[:count]
    return first[order], totals[order]


def _prove(simulator: Simulator, batch: tuple[BoolArray, int]) -> FloatArray:
    out, node_limit = batch
    return simulator.meters(out, simulator.solver(True, node_limit).shed(out))
