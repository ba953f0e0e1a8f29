"""Keeps other web sites, which the user's browser may have open, away from the explorer."""

import re
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import JSONResponse

MOST_BYTES = 256_000

# Any port, as a tunnel may change it. A site that points its own name at 127.0.0.1 fails here.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def refusal(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status)


async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    response = _refuse(request) or await answer(request)
    response.headers.update(_HEADERS)
    return response


def _refuse(request: Request) -> Response | None:
    headers = request.headers
    host = headers.get("host", "").lower()
    if not _LOOPBACK.fullmatch(host):
        return refusal(403, "The explorer answers only as 127.0.0.1 or localhost.")
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        return refusal(403, "The explorer answers only its own page.")
    if request.method != "POST":
        return None
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        return refusal(415, "Send JSON, with Content-Type: application/json.")
    length = headers.get("content-length", "")
    if "transfer-encoding" in headers or not re.fullmatch("[0-9]{1,18}", length):
        return refusal(411, "Send the request in one piece, with a Content-Length.")
    if int(length) > MOST_BYTES:
        return refusal(413, f"The request has {length} bytes. Send at most {MOST_BYTES}.")
    return None
