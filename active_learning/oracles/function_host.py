"""The script that runs a user's function in a process of its own.

It imports only the standard library, so that every other name is free for the user's modules.
Each request and each reply is a line of JSON. The first request says what to load.
"""

import importlib
import json
import os
import sys
import traceback
import types
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any


def _load(
    folder: str, module: str, name: str, source: str | None, path: list[str], cwd: str
) -> Callable[..., Any]:
    """The study's folder goes before all but the standard library."""
    standard = [p for p in sys.path if p.startswith(sys.base_prefix) and "-packages" not in p]
    file = Path(folder, module)
    own = [folder] if source is None else [folder, str(file.parent)]
    sys.path[:] = dict.fromkeys([*standard, *own, *path, *sys.path])
    if Path(cwd).is_dir():  # A cluster's node may not have it.
        os.chdir(cwd)
    if source is None:
        loaded = importlib.import_module(module)
    else:
        is_taken = file.stem in sys.stdlib_module_names or file.stem in sys.modules
        loaded = types.ModuleType(f"oracle_{file.stem}" if is_taken else file.stem)
        loaded.__file__ = str(file)
        sys.modules[loaded.__name__] = loaded  # dataclasses and pickle look their module up there
        exec(compile(source.encode("latin-1"), file, "exec"), vars(loaded))
    function: Callable[..., Any] = attrgetter(name)(loaded)
    if not callable(function):
        raise TypeError(f"{name} is not a function")
    return function


def _unboxed(value: Any) -> Any:
    """What a list or an array of one holds. R and Matlab put every number in such a box."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple) and len(value) == 1:
        return _unboxed(value[0])
    return value


def _number(value: Any) -> float | str:
    """Anything but a number is kept as text, to be quoted if the study needs that output."""
    alone = _unboxed(value)
    try:
        return alone if isinstance(alone, float) else float(alone)
    except (TypeError, ValueError, OverflowError):
        text = str(alone)
        return text if len(text) <= 200 else f"{text[:200]}..."


def numbers(result: Any) -> dict[str, float | str] | str:
    """The outputs by name, from a mapping or a pandas row, or else what is wrong with them."""
    named = result if hasattr(result, "items") else _unboxed(result)
    if not hasattr(named, "items"):
        return f'it gave {result!r:.200}. Give outputs by name, as in {{"cost": 1.5}}.'
    return {str(name): _number(value) for name, value in named.items()}


def describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename != __file__ and frame.filename[:1] != "<"]
    where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


def _serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The function may read and print as it likes, without getting between us and the study.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    function = None
    for line in requests:
        request = json.loads(line)
        reply: dict[str, Any] | str
        try:
            if function is None:
                function, reply = _load(**request), {}
            else:
                reply = numbers(function(request["point"], request["seed"]))
        except (Exception, SystemExit) as error:
            reply = describe(error)
        sys.stderr.flush()
        replies.write(json.dumps(reply).encode() + b"\n")
        replies.flush()


if __name__ == "__main__":
    _serve()
