"""A way into code that doesn't return. It takes a signal, which only the main thread gets."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator


def is_alarm_free() -> bool:
    return sys.platform != "win32" and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL


@contextlib.contextmanager
def alarm(seconds: float | None, ring: Callable[..., None], every: float = 1.0) -> Iterator[None]:
    """Call `ring` from within the block after so many `seconds`, and then again and again."""
    if (
        sys.platform == "win32"
        or not seconds
        or threading.current_thread() != threading.main_thread()
    ):
        yield
        return
    handler = signal.signal(signal.SIGALRM, ring)
    timer = signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8), every)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
