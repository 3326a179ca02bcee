"""Ten times the storms, the poles or the years: each run in a process of its own."""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import Row, watch

import gridbrace

TIMED = """import gridbrace as g, time
{}
start = time.perf_counter()
{}
print(time.perf_counter() - start)"""
TYPE = """[asset_types.{}]
fragility = {{ kind = "exponential", a = {}, b = {}, scale = {} }}
repair_cost = {}
repair_hours = {}
"""


def growth(work: str, warm_up: str, call: str, small: object, large: object) -> Row:
    """The time leaves out start-up, which would flatter the ratio."""
    runs = [
        watch([sys.executable, "-c", TIMED.format(warm_up, call.format(n))]) for n in (small, large)
    ]
    (before, _, before_mb), (after, _, after_mb) = runs
    ratio = float(after) / float(before)
    note = f"peak memory {after_mb:,.0f} MB against {before_mb:,.0f} MB"
    return Row(
        work,
        f"{float(after):.1f} s",
        f"{float(before):.1f} s",
        ratio,
        "at most 12 ×",
        ratio <= 12,
        note,
    )


def with_poles(folder: Path, times: int) -> str:
    """The 33-bus study with a row for each pole. Each fails less, so the damage stays alike."""
    gridbrace.examples("ieee33", folder)
    assets = pd.read_csv(folder / "assets.csv")
    assets = assets.loc[assets.index.repeat(times * assets["count"])].assign(
        count=1, cost_factor=1 / times
    )
    assets.to_csv(folder / "assets.csv", index=False)
    with (folder / "study.toml").open("a") as study:
        for name, kind in gridbrace.load_study("ieee33").catalogue.asset_types.items():
            if (curve := kind.fragility).kind == "exponential":
                scale, hours = curve.scale / times, list(kind.repair_hours)
                study.write(TYPE.format(name, curve.a, curve.b, scale, kind.repair_cost, hours))
    return repr(str(folder))


def run() -> list[Row]:
    assess, harden = "g.assess('ieee33', storms=1)", "g.harden('ieee33', storms=20)"
    with tempfile.TemporaryDirectory() as scratch:
        few, many = (with_poles(Path(scratch, str(times)), times) for times in (170, 1700))
        return [
            growth(
                "harden ieee33, 10,000 storms against 1000",
                harden,
                "g.harden('ieee33', storms={})",
                1000,
                10_000,
            ),
            growth(
                "assess ieee33, a million storms against 100,000",
                assess,
                "g.assess('ieee33', storms={})",
                10**5,
                10**6,
            ),
            growth("harden, a million assets against 100,000", harden, "g.harden({})", few, many),
            growth(
                "reliability rts24, 15,000 years against 1500",
                "g.reliability('rts24', years=2)",
                "g.reliability('rts24', years={}, workers=1)",
                1500,
                15_000,
            ),
        ]
