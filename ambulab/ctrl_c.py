"""Remembering Ctrl-C, because its KeyboardInterrupt does not always arrive.

Python turns it into another error if it strikes while a class is being made, and drops it in a
finaliser. Both are likely while a large library loads, as torch does in the middle of a run.
"""

import signal
import sys
import threading

pressed = threading.Event()


def watch() -> None:
    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = _report_unless_ctrl_c


def stop_if_pressed() -> None:
    if pressed.is_set():
        raise KeyboardInterrupt


def _report_unless_ctrl_c(dropped: "sys.UnraisableHookArgs") -> None:
    if dropped.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(dropped)
