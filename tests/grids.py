"""Small transmission grids for tests, and a DC load-shedding LP written apart from ours."""

import numpy as np
from scipy.optimize import linprog

from gridbrace.models.network import Branches, Buses, Network, Sources


def grid(load_mw, ends, generators, name="grid", sources=None, **branches):
    """Buses count from 1. `generators` is a list of (bus, MW)."""
    ends, generators = np.reshape(ends, (-1, 2)), np.reshape(generators, (-1, 2))
    return Network(
        name,
        100.0,
        Buses.of(range(1, len(load_mw) + 1), load_mw=load_mw),
        Branches.of(
            range(1, len(ends) + 1),
            from_bus=ends[:, 0] - 1,
            to_bus=ends[:, 1] - 1,
            **{"x_pu": 0.1, **branches},
        ),
        Sources.of(
            range(1, len(generators) + 1),
            bus=generators[:, 0] - 1,
            p_max_mw=generators[:, 1],
            **(sources or {}),
        ),
    )


def random_grid(seed, buses=8, branches=13):
    """Congested, with taps, small phase shifts, zero reactance, negative loads and a battery."""
    rng = np.random.default_rng(seed)
    ends = [rng.choice(buses, 2, replace=False) + 1 for _ in range(branches)]
    x_pu = rng.uniform(0.05, 0.3, branches) * (rng.random(branches) > 0.1)
    return grid(
        rng.choice([0, -15, 20, 35, 50], buses),
        ends,
        [(rng.integers(buses) + 1, mw) for mw in rng.choice([30, 60, 120, np.inf], 4)],
        sources={"battery": [False, False, False, True], "cost_per_mwh": rng.choice([5, 9], 4)},
        x_pu=x_pu,
        tap=rng.choice([1.0, 0.95], branches),
        shift_deg=rng.choice([0, 0, 0, 0.1], branches) * (x_pu > 0),
        rating_mva=rng.choice([15, 30, 60, np.inf], branches),
        closed=rng.random(branches) > 0.05,
    )


def least_shed(network, weights, out):
    """The weighted shed load, by SciPy, with the failed elements left out of the model."""
    lines, sources, load = network.branches, network.sources, network.buses.load_mw
    bus_up, n = ~out[network.elements.buses], len(load)
    up = lines.closed & ~out[: len(lines)] & bus_up[lines.from_bus] & bus_up[lines.to_bus]
    running = sources.in_service & ~out[network.elements.sources] & bus_up[sources.bus]
    incidence = (np.eye(n)[lines.from_bus] - np.eye(n)[lines.to_bus])[up]
    m, g = len(incidence), running.sum()
    reactance = np.diag((lines.x_pu * lines.tap)[up]) / network.base_mva
    balance = [np.zeros((n, n)), -incidence.T, np.eye(n)[sources.bus[running]].T, -np.eye(n)]
    answer = linprog(
        np.r_[np.zeros(n + m + g), -weights * (load > 0)],
        A_eq=np.block([balance, [incidence, -reactance, np.zeros((m, g + n))]]),
        b_eq=np.r_[np.zeros(n), np.radians(lines.shift_deg[up])],
        bounds=[(None, None)] * n
        + [(-limit, limit) for limit in lines.rating_mva[up]]
        + [(0, most) for most in sources.p_max_mw[running]]
        + [sorted((0, mw)) for mw in load * bus_up],
    )
    return answer.fun + weights @ load.clip(0)
