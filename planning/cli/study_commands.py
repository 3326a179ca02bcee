"""The commands that take a study. Each hands its arguments to the function of the same name."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from gridbrace.cli import options as o
from gridbrace.cli.call import call

app = Typer()


@app.command()
def harden(
    study: o.Study,
    budget: Annotated[float | None, Option(help="In place of the study's budget.")] = None,
    wind: o.Wind = None,
    model: o.Model = None,
    front: Annotated[
        bool | None, Option("--front", help="Also trade investment against mean and tail cost.")
    ] = None,
    storms: o.Storms = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Find the best hardening plan within the budget."""
    call("harden", locals())


@app.command()
def sweep(
    study: o.Study,
    budgets: Annotated[str | None, Option(help="Such as 0,5e4,1e5.", metavar="LIST")] = None,
    winds: Annotated[str | None, Option(help="In m/s, such as 20,30,40.", metavar="LIST")] = None,
    model: o.Model = None,
    storms: o.Storms = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Find a plan for every budget and wind speed."""
    call("sweep", locals())


@app.command()
def assess(
    study: o.Study,
    plan: Annotated[Path | None, Option(help="A plan.csv to apply.", metavar="FILE")] = None,
    failed: Annotated[
        str | None, Option(help="Replay the storm that fails these branches.", metavar="IDS")
    ] = None,
    wind: o.Wind = None,
    model: o.Model = None,
    storms: o.Storms = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Measure the network as it is, or under a plan."""
    call("assess", locals())


@app.command()
def compare(
    study: o.Study,
    wind: o.Wind = None,
    model: o.Model = None,
    storms: o.Storms = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Rank the study's alternatives on the same storms."""
    call("compare", locals())
