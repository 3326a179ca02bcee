"""What every benchmark reports, and how it measures."""

import contextlib
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from time import perf_counter, sleep
from typing import Any, NamedTuple, TypeVar

import psutil

T = TypeVar("T")


class Row(NamedTuple):
    """One line of the benchmark's table."""

    work: str
    ours: str
    theirs: str
    ratio: float | None
    target: str
    met: bool | None  # None where there is no target
    note: str


def timed(work: Callable[..., T], *arguments: Any, **options: Any) -> tuple[T, float]:
    start = perf_counter()
    return work(*arguments, **options), perf_counter() - start


def watch(command: Sequence[Any], **options: Any) -> tuple[str, float, float]:
    """Run a program. Returns its output, its seconds, and the peak MB of it and its children."""
    start, peak = perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, **options)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return output.read(), perf_counter() - start, peak / 1e6
