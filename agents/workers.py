"""One function over many tasks: in this process, on this machine's cores, or on a Dask cluster."""

import os
import pickle
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar

import cloudpickle

from uav_gym.envs.threads import usable_cores
from uav_gym.errors import InputError, missing_extra

Argument = TypeVar("Argument")
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 5
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}
# Unlike multiprocessing's workers, these never import the caller's script, so it needs no guard.
WORKER = (
    "import signal, sys; "
    "signal.signal(signal.SIGINT, signal.SIG_IGN); "  # Ctrl-C is for the parent, which stops them.
    "sys.path[:] = sys.argv[1:]; from agents.workers import _serve; _serve()"
)


def run_tasks(
    function: Callable[[Argument], Result],
    tasks: Iterable[Argument],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield `(index, function(task))` for each task as it finishes.

    An error in a task is raised here. That, Ctrl-C, or closing the generator kills the local
    workers at once, so a task must leave its files usable at every moment.

    Args:
        function: Lambdas, closures and functions of a script or notebook will do.
        workers: Local processes, of one thread each. By default one for each core. With 1, or a
            single task, the work is done in this process.
        scheduler: The address of a dask.distributed scheduler, in place of `workers`.
    """
    check_workers(workers, scheduler)
    todo = list(tasks)
    count = min(workers or usable_cores(), len(todo))
    if todo and (scheduler is not None or count > 1):
        try:
            packed = cloudpickle.dumps(function), [cloudpickle.dumps(task) for task in todo]
        except Exception as error:
            reason = f"The work cannot be sent to other processes ({error})"
            if scheduler is not None:
                raise InputError(f"{reason}: create that object inside the task.") from None
            warnings.warn(f"{reason}, so it runs in this one.", stacklevel=2)
        else:
            if scheduler is not None:
                return _on_cluster(*packed, scheduler)
            return _on_cores(*packed, count)
    return ((index, function(task)) for index, task in enumerate(todo))


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse what `run_tasks` would, for a caller that has set-up to do first."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers is {workers!r}: it should be a whole number, at least 1.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
        raise InputError(f"scheduler is {scheduler!r}: it should be an address, tcp://HOST:PORT.")
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or scheduler, not both: a cluster has its own workers.")


def _call(function: bytes, task: bytes) -> bytes:
    """In a worker: the pickled pair of the result and None, or of None and the error."""
    try:
        try:
            call, argument = pickle.loads(function), pickle.loads(task)
        except Exception as error:
            raise InputError(
                f"A worker could not load its work ({error!r}). Install the code that it needs "
                "where the workers run, or use one worker."
            ) from None
        return cloudpickle.dumps((call(argument), None))
    except Exception as error:
        trace = traceback.format_exc()
        if not isinstance(error, InputError):
            error.add_note(f"In a worker:\n{trace}")
        try:
            answer: bytes = cloudpickle.dumps((None, error))
            pickle.loads(answer)
        except Exception:
            answer = pickle.dumps((None, RuntimeError(f"In a worker:\n{trace}")))
        return answer


def _result(answer: bytes) -> Any:
    result, error = pickle.loads(answer)
    if error is not None:
        raise error
    return result


def _send(stream: IO[bytes] | None, message: bytes) -> None:
    assert stream is not None
    pickle.dump(message, stream)
    stream.flush()


def _serve() -> None:
    """A local worker: the function comes first on stdin, then tasks. Answers go to stdout."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a task prints must stay out of the answers.
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:  # The pipe closes however the parent ends, and this ends even a busy worker.
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    function = inbox.get()
    with suppress(BrokenPipeError):
        while True:
            _send(answers, _call(function, inbox.get()))


def _on_cores(
    function: bytes, tasks: list[bytes], count: int
) -> Generator[tuple[int, Any], None, None]:
    started: list[subprocess.Popen[bytes]] = []
    idle: SimpleQueue[tuple[subprocess.Popen[bytes], list[bytes]]] = SimpleQueue()

    def ask(task: bytes) -> Any:
        worker, unsent = idle.get()
        try:
            for message in (*unsent, task):
                _send(worker.stdin, message)
            assert worker.stdout is not None
            return pickle.load(worker.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ChildProcessError(
                f"A worker process ended with status {worker.wait()}. If memory ran out, use "
                "fewer workers."
            ) from None
        finally:
            idle.put((worker, []))

    threads = ThreadPoolExecutor(count)
    try:
        for _ in range(count):
            worker = subprocess.Popen(
                [sys.executable, "-u", "-c", WORKER, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | ONE_THREAD,
            )
            started.append(worker)
            idle.put((worker, [function]))
        futures = {threads.submit(ask, task): index for index, task in enumerate(tasks)}
        for future in as_completed(futures):
            yield futures.pop(future), _result(future.result())
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in started:
            worker.kill()
        threads.shutdown()
        for worker in started:
            with suppress(OSError), worker:  # Closes its pipes and waits for it.
                pass


def _on_cluster(
    function: bytes, tasks: list[bytes], address: str
) -> Generator[tuple[int, Any], None, None]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("cluster", "A scheduler") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn(f"The scheduler at {address} has no workers yet. Waiting.", stacklevel=2)
        # A task rather than scattered data, so that it is made again if its worker dies.
        shared = client.submit(bytes, function, pure=False)
        futures = {
            client.submit(_call, shared, task, pure=False): index
            for index, task in enumerate(tasks)
        }
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), _result(future.result())
        except (CancelledError, distributed.KilledWorker) as error:
            raise ConnectionError(f"The cluster at {address} dropped the work: {error}") from None
        except ModuleNotFoundError as error:
            raise InputError(f"A worker of the cluster lacks a package: {error}.") from None
