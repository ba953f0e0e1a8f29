"""The `ambulab` program: gathers the commands, and turns errors into messages and exit codes."""

import atexit
import gc
import logging
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from ambulab import ctrl_c, hidden_packages
from ambulab.terminal import note, say, write_any_name

_BAD_INPUT = 2
_FAULT = 1
_INTERRUPTED = 130
_OBJECTS_BEFORE_FIRST_COLLECTION = 500_000  # More than the simulator's libraries make as they load.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000

# Each command's function within `ambulab.commands`, in the order in which `--help` lists them.
_COMMANDS = {
    "run": "study.run:run",
    "demo": "study.run:demo",
    "init": "study.run:init",
    "import": "study.import_:import_",
    "status": "study.results:status",
    "report": "study.results:report",
    "explore": "study.explore:explore",
    "suggest": "study.suggest:suggest",
    "predict": "study.predict:predict",
    "ask": "study.ask_tell:ask",
    "tell": "study.ask_tell:tell",
    "simulate": "models.simulate:simulate",
    "replay": "models.replay:replay",
    "compare": "models.compare:compare",
    "locate": "models.locate:locate",
    "erlang": "models.erlang:erlang",
    "call-centre": "models.call_centre:call_centre",
    "fit-demand": "models.fit_demand:fit_demand",
    "fit-dispatch": "models.fit_dispatch:fit_dispatch",
    "reproduce": "study.reproduce:reproduce",
    "travel-times": "models.travel_times:travel_times",
}
# Looked up by name, so that reporting an error never imports a heavy package.
_INPUT_ERRORS = {"InputError", "SurrogateError", "StudyError", "HiddenPackageError"}


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"ambulab {version('ambulab')}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
) -> None:
    """Decide where ambulances should stand. Start with `ambulab demo`."""


def build_app(only: str = "") -> typer.Typer:
    """With the command of that name alone if there is one, which starts sooner."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(_global_options)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        command = pkgutil.resolve_name(f"ambulab.commands.{_COMMANDS[name]}")
        app.command(name, short_help=command.__doc__.partition("\n")[0])(command)
    return app


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


_NOTES = _NoteHandler()


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    note(f"Warning: {message}")


def _report(error: Exception) -> int:
    if _INPUT_ERRORS & {kind.__name__ for kind in type(error).__mro__}:
        note(f"Error: {error}")
        return _BAD_INPUT
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its rights and free space, and that no program has it open."
        note(f"Error: {where}{error.strerror or error}. {remedy}")
        return _BAD_INPUT
    note(f"Error: {type(error).__name__}: {error}\nRun again with --debug for the traceback.")
    return _FAULT


def _collect_garbage_less() -> None:
    """Libraries make many objects that last. Sifting them slows a short command's start and end."""
    gc.set_threshold(_OBJECTS_BEFORE_FIRST_COLLECTION)
    gc.callbacks.append(lambda *_: gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS))
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit. `--debug` may stand anywhere on the line."""
    if arguments is None:  # The process is ours alone.
        _collect_garbage_less()
        ctrl_c.watch()
    write_any_name()
    words = list(sys.argv[1:] if arguments is None else arguments)
    for package in ("ambulab", *hidden_packages.PACKAGES):
        logging.getLogger(package).setLevel(logging.INFO)
        logging.getLogger(package).addHandler(_NOTES)
    try:
        hidden_packages.check()
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            given = [word for word in words if word != "--debug"]
            build_app(*given[:1])(given, prog_name="ambulab")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except SystemExit as stop:
        sys.exit(_INTERRUPTED if stop.code and ctrl_c.pressed.is_set() else stop.code)
    except Exception as error:
        if "--debug" in words:
            raise
        sys.exit(_INTERRUPTED if ctrl_c.pressed.is_set() else _report(error))
