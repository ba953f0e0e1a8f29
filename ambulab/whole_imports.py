"""Holding Ctrl-C back while we import a module, since a half-loaded library stays broken.

We load torch, Ray, pandas and the like at first use, just when a notebook's user may press Stop.
The program's own imports, and a program with its own handler of Ctrl-C, are left alone.
"""

import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import FrameType, ModuleType

from ambulab.hidden_packages import PACKAGES


def install() -> None:
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder())


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
        if not _can_hold() or not any(map(_is_ours, frames)):
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec and type(spec.loader) is SourceFileLoader:
            spec.loader = _HoldingLoader(name, spec.loader.path)
        return spec


class _HoldingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        if not _can_hold():
            return super().exec_module(module)
        pressed = False

        def hold(*_: object) -> None:
            nonlocal pressed
            if pressed:
                pressed = False
                raise KeyboardInterrupt(
                    "A library was stopped while it loaded. Restart Python, or the notebook's "
                    "kernel, before you use ambulab again."
                )
            pressed = True

        signal.signal(signal.SIGINT, hold)
        try:
            return super().exec_module(module)
        finally:
            if signal.getsignal(signal.SIGINT) is hold:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            if pressed:
                # Raised from here, the interrupt would make Python forget the finished module.
                sys.setprofile(_interrupt_once_imported)


def _interrupt_once_imported(frame: FrameType, event: str, _: object) -> None:
    if event == "return" and frame.f_code.co_name == "_find_and_load":
        raise KeyboardInterrupt  # This also removes the profile function.


def _can_hold() -> bool:
    """False also within an import that is held already."""
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return is_usual and threading.current_thread() is threading.main_thread()


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] in ("ambulab", *PACKAGES)
