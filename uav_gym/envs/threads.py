"""Threads that share out a batch of jobs with their caller."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerThreads:
    """The calling thread and `threads` - 1 helpers, which start when first needed.

    Helpers sleep between batches, so they leave the cores to torch. A copy, or a forked process,
    starts helpers of its own.
    """

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool: ThreadPoolExecutor | None = None
        self._pid = os.getpid()

    def run(self, job: Callable[[int], None], indices: Iterable[int]) -> None:
        """Call `job` once for each index.

        An index belongs to one thread, whose cache may still hold its data. A thread that has done
        its own takes over from the others.

        If jobs fail, the others still run, and the error of the lowest index is raised. So what
        happens never depends on the number of threads.
        """
        queues: list[deque[int]] = [deque() for _ in range(self.threads)]
        for index in indices:
            queues[index % self.threads].append(index)
        errors: dict[int, Exception] = {}

        def work(own: int) -> None:
            for take in [queues[own].popleft, *(queue.pop for queue in queues)]:
                with suppress(IndexError):
                    while True:
                        index = take()
                        try:
                            job(index)
                        except Exception as error:
                            errors[index] = error

        needed = min(self.threads, sum(map(len, queues)))
        helpers = [self._helpers().submit(work, own) for own in range(1, needed)]
        try:
            work(0)
        finally:
            for queue in queues:  # After Ctrl-C, the helpers only finish the job in hand.
                queue.clear()
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        if errors:
            raise errors[min(errors)]

    def close(self) -> None:
        """End the helpers."""
        pool, self._pool = self._pool, None
        if pool is not None and self._pid == os.getpid():
            pool.shutdown()

    def _helpers(self) -> ThreadPoolExecutor:
        if self._pool is None or self._pid != os.getpid():
            self._pool = ThreadPoolExecutor(self.threads - 1, thread_name_prefix="uav-gym")
            self._pid = os.getpid()
        return self._pool

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerThreads, (self.threads,)
