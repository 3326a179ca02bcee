"""The network drawn, with a plan or a restoration on it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from gridbrace.inputs.names import locate_branches
from gridbrace.models.arrays import BoolArray, FloatArray
from gridbrace.models.network import Id, Network
from gridbrace.models.topology import is_feeder
from gridbrace.report import figure_parts as parts
from gridbrace.report.figure_parts import BLUE, GREEN, GREY, INK, ORANGE, PALE, RED, hover, short
from gridbrace.report.network_layout import has_coordinates, positions
from gridbrace.report.readable import money
from gridbrace.report.result import Result

MOST_NAMED_BUSES, MOST_MARKED_BUSES = 60, 1000
WIDTH_PX, TALLEST_PX = 820, 720
NEW_SOURCES = {"generator": "star", "battery": "hexagon"}
SHED_MW = 1e-7  # less is the solver's rounding


class Drawing:
    """The network in grey. Whatever is marked afterwards lies on top of it."""

    def __init__(self, title: str, network: Network, unbuilt: dict[str, list[Id]]) -> None:
        buses, branches, sources = network.buses, network.branches, network.sources
        self._network, self._small = network, len(buses) <= MOST_NAMED_BUSES
        self.built = ~_among(branches.ids, unbuilt.get("branches", []))
        self._at, self._to_scale = positions(network, self.built), has_coordinates(network)
        self._routes = self._route()
        self.figure = self._canvas(title if self._to_scale else f"{title} (schematic)")
        plain = {"width": 1.6 if self._small else 1, "color": PALE if self._small else "#9aa3ae"}
        self.line("Line", self.built & branches.closed, **plain)
        self.line("Open tie", self.built & ~branches.closed, **plain, dash="4px,3px")
        self._dots()
        running = sources.in_service & ~_among(sources.ids, unbuilt.get("generators", []))
        running &= (sources.p_max_mw > 0) & ~(is_feeder(network) & buses.substation[sources.bus])
        ring = {"size": 13 if self._small else 8, "color": GREY}
        self.buses("Generator or battery", np.unique(sources.bus[running]), "circle-open", **ring)
        name = "Substation" if is_feeder(network) else "Reference bus"
        self.buses(name, np.flatnonzero(buses.substation), "square", size=12, color=INK)

    def _route(self) -> list[FloatArray]:
        """Each branch's points. Parallel branches bend apart, and so do a schematic's ties."""
        branches, routes = self._network.branches, []
        seen, along = Counter[tuple[int, int]](), np.linspace(0, 1, 13)[:, None]
        for k, ends in enumerate(np.sort(np.c_[branches.from_bus, branches.to_bus]).tolist()):
            start, stop = self._at[ends]
            earlier = seen[ends[0], ends[1]]
            seen[ends[0], ends[1]] += int(self.built[k])
            bends = earlier + (not branches.closed[k] and not self._to_scale)
            across = np.array([start[1] - stop[1], stop[0] - start[0]])
            bulge = min(0.12, 0.03 / (np.hypot(*across) or 1)) * (-1) ** bends * ((bends + 1) // 2)
            share = along if bends else along[::6]
            routes.append(start + share * (stop - start) + 4 * share * (1 - share) * bulge * across)
        return routes

    def _canvas(self, title: str) -> Figure:
        width, height = np.ptp(self._at, axis=0) + 0.1
        figure = parts.chart(title, 130 + round(min(TALLEST_PX, WIDTH_PX * height / width)))
        return figure.update_layout(
            xaxis={"visible": False, "range": [-0.03, width - 0.07]},
            yaxis={"visible": False, "range": [-0.05, height - 0.05], "scaleanchor": "x"},
            margin={"l": 5, "r": 5, "b": 10},
        )

    def _dots(self) -> None:
        buses = self._network.buses
        x, y = self._at.T
        size = 6 if self._small else 3 if len(buses) <= MOST_MARKED_BUSES else 1
        self.figure.add_scatter(
            x=x,
            y=y,
            mode="markers+text" if self._small else "markers",
            marker={"size": size, "color": GREY},
            text=[f"&nbsp;{short(bus)}" for bus in buses.ids] if self._small else None,
            textposition="top right",
            textfont={"size": 11, "color": INK},
            name="Bus",
            showlegend=False,
            zorder=1 if self._small else 0,
            **hover(map("Bus {}: {:.4g} MW".format, buses.ids, buses.load_mw)),
        )

    def line(self, name: str, chosen: BoolArray, **line: Any) -> None:
        if chosen.any():
            gap = np.full((1, 2), np.nan)
            pieces = [piece for k in np.flatnonzero(chosen) for piece in (self._routes[k], gap)]
            x, y = np.vstack(pieces).T
            self.figure.add_scatter(x=x, y=y, mode="lines", line=line, name=name, hoverinfo="skip")

    def branches(
        self, name: str, notes: dict[int, str], ink: str, symbol: str, dash: str = "solid"
    ) -> None:
        """Colour these branches, with a symbol half-way along each for those who see no colour."""
        if not notes:
            return
        ids, routes = self._network.branches.ids, [self._routes[k] for k in notes]
        x, y = np.vstack([piece for route in routes for piece in (route, [np.nan, np.nan])]).T
        middle = [n == len(route) // 2 for route in routes for n in range(len(route) + 1)]
        words = [f"Branch {ids[k]}: {note}" for k, note in notes.items()]
        size = 11 if self._small else 6 if len(ids) <= MOST_MARKED_BUSES else 4
        self.figure.add_scatter(
            x=x,
            y=y,
            mode="lines+markers",
            line={"color": ink, "width": 4 if self._small else 2.5, "dash": dash},
            marker={"symbol": symbol, "size": np.where(middle, size, 0), "opacity": 1},
            marker_line_width=0,
            name=short(name),
            **hover(np.repeat(words, [len(route) + 1 for route in routes])),
        )

    def buses(
        self, name: str, chosen: Any, symbol: str, notes: Iterable[str] = (), **marker: Any
    ) -> None:
        if len(chosen):
            ids, (x, y) = self._network.buses.ids, self._at[chosen].T
            words = list(notes) or [name.lower()] * len(chosen)
            self.figure.add_scatter(
                x=x,
                y=y,
                mode="markers",
                marker={"symbol": symbol, "size": 11 if self._small else 6, **marker},
                name=short(name),
                zorder=2,
                **hover(f"Bus {ids[bus]}: {note}" for bus, note in zip(chosen, words, strict=True)),
            )

    def failed(self, branches: Iterable[int]) -> None:
        self.branches("Failed", dict.fromkeys(branches, "failed"), RED, "x")


def _among(ids: Sequence[Id], chosen: Iterable[Id]) -> BoolArray:
    wanted = set(chosen)
    return np.array([name in wanted for name in ids], dtype=bool)


def network_map(result: Result) -> Figure | None:
    """The network with the result's plan, and the branches that it was told had failed."""
    network, plan = result.network, result.tables.get("plan")
    if network is None:
        return None
    title = "The network" if plan is None or plan.empty else "The plan on the network"
    drawing = Drawing(title, network, result.values.get("unbuilt", {}))
    if plan is not None:
        _add_plan(drawing, network, plan)
    drawing.failed(locate_branches(network, result.values.get("failed") or [], "").tolist())
    return drawing.figure


