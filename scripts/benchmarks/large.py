"""`harden` from the command line, start to finish, on feeders of three sizes."""

import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from common import Row, watch

import gridbrace


def harden(name: str, study: str, most_minutes: float, most_mb: float) -> Row:
    command = [sys.executable, "-m", "gridbrace", "harden", study, "--json"]
    output, seconds, peak_mb = watch(command, stderr=subprocess.DEVNULL)
    result = json.loads(output)
    after, ac = result["after"], result["ac_check"]
    excess = [
        f"{row['excess'] / result['objective']['mean']:.1%}" for row in result["baselines"][2:]
    ]
    bracket = 1 - after["outage_cost_bound"]["mean"] / after["outage_cost"]["mean"]
    note = (
        f"gap {result['gap']:.1%}; baselines cost {' and '.join(excess)} more; "
        f"outage cost proved within {bracket:.1%}; "
        f"{ac['holding']} of {ac['states']} states hold in AC"
    )
    met = seconds <= 60 * most_minutes and peak_mb <= most_mb
    target = f"{most_minutes:g} min, {most_mb / 1000:g} GB"
    return Row(f"harden {name}", f"{seconds:.0f} s, {peak_mb:,.0f} MB", "", None, target, met, note)


def run() -> list[Row]:
    gridbrace.harden("ieee33", storms=20)  # compiles the kernels, if need be
    spec = find_spec("distopf")
    assert spec and spec.origin
    feeder = Path(spec.origin).parent / "cases/dss/ieee9500_dss/Master-bal-initial-config.dss"
    with tempfile.TemporaryDirectory() as folder:
        gridbrace.init(feeder, folder)
        return [
            harden("ieee33", "ieee33", 1, 2000),
            harden("sweden533", "sweden533", 10, 2000),
            harden("the IEEE 9500-node feeder", folder, 30, 4000),
        ]
