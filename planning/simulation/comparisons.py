"""The further tables that a study's `[compare]` section can ask for."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridbrace.hazard.replay import replayed
from gridbrace.indices.registry import NOT_RANKED
from gridbrace.indices.summary import interval_columns
from gridbrace.inputs.names import as_id, locate_branches
from gridbrace.inputs.schema import R3
from gridbrace.inputs.study import Study
from gridbrace.models.network import Id, Network
from gridbrace.running.run import Run
from gridbrace.simulation.assessment import assess_cases, at_winds
from gridbrace.simulation.r3 import R3Result, R3Settings, r3
from gridbrace.simulation.sampling import Case, sample


def scenarios_table(case: Case, run: Run, label: str) -> pd.DataFrame:
    """Each index (rows) in each of the study's named storms (columns)."""
    study, cases = case.study, {}
    for name, failed in study.settings.compare.scenarios.items():
        where = study.where("compare", "scenarios", name)
        branches = locate_branches(study.network, failed, where)
        cases[name] = replace(case, replay=replayed(study, case.exposure, branches, where))
    samples = assess_cases(cases, 1, run, label).samples if cases else {}
    columns = {
        name: {key: own[key][0] for key in own if own[key].ndim == 1 and key not in NOT_RANKED}
        for name, own in samples.items()
    }
    return pd.DataFrame(columns).rename_axis("index").reset_index()


def by_wind_table(
    cases: dict[str, Case], speeds: list[float], storms: int, run: Run
) -> pd.DataFrame:
    """Each case's energy not supplied and outage cost at each fixed speed."""
    samples = iter(sample(at_winds(cases, speeds), storms, ["costs"], run, "Varying the wind"))
    rows = [
        {"case": name, "wind_mps": speed, "index": index, **interval_columns(own[index])}
        for name in cases
        for speed, own in zip(speeds, samples, strict=False)
        for index in ("ens_mwh", "outage_cost")
    ]
    return pd.DataFrame(rows)


def r3_of(study: Study, studies: dict[str, Study], settings: R3, run: Run) -> R3Result:
    """Reliability, robustness and resilience of each alternative's network."""
    rates: dict[bool, dict[Id, tuple[float, float]]] = {True: {}, False: {}}
    for new in (new for own in studies.values() for new in own.settings.additions):
        if new.failures_per_year is not None and new.repair_hours is not None:
            rates[new.bus is None][as_id(new.label)] = new.failures_per_year, new.repair_hours
    tables = ("generator_rates", "branch_rates", "load_profile")
    given = settings.model_dump()
    given |= {name: given[name] and study.path(given[name]) for name in tables}
    folder = Path(study.network.name)
    options = R3Settings(
        **given,
        folder=folder if folder.is_dir() else None,
        new_branch_rates=rates[True],
        new_generator_rates=rates[False],
    )
    found = r3(
        {name: _as_built(own) for name, own in studies.items()}, options, run, study.settings.seed
    )
    shown = ["case", "eens_mwh", "eens_mwh_difference", "eens_mwh_within_noise", "satisfied_demand"]
    shown += ["satisfied_demand_within_noise", "recovery_ens_mwh"]
    return found._replace(tables=found.tables | {"r3_summary": found.tables["r3"][shown]})


def _as_built(study: Study) -> Network:
    return study.changed(candidates=[]).network
