"""Turn a signal into a request to stop, so that the best answer so far is not lost."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

_HANG_UP = getattr(signal, "SIGHUP", None)  # Windows has none
ENDING_SIGNALS = tuple(filter(None, (signal.SIGINT, signal.SIGTERM, _HANG_UP)))


@contextlib.contextmanager
def stopping_on(signals: tuple[signal.Signals, ...], stop: threading.Event) -> Iterator[None]:
    """The first signal sets `stop`; a second raises KeyboardInterrupt.

    A terminal that closes may send its hang-up twice, so that one never raises.
    """

    def handle(number: int, frame: FrameType | None) -> None:
        if stop.is_set() and number != _HANG_UP:
            raise KeyboardInterrupt
        stop.set()

    usual = (signal.default_int_handler, signal.SIG_DFL)
    in_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in signals if in_main and signal.getsignal(number) in usual]
    earlier = [signal.signal(number, handle) for number in ours]
    try:
        yield
    finally:
        for number, handler in zip(ours, earlier, strict=True):
            signal.signal(number, handler)
