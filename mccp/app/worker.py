"""The process that solves, so that the page stays alive and a crash is only a message."""

import logging
import queue
import threading
import traceback
from typing import Any, NamedTuple

import mccp
from mccp.app.fields import as_field
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.mentions import options_worded
from mccp.runtime.child import Child, Send, connect

_FIRST_PARTS = "annealing", "bounds"  # most first solves need no more
_PLAN_SECONDS = 0.1  # between two plans that are sent


class Job(NamedTuple):
    instance: Instance
    seconds: float
    start: Ints | None = None
    is_watched: bool = True  # else its plans are not sent, and only its result counts


class Worker:
    """The server's end. It sends ("plan", assignment), ("result", result) or ("failed", why)."""

    def __init__(self) -> None:
        self.preparing = "Starting the solver"
        self.is_busy = False
        self._child = Child(__name__)

    def submit(self, job: Job) -> None:
        if self.is_busy or not self._child.usable:
            self.restart()
        self.is_busy = True
        self._child.submit(job)

    def stop(self) -> None:
        self._child.submit("stop")

    def restart(self) -> None:
        self._child.close()
        self._child, self.is_busy = Child(__name__), False

    def close(self) -> None:
        self._child.close()

    def news(self) -> list[tuple[str, Any]]:
        found = []
        while (message := self._child.receive(0))[0] != "nothing":
            kind, content = message
            if kind == "preparing":
                self.preparing = content
            elif kind == "died":
                cause = f"The solver's process ended with code {content}."
                if self.is_busy:
                    found.append(("failed", f"{cause} The last plan is kept."))
                self.preparing, self.is_busy = "", False
            else:
                found.append(message)
                self.is_busy = kind == "plan"
        return found


def serve() -> None:
    messages, send = connect()
    jobs: queue.SimpleQueue[tuple[Job, threading.Event]] = queue.SimpleQueue()

    def listen() -> None:
        stop = threading.Event()
        for message in messages:
            if isinstance(message, Job):
                jobs.put((message, stop := threading.Event()))
            else:
                stop.set()

    threading.Thread(target=listen, daemon=True).start()
    _prepare(send)
    while True:
        try:
            with options_worded(as_field):
                send("result", _solve(*jobs.get(), send))
        except InputError as error:
            send("failed", str(error))
        except Exception as error:
            traceback.print_exc()
            send("failed", f"The solve failed ({type(error).__name__}: {error}).")


def _solve(job: Job, stop: threading.Event, send: Send) -> mccp.Result:
    latest: list[Ints] = []
    ended = threading.Event()

    def forward() -> None:
        while not ended.wait(_PLAN_SECONDS):
            if count := len(latest):
                send("plan", latest[count - 1])
                del latest[:count]

    sender = threading.Thread(target=forward, daemon=True)
    sender.start()
    try:
        return mccp.solve(
            job.instance, time_limit=job.seconds, warm_start=job.start, stop=stop,
            on_solution=(lambda found: latest.append(found.assignment)) if job.is_watched else None,
        )  # fmt: skip
    finally:
        ended.set()
        sender.join()


class _Telling(logging.Handler):
    def __init__(self, tell: Any) -> None:
        super().__init__()
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell()


def _prepare(send: Send) -> None:
    """Compile what a first solve needs, and load it. The rest is compiled meanwhile."""
    from mccp.io.generators import tight_instance
    from mccp.methods.compilation.parts import PARTS, compile_parts, is_compiled

    def tell() -> None:
        if (done := sum(map(is_compiled, PARTS))) < len(PARTS):
            send("preparing", f"Compiling, once only: {done} of {len(PARTS)} parts")

    def compile_the_rest() -> None:
        compile_parts(PARTS, threading.Event())
        send("preparing", "")

    logging.getLogger("mccp").addHandler(_Telling(tell))
    compile_parts(_FIRST_PARTS, threading.Event())
    mccp.solve(tight_instance(24, 8, 0.7), max_iterations=300, threads=1)
    threading.Thread(target=compile_the_rest, daemon=True).start()
