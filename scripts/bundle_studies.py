"""Write the synthetic tables of the bundled studies. Every value in them is invented here."""

from pathlib import Path

import numpy as np
import pandas as pd

import gridbrace

STUDIES = Path(__file__).parent.parent / "data" / "studies"
POLES = ["wood_old", "wood_new", "concrete_old", "concrete_medium", "concrete_new"]
POLE_SHARES = [0.35, 0.2, 0.2, 0.15, 0.1]


def save(study: str, name: str, rows: list[dict[str, object]] | pd.DataFrame) -> None:
    (STUDIES / study).mkdir(exist_ok=True)
    table = pd.DataFrame(rows)
    labelled = table if name == "wind" else table.assign(source="synthetic")
    labelled.to_csv(STUDIES / study / f"{name}.csv", index=False, lineterminator="\n")


def feeder_tables(study: str, name: str, overhead_share: float) -> None:
    """The lines of most resistance are overhead, and have more poles the more they have."""
    network, rng = gridbrace.load_network(name), np.random.default_rng(2021)
    branches, buses = network.branches, network.buses
    lines = np.flatnonzero(branches.kind == "line")
    overhead = lines[branches.r_pu[lines] >= np.quantile(branches.r_pu[lines], 1 - overhead_share)]
    counts = np.clip(8 * np.sqrt(branches.r_pu / np.median(branches.r_pu[overhead])), 3, 16).round()
    assets = []
    for k in overhead:
        access = 2 if rng.random() < 0.2 else 1
        for kind in (
            rng.choice(POLES, p=POLE_SHARES),
            "span_trees" if rng.random() < 0.4 else "span",
        ):
            assets.append(
                {
                    "branch": branches.ids[k],
                    "type": kind,
                    "count": int(counts[k]),
                    "access_factor": access,
                }
            )
    loads = []
    for k in np.flatnonzero(buses.demand_mw):
        priority = rng.choice([1, 2, 3, 4, 5], p=[0.5, 0.2, 0.13, 0.07, 0.1])
        loads.append(
            {
                "bus": buses.ids[k],
                "priority": priority,
                "critical": "yes" if priority == 5 else "no",
            }
            | {"customers": max(1, round(400 * buses.load_mw[k] / priority))}
        )
    save(study, "assets", assets)
    save(study, "loads", loads)


def one_asset_a_line(study: str, name: str, kinds: dict[int, str], usual: str, file: str) -> None:
    branches = gridbrace.load_network(name).branches
    lines = [branches.ids[k] for k in np.flatnonzero(branches.kind == "line")]
    save(study, file, [{"branch": line, "type": kinds.get(line, usual)} for line in lines])


def passing_storm(
    study: str, hours: int, peaks: dict[str, tuple[float, float]], width: float
) -> None:
    """Each region's wind rises from 8 m/s to its peak at its own hour, and falls again."""
    hour = np.arange(hours)
    winds = {
        region: (8 + (peak - 8) * np.exp(-(((hour - when) / width) ** 2))).round(1)
        for region, (when, peak) in peaks.items()
    }
    save(study, "wind", pd.DataFrame({"hour": hour, **winds}))


def grid_assets(
    study: str, name: str, regions: dict[str, list[int]], tower: str, per_pu: float
) -> None:
    """One `line` asset a circuit, and towers by reactance. Parallel circuits share towers."""
    network = gridbrace.load_network(name)
    branches, ids = network.branches, network.buses.ids
    region_of = {bus: region for region, members in regions.items() for bus in members}
    rows, towers = [], {}
    for k in np.flatnonzero(branches.kind == "line"):
        ends = ids[branches.from_bus[k]], ids[branches.to_bus[k]]
        common = {
            "branch": branches.ids[k],
            "region": "+".join(sorted({region_of[bus] for bus in ends})),
        }
        rows.append(common | {"type": "line", "count": 1, "also_carries": ""})
        if ends in towers:
            towers[ends]["also_carries"] = branches.ids[k]
        else:
            count = max(2, round(per_pu * branches.x_pu[k]))
            towers[ends] = common | {"type": tower, "count": count, "also_carries": ""}
            rows.append(towers[ends])
    save(study, "assets", rows)


feeder_tables("ieee33", "ieee33", 1.0)
feeder_tables("poles33", "ieee33", 1.0)
feeder_tables("sweden533", "sweden533", 0.45)

classes = {
    6: "poor",
    14: "poor",
    10: "medium",
    28: "medium",
    8: "proper",
    25: "proper",
    31: "proper",
}
one_asset_a_line("cir33", "ieee33", classes, "complete", "assets")
one_asset_a_line("cir33", "feeder118", {}, "proper", "assets118")
one_asset_a_line("risk123", "ieee123", {}, "line", "assets")

areas = {
    "south": list(range(1, 11)),
    "centre": [11, 12, 13, 14, 20, 23, 24],
    "north": [15, 16, 17, 18, 19, 21, 22],
}
grid_assets("rts24", "rts24", areas, "aged_tower", 250)
passing_storm("rts24", 24, {"south": (8, 33), "centre": (11, 34), "north": (14, 33)}, 6)

areas = {"one": [6, 11, 12, 13], "two": [7, 8, 9, 10, 14], "three": [1, 2, 3, 4, 5]}
grid_assets("wind14", "ieee14", areas, "tower", 40)
passing_storm("wind14", 72, {"one": (20, 36), "two": (28, 39), "three": (36, 50)}, 8)
