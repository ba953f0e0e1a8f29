"""The explorer's routes."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse
from starlette.exceptions import HTTPException

from active_learning.errors import StudyError
from ambulab.explorer.assets import ASSETS, MEDIA_TYPES, PAGE
from ambulab.explorer.documents import (
    FleetRequest,
    SuggestRequest,
    confirmation,
    fleet_file,
    prediction,
)
from ambulab.explorer.guard import guard, refusal
from ambulab.explorer.map_data import Document
from ambulab.explorer.page_data import page_data
from ambulab.explorer.page_routes import page_routes
from simulator.errors import InputError
from studies.presentation.pages import render_page
from studies.questions.best_from_here import suggestion
from studies.questions.tried_fleet import TriedFleet
from studies.runs.run import Run
from surrogate.errors import SurrogateError


def create_app(run: Run, *, can_confirm: bool = True) -> FastAPI:
    """The page, and the four routes that scripts may use too. Nothing is written to the run."""
    title = run.region.name if run.region else run.objective.output
    data = page_data(run, can_confirm=can_confirm)
    page = render_page(PAGE / "explorer.html", title=title, data=data)
    alone = partial(_alone, threading.Lock())
    app = FastAPI(openapi_url=None)
    app.middleware("http")(guard)
    for kind in (InputError, SurrogateError, StudyError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _explain)

    @app.get("/")
    def index() -> HTMLResponse:
        return HTMLResponse(page)

    @app.get("/assets/{name:path}")
    def asset(name: str) -> FileResponse:
        if name not in ASSETS:
            raise HTTPException(404)
        return FileResponse(ASSETS[name], media_type=MEDIA_TYPES[ASSETS[name].suffix])

    @app.post("/api/predict")
    def predict(asked: FleetRequest) -> Document:
        return prediction(TriedFleet(run, asked.fleet, asked.at))

    @app.post("/api/confirm")
    def confirm(asked: FleetRequest) -> Document:
        tried = TriedFleet(run, asked.fleet, asked.at)
        with alone():
            return confirmation(run, *tried.confirm())

    @app.post("/api/suggest")
    def suggest(asked: SuggestRequest) -> Document:
        with alone():
            best, _ = suggestion(
                TriedFleet(run, asked.fleet, asked.at), asked.closed, asked.max_moves
            )
        return {"fleet": best.fleet, "at": best.at}

    @app.post("/api/download")
    def download(asked: FleetRequest) -> Response:
        return fleet_file(TriedFleet(run, asked.fleet, asked.at))

    app.include_router(page_routes(run, alone))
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