def _add_plan(drawing: Drawing, network: Network, plan: pd.DataFrame) -> None:
    place = {name: k for k, name in enumerate(network.branches.ids)}
    groups = defaultdict[tuple[str, bool], dict[int, str]](dict)
    on_branch = defaultdict[int, list[Any]](list)
    for item in plan[plan["branch"].notna()].itertuples():
        on_branch[place[item.branch]].append(item)
    for k, items in on_branch.items():
        name = " + ".join(sorted(_measure(item) for item in items))
        cost = money(sum(item.cost for item in items))
        groups[name, bool(network.branches.closed[k])][k] = f"{name}, {cost}"
    commonest = sorted(groups, key=lambda group: -len(groups[group]))
    for number, (name, closed) in enumerate(commonest):
        symbol = parts.SYMBOLS[(number + 2) % len(parts.SYMBOLS)]
        dash = "solid" if closed else "6px,4px"
        drawing.branches(name, groups[name, closed], parts.colour(number), symbol, dash)
    at_buses = plan[plan["branch"].isna()].groupby("measure")
    for number, (kind, items) in enumerate(at_buses, len(groups)):
        buses = [network.buses.ids.index(bus) for bus in items["bus"]]
        notes = [f"{item.candidate}, {money(item.cost)}" for item in items.itertuples()]
        ink = parts.colour(number)
        drawing.buses(f"new {kind}", buses, NEW_SOURCES[kind], notes, size=18, color=ink)


def _measure(item: Any) -> str:
    return item.measure if pd.isna(item.candidate) else f"new {item.measure}"


def switching_map(result: Result) -> Figure | None:
    """What failed, what is switched, and who is left without power."""
    network, buses, branches = result.network, result.by_bus, result.by_branch
    if network is None:
        return None
    drawing = Drawing("The switching plan", network, {})
    failed, closed = (branches[name].to_numpy(bool) for name in ("failed", "closed"))
    moved = (closed != network.branches.closed) & ~failed
    drawing.failed(np.flatnonzero(failed).tolist())
    for name, chosen, look in (
        ("Opened", moved & ~closed, (BLUE, "square", "3px,3px")),
        ("Closed", moved & closed, (GREEN, "diamond")),
    ):
        drawing.branches(name, dict.fromkeys(np.flatnonzero(chosen).tolist(), name.lower()), *look)
    shed_mw, demand_mw = buses["shed_mw"].to_numpy(float), network.buses.demand_mw
    dark = (shed_mw > SHED_MW) & (shed_mw > demand_mw - SHED_MW)
    if "energised" in buses:
        dark |= ~buses["energised"].to_numpy(bool)
    for name, chosen, symbol, ink in (
        ("Dark bus", dark, "circle", "#000000"),
        ("Part of the load shed", (shed_mw > SHED_MW) & ~dark, "triangle-down", ORANGE),
    ):
        notes = map("{:.4g} of {:.4g} MW shed".format, shed_mw[chosen], demand_mw[chosen])
        drawing.buses(name, np.flatnonzero(chosen), symbol, notes, color=ink)
    return drawing.figure
