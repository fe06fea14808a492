"""Puts the routes together, and is the one place where errors become responses."""

import logging
import os
from typing import Any

from fastapi import FastAPI, Request, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from strata.errors import Code, InputError
from varmatch.history import Store
from varmatch.history.database import StoreUnavailableError
from varmatch.history.runs import NotStoredError
from varmatch.service import dashboard, monitoring, routes
from varmatch.service.guard import Guard, Policy
from varmatch.service.replies import Problem, problem
from varmatch.version import __version__

API = "/api/v1"
_PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": meaning}
    for status, meaning in {
        400: "The Host header or the body is malformed",
        401: "The token is missing or wrong",
        403: "The service has no token, so it only reads",
        404: "There is no such run, or the run has no such part",
        413: "The upload is too large",
        422: "A parameter or a file is not valid",
        503: "The store cannot be used",
    }.items()
}


def create_app(store: Store, policy: Policy) -> FastAPI:
    app = FastAPI(
        title="varmatch",
        summary="The history of benchmark runs, and their stratified metrics.",
        version=__version__,
        openapi_url=f"{API}/openapi.json",
        docs_url=None,  # These pages load their script from another site.
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store, app.state.policy = store, policy
    app.add_middleware(Guard, policy)
    # The guard enforces the token; this only tells OpenAPI of it.
    token = [Security(HTTPBearer(auto_error=False, scheme_name="token"))]
    for router in (routes.reads, routes.metrics, monitoring.router, routes.writes):
        needs = token if policy.private or router is routes.writes else []
        app.include_router(router, prefix=API, responses=_PROBLEMS, dependencies=needs)
    app.include_router(dashboard.router, include_in_schema=False)
    app.exception_handler(InputError)(_bad_input)
    app.exception_handler(RequestValidationError)(_bad_request)
    app.exception_handler(HTTPException)(_refused)
    return app


def _bad_input(_: Request, error: InputError) -> JSONResponse:
    """A reply names no folder or database of the server."""
    if isinstance(error, StoreUnavailableError):
        logging.getLogger("varmatch").warning("%s", error)
        return problem(503, "the store cannot be used. The service's log says why.", error.code)
    name = None if error.path is None else os.path.basename(error.path)
    status = 404 if isinstance(error, NotStoredError) else 422
    shown = error.code.error(error.cause, error.remedy, name, error.line)
    return problem(status, str(shown), error.code)


def _bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
    faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
    return problem(422, "; ".join(faults), Code.BAD_OPTION)


def _refused(_: Request, error: HTTPException) -> JSONResponse:
    return problem(error.status_code, str(error.detail), headers=error.headers)
