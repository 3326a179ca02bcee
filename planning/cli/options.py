"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Network = Annotated[str, Argument(help="A network file, a folder of tables, or a bundled name.")]
Study = Annotated[str, Argument(help="A study file, its folder, or a bundled name.")]

Model = Annotated[str | None, Option(help="radial, dc or connectivity.", metavar="M")]
Failed = Annotated[str, Option(help="Failed branches, such as 6,14.", metavar="IDS")]
Critical = Annotated[str, Option(help="Critical buses, such as 2,7.", metavar="IDS")]
CriticalWeight = Annotated[float, Option(help="What a critical bus weighs; others weigh 1.")]
NodeLimit = Annotated[int | None, Option(help="Stop a MILP after this many nodes.")]
Wind = Annotated[
    str | None, Option(help="A fixed speed in place of the hazard: m/s, or 100mph.", metavar="MPS")
]
Storms = Annotated[int | None, Option(help="How many storms to sample or to search on.")]
Seed = Annotated[int | None, Option(help="One seed gives one result.")]

_RUNNING = "Running"
Json = Annotated[
    bool, Option("--json", help="Print one JSON object and nothing else.", rich_help_panel=_RUNNING)
]
Out = Annotated[
    Path | None,
    Option(
        help="Write result.json, CSV tables and report.html here.",
        metavar="FOLDER",
        rich_help_panel=_RUNNING,
    ),
]
Workers = Annotated[
    int | None, Option(help="Local cores to use; all by default.", rich_help_panel=_RUNNING)
]
Scheduler = Annotated[
    str | None,
    Option(help="A Dask scheduler to run on.", metavar="ADDRESS", rich_help_panel=_RUNNING),
]
Resume = Annotated[
    bool, Option("--resume", help="Go on from the checkpoint in --out.", rich_help_panel=_RUNNING)
]
