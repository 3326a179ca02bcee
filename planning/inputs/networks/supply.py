"""The source that stands for the grid behind a substation."""

from math import inf

import numpy as np

from gridbrace.models.network import Buses, Sources


def with_grid_supply(sources: Sources, buses: Buses, lacking: list[int]) -> Sources:
    """Add an unlimited source at these substations, since the DC model runs on sources alone."""
    taken = set(sources.ids)
    names = [f"grid_{buses.ids[bus]}" for bus in lacking]
    names = [f"{name}_supply" if name in taken else name for name in names]
    return sources.extended(Sources.of(names, bus=np.array(lacking, dtype=int), p_max_mw=inf))
