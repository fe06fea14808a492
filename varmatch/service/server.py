"""Serves the routes under uvicorn. This is the one place where errors become responses."""

import gc
import logging
import os
import socket
from collections.abc import Callable, Sequence
from typing import Any

import uvicorn
from fastapi import Depends, FastAPI, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from strata.errors import Code, InputError
from varmatch.history import Store
from varmatch.history.client import API, is_loopback
from varmatch.history.database import StoreUnavailableError
from varmatch.history.runs import NotStoredError
from varmatch.service import dashboard, metric_routes, run_routes, variant_routes
from varmatch.service.guard import Guard, Policy
from varmatch.service.parameters import refuse_repeats
from varmatch.service.replies import Problem, problem
from varmatch.version import __version__

_SHUTDOWN_SECONDS = 10
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # A genome's errors are many lists, and none is in a cycle.
_PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": meaning}
    for status, meaning in {
        400: "The Host header or the body is malformed",
        401: "The token is missing or wrong",
        403: "The service or the token only reads",
        404: "There is no such run, stratum or variant, or the run has no such part",
        413: "The upload is too large",
        422: "A parameter or a file is not valid",
        503: "The store cannot be used",
    }.items()
}


def serve(
    store_url: str | None,
    host: str,
    port: int,
    *,
    token: str | None,
    private: bool,
    max_upload: int,
    on_ready: Callable[[str], None],
    read_tokens: Sequence[str] = (),
) -> None:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError) as error:
        cause = f"there is no host {host!r}"
        raise Code.NOT_FOUND.error(cause, "Give --host an address") from error
    policy = policy_for(str(address[0]), token, private, max_upload, read_tokens)
    with Store(store_url) as store, _listen(family, address) as listener:
        config = uvicorn.Config(
            create_app(store, policy),
            log_level="warning",
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        gc.freeze()  # Or now and then a request would wait while every module is traversed.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        shown = f"[{address[0]}]" if family == socket.AF_INET6 else address[0]
        on_ready(f"http://{shown}:{listener.getsockname()[1]}/")
        uvicorn.Server(config).run([listener])


def policy_for(
    address: str, token: str | None, private: bool, max_upload: int, read_tokens: Sequence[str] = ()
) -> Policy:
    """It goes by the address that is bound, whatever name led there."""
    return Policy(token, private or not is_loopback(address), max_upload, read_tokens)


def _listen(family: socket.AddressFamily, address: tuple[object, ...]) -> socket.socket:
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        cause = f"cannot listen on port {address[1]} of {address[0]}: {error.strerror}"
        raise Code.UNAVAILABLE.error(cause, "Choose another with --host or --port") from error
    # asyncio does this only for its own sockets; without it a short reply waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def create_app(store: Store, policy: Policy) -> FastAPI:
    app = FastAPI(
        title="varmatch",
        summary="The history of benchmark runs, and their stratified metrics.",
        version=__version__,
        openapi_url=f"{API}/openapi.json",
        docs_url=None,  # These pages load their script from another site.
        redoc_url=None,
        redirect_slashes=False,
        dependencies=[Depends(refuse_repeats)],
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store, app.state.policy = store, policy
    app.add_middleware(Guard, policy)
    # The guard enforces the token; this only tells OpenAPI of it.
    token = [Security(HTTPBearer(auto_error=False, scheme_name="token"))]
    reads = run_routes.reads, run_routes.lists, metric_routes.metrics, metric_routes.monitoring
    for router in (*reads, variant_routes.router, run_routes.writes):
        needs = token if policy.private or router is run_routes.writes else []
        app.include_router(router, prefix=API, responses=_PROBLEMS, dependencies=needs)
    app.include_router(dashboard.router, include_in_schema=False)
    app.exception_handler(InputError)(_bad_input)
    app.exception_handler(RequestValidationError)(_bad_request)
    app.exception_handler(HTTPException)(_refused)
    return app


def _failure(request: Request, status: int, detail: str, code: str) -> Response:
    """A person in a browser gets a page, and everyone else JSON."""
    is_api = request.scope["path"].startswith(f"{API}/")
    if is_api or "text/html" not in request.headers.get("accept", ""):
        return problem(status, detail, code)
    return dashboard.page(request, "problem", status, detail=detail)


def _bad_input(request: Request, error: InputError) -> Response:
    """A reply names no folder or database of the server."""
    if isinstance(error, StoreUnavailableError):
        logging.getLogger("varmatch").warning("%s", error)
        return _failure(
            request, 503, "the store cannot be used. The service's log says why.", error.code
        )
    name = None if error.path is None else os.path.basename(error.path)
    status = 404 if isinstance(error, NotStoredError) else 422
    shown = error.code.error(error.cause, error.remedy, name, error.line)
    return _failure(request, status, str(shown), error.code)


def _bad_request(request: Request, error: RequestValidationError) -> Response:
    faults = (f"{'.'.join(map(str, each['loc']))}: {_words(each)}" for each in error.errors())
    return _failure(request, 422, "; ".join(faults), Code.BAD_OPTION)


def _words(fault: dict[str, Any]) -> str:
    return str(fault["msg"]).removeprefix("Value error, ")


def _refused(_: Request, error: HTTPException) -> JSONResponse:
    return problem(error.status_code, str(error.detail), headers=error.headers)
