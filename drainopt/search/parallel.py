"""Independent jobs on several cores."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")
_MOST_WORKERS = 60  # Windows allows no more


def in_parallel(work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None) -> Iterator[Result]:
    """The result of each job, as it finishes. With one worker or one job, no process is started."""
    workers = min(workers or os.cpu_count() or 1, len(jobs), _MOST_WORKERS)
    if workers <= 1:
        yield from map(work, jobs)
        return
    # On Ctrl-C a worker ends at once and in silence, and the parent reports it.
    pool = ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_DFL))
    try:
        for future in as_completed([pool.submit(work, job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
