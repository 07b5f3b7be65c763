"""A child Python that takes jobs through a pipe, and can be killed at any moment.

`multiprocessing` would import the user's script again, which fails in notebooks and in scripts
without a `__main__` guard. Only our own two processes ever read these pickles.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

Send = Callable[[str, Any], None]
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from {module} import serve; serve()"
)
_KEPT_LINES, _LONGEST_LINE = 5, 400
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def python_executable() -> str:
    """The Python for a child. Inside QGIS or ArcGIS, `sys.executable` is that program."""
    if Path(sys.executable or "").name.lower().startswith(("python", "pypy")):
        return sys.executable
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    names = "python.exe", "Scripts/python.exe", f"bin/{versioned}", "bin/python3"
    homes = sys.exec_prefix, sys.base_exec_prefix
    places = [Path(home, name) for home in homes for name in names]
    places += [Path(sys.executable).parent / name for name in (f"bin/{versioned}", versioned)]
    # If there is none, starting the child fails with this name.
    return next((str(place) for place in places if place.is_file()), versioned)


class Child:
    """Runs `serve()` of a module. Its death arrives as the message ("died", exit code)."""

    def __init__(self, module: str, log: IO[bytes] | None = None) -> None:
        self._owner = os.getpid()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.process: Any = subprocess.Popen(
            [python_executable(), "-u", "-c", _BOOT.format(module=module), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log or subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._errors: deque[bytes] = deque(maxlen=_KEPT_LINES)
        self._error_reader = threading.Thread(target=self._keep_errors, daemon=True)
        self._error_reader.start()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def usable(self) -> bool:
        """Alive, and not inherited through a fork."""
        return self._owner == os.getpid() and self.process.poll() is None

    def submit(self, job: object) -> None:
        def write() -> None:  # a large job would block the caller past its deadline
            with contextlib.suppress(OSError, ValueError):
                pickle.dump(job, self.process.stdin, pickle.HIGHEST_PROTOCOL)
                self.process.stdin.flush()

        threading.Thread(target=write, daemon=True).start()

    def receive(self, seconds: float) -> tuple[str, Any]:
        """The next message, or ("nothing", None) after the wait."""
        try:
            return self._messages.get(timeout=seconds)
        except queue.Empty:
            return "nothing", None

    def last_errors(self) -> str:
        """After its death: the last lines that it printed, unless they went to a `log`."""
        self._error_reader.join(1)
        return " | ".join(line.decode(errors="replace").strip() for line in list(self._errors))

    def close(self) -> None:
        if self._owner == os.getpid():
            self.process.kill()
            self.process.wait()
            with contextlib.suppress(OSError):
                self.process.stdin.close()

    def _keep_errors(self) -> None:
        if self.process.stderr is not None:
            with contextlib.suppress(OSError, ValueError), self.process.stderr as stream:
                for line in iter(lambda: stream.readline(_LONGEST_LINE), b""):
                    if line.strip():
                        self._errors.append(line)

    def _listen(self) -> None:
        with contextlib.suppress(Exception), self.process.stdout as answers:
            while True:
                self._messages.put(pickle.load(answers))
        self._messages.put(("died", self.process.wait()))


Kind = TypeVar("Kind", bound=Child)


class Pool(Generic[Kind]):
    """Children that wait for their next job, since starting one takes about a second."""

    def __init__(self, start: Callable[[], Kind]) -> None:
        self._start, self._idle, self._lock = start, list[Kind](), threading.Lock()

    def take(self, fresh: bool = False) -> Kind:
        """Return an idle child, or else a new one. A `fresh` one takes the place of an idle one."""
        with self._lock:
            while self._idle:
                if (child := self._idle.pop()).usable and not fresh:
                    return child
                child.close()
                if fresh:
                    break
        return self._start()

    def release(self, child: Kind, is_reusable: bool) -> None:
        if is_reusable:
            with self._lock:
                self._idle.append(child)
        else:
            child.close()

    def fill(self, count: int, prepare: Callable[[Kind], object] = lambda _: None) -> None:
        """Start children until so many are idle."""
        with self._lock:
            started = [self._start() for _ in range(count - len(self._idle))]
            for child in started:
                prepare(child)
            self._idle += started

    def close(self) -> None:
        """End the idle children. The pool starts new ones if it is used again."""
        with self._lock:
            while self._idle:
                self._idle.pop().close()


def connect() -> tuple[Iterator[Any], Send]:
    """The child's side: its jobs, and a way to answer. It ends when its parent does."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a library prints must not get into the pipe
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    lock = threading.Lock()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    def send(kind: str, content: Any) -> None:
        with lock:
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    return iter(jobs.get, None), send
