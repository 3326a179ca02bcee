"""Spread independent jobs over local processes or a Dask cluster."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any

from loky import ProcessPoolExecutor, cpu_count

from gridbrace.errors import InputError

Job = Callable[[Any, Any], Any]
"""A module-level function of (what all items share, one item)."""

CONNECT_SECONDS = 5
WORKER_SECONDS = 30

_shared_in_process: Any = None


class Workers:
    """`count` local cores (all, by default), or the workers of a Dask scheduler."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"--workers is {count}. Give 1 or more.")
        self.count = count or cpu_count()
        self._client = _connect(scheduler) if scheduler else None

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def map(self, job: Job, shared: Any, items: list[Any], processes: bool) -> Generator[Any]:
        """Yield `job(shared, item)` in order. Starting processes takes a second or two."""
        if self._client is not None:
            yield from self._on_cluster(job, shared, items)
        elif processes and self.count > 1 and len(items) > 1:
            yield from self._on_processes(job, shared, items)
        else:
            yield from (job(shared, item) for item in items)

    def _on_processes(self, job: Job, shared: Any, items: list[Any]) -> Generator[Any]:
        count = min(self.count, len(items))
        pool = ProcessPoolExecutor(count, initializer=_start_process, initargs=(shared,))
        futures, left = (pool.submit(_in_process, job, item) for item in items), len(items)
        try:
            for result in _in_order(futures, 2 * count):
                left -= 1
                yield result
        finally:
            pool.shutdown(kill_workers=left > 0)

    def _on_cluster(self, job: Job, shared: Any, items: list[Any]) -> Generator[Any]:
        import cloudpickle

        client: Any = self._client
        # A task, not scattered data: the scheduler can make it again if its worker dies.
        common = client.submit(bytes, cloudpickle.dumps(shared), pure=False)
        futures = (client.submit(_on_worker, job, common, item, pure=False) for item in items)
        yield from _in_order(futures, 2 * max(1, sum(client.nthreads().values())))


def _in_order(futures: Iterable[Any], ahead: int) -> Generator[Any]:
    """Keep only a few jobs in flight, so that memory is flat and stopping early wastes little."""
    waiting = iter(futures)
    running = deque(islice(waiting, ahead))
    while running:
        result = running.popleft().result()
        running.extend(islice(waiting, 1))
        yield result


def _start_process(shared: Any) -> None:
    import os
    import signal
    import threading
    import time

    def follow_parent(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    global _shared_in_process
    _shared_in_process = shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=follow_parent, args=(os.getppid(),), daemon=True).start()


def _in_process(job: Job, item: Any) -> Any:
    return job(_shared_in_process, item)


def _on_worker(job: Job, shared: bytes, item: Any) -> Any:
    """Each task gets its own copy of what our client sent: a solver cannot serve two threads."""
    import cloudpickle

    return job(cloudpickle.loads(shared), item)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In your clone of Gridbrace run: pip install '.[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answered at {scheduler} within {CONNECT_SECONDS} s. Start one with "
            "`dask scheduler`, check the address (tcp://HOST:PORT), or leave out --scheduler."
        ) from None
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The scheduler at {scheduler} has no workers. Start one: dask worker {scheduler}"
        ) from None
    return client
