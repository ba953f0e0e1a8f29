"""The explorer's routes."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse
from starlette.exceptions import HTTPException

from active_learning.errors import StudyError
from ambulab.explorer.documents import Document, FleetRequest, SuggestRequest, comparison, page_data
from ambulab.explorer.guard import guard, refusal
from ambulab.explorer.what_if import WhatIf
from simulator.errors import InputError
from simulator.files.tables import write_table
from simulator.regions.fleet_files import write_fleet
from studies import presentation
from studies.definition.crews.rosters import has_duties
from studies.presentation.pages import render_page
from studies.runs.run import Run
from surrogate.errors import SurrogateError

_PAGE = Path(__file__).with_name("page")
_ASSETS = {
    path.name: path
    for path in (*_PAGE.iterdir(), Path(presentation.__file__).with_name("base.css"))
}
# Spelt out, as Windows' registry often has the wrong type for .js, and modules need the right one.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}


def create_app(run: Run, *, can_confirm: bool = True) -> FastAPI:
    """The page and its four questions. Nothing is ever written to the run."""
    title = run.region.name if run.region else run.objective.output
    data = page_data(run, can_confirm=can_confirm)
    page = render_page(_PAGE / "explorer.html", title=title, data=data)
    slow_work = threading.Lock()
    app = FastAPI(openapi_url=None)
    app.middleware("http")(guard)
    for kind in (InputError, SurrogateError, StudyError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _explain)

    @app.get("/")
    def index() -> HTMLResponse:
        return HTMLResponse(page)

    @app.get("/assets/{name}")
    def asset(name: str) -> FileResponse:
        if name not in _ASSETS or _ASSETS[name].suffix not in _MEDIA_TYPES:
            raise HTTPException(404)
        return FileResponse(_ASSETS[name], media_type=_MEDIA_TYPES[_ASSETS[name].suffix])

    @app.post("/api/predict")
    def predict(asked: FleetRequest) -> Document:
        what_if = WhatIf(run, asked.fleet, asked.at)
        return comparison(what_if, what_if.predict(), simulated=False)

    @app.post("/api/confirm")
    def confirm(asked: FleetRequest) -> Document:
        what_if = WhatIf(run, asked.fleet, asked.at)
        with _alone(slow_work):
            return comparison(what_if, what_if.confirm(), simulated=True)

    @app.post("/api/suggest")
    def suggest(asked: SuggestRequest) -> Document:
        with _alone(slow_work):
            best = WhatIf(run, asked.fleet, asked.at).suggest(asked.closed, asked.max_moves)
        return {"fleet": best.fleet, "at": best.at}

    @app.post("/api/download")
    def download(asked: FleetRequest) -> Response:
        return Response(_fleet_file(WhatIf(run, asked.fleet, asked.at)), media_type="text/csv")

    return app


@contextmanager
def _alone(lock: threading.Lock) -> Iterator[None]:
    """Slow requests are refused rather than queued, so that they cannot pile up."""
    if not lock.acquire(blocking=False):
        raise HTTPException(429, "Another search or simulation is under way. Try again after it.")
    try:
        yield
    finally:
        lock.release()


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return refusal(422, f"{'.'.join(map(str, first['loc']))}: {first['msg']}.")
    return refusal(422, str(error))


def _fleet_file(what_if: WhatIf) -> bytes:
    """As `predict` reads it. Parameters that are choices need the layout with one row."""
    space = what_if.run.space
    chosen = {name: value for name, value in what_if.shown.items() if name not in space.conditions}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fleet.csv"
        if chosen:
            write_table(
                path, pd.DataFrame([dict.fromkeys(space.sites, 0) | what_if.fleet | chosen])
            )
        else:
            write_fleet(path, what_if.crews if has_duties(space) else what_if.fleet)
        return path.read_bytes()
