"""What every benchmark reports."""

from typing import NamedTuple


class Row(NamedTuple):
    """One line of the benchmark's table."""

    work: str
    ours: str
    theirs: str
    ratio: float | None
    target: str
    met: bool | None  # None where there is no target
    note: str
