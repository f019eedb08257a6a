"""Every HTTP route, with the role that it needs."""

import base64
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route as StarletteRoute

from obverse.errors import AuthenticationError, ObverseError, suggest
from obverse.rpc.transport import SERVICE
from obverse_server.api.access import Access, Role
from obverse_server.api.service import Service
from obverse_server.web import connect
from obverse_server.web.dashboard import Dashboard
from obverse_server.web.download import Download
from obverse_server.web.metrics import Metrics
from obverse_server.web.origins import Origins
from obverse_server.web.page import PLOTLY_PATH

_HEADERS = {
    "cache-control": "no-store",
    "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
}
_CHALLENGES = {"GET": 'Basic realm="Obverse: the password is your token"', "POST": "Bearer"}


class Route(NamedTuple):
    verb: Literal["GET", "POST"]
    path: str
    role: Role | None
    """None if it is open to all."""
    answer: Callable[[Request], Awaitable[Response]]


def routes(service: Service, metrics: Metrics | None = None) -> list[Route]:
    """No path has a variable part: a study's name goes in the query, as `?study=NAME`."""

    async def health(request: Request) -> Response:
        if service.registry.serving:
            return JSONResponse({"status": "active"})
        return JSONResponse({"status": "standby"}, 503)

    dashboard = Dashboard(service.queries, service.findings)
    return [
        *(
            Route(
                "POST",
                f"/{SERVICE.full_name}/{m.name}",
                m.role,
                partial(connect.answer, service, m),
            )
            for m in service.methods.values()
        ),
        Route("GET", "/", Role.READ, dashboard.page),
        Route("GET", PLOTLY_PATH, Role.READ, dashboard.plotly),
        Route("GET", "/view/studies", Role.READ, dashboard.studies),
        Route("GET", "/view/study", Role.READ, dashboard.study),
        Route("GET", "/view/findings", Role.READ, dashboard.findings),
        Route("GET", "/view/trials", Role.READ, dashboard.trials),
        Route("GET", "/trials.csv", Role.READ, Download(service.queries).answer),
        Route("GET", "/metrics", Role.READ, (metrics or Metrics(service.registry)).scrape),
        Route("GET", "/healthz", None, health),
    ]


def application(table: list[Route], access: Access, origins: Origins) -> Starlette:
    def guarded(route: Route) -> StarletteRoute:
        async def endpoint(request: Request) -> Response:
            response = await _answer(route, request, access, origins)
            if response.status_code == 401:
                response.headers["www-authenticate"] = _CHALLENGES[route.verb]
            return _with_headers(response)

        return StarletteRoute(route.path, endpoint, methods=[route.verb])

    async def astray(request: Request, error: Exception) -> Response:
        return _with_headers(_astray(request.scope["path"], table))

    app = Starlette(routes=list(map(guarded, table)), exception_handlers={HTTPException: astray})
    app.router.redirect_slashes = False
    return app


async def _answer(route: Route, request: Request, access: Access, origins: Origins) -> Response:
    try:
        origins.check(request)
        if route.role and route.verb == "GET":  # The service checks an RPC's token itself.
            _require(access, route.role, request.headers.get("authorization", ""))
        return await route.answer(request)
    except ObverseError as error:
        return connect.failure(error)
    except connect.Refusal as refusal:
        return refusal.response
    except ClientDisconnect:
        return connect.error_response(499, "canceled", "the client hung up")


def _require(access: Access, role: Role, authorization: str) -> None:
    """Takes the token as a Basic password too, which is how a person gives it to a browser.

    The browser then adds it to requests unasked, so it is good for reading pages and for no RPC.
    """
    scheme, _, credentials = authorization.strip().partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            password = base64.b64decode(credentials).decode().partition(":")[2]
            authorization = f"Bearer {password}"
    if not (access.open or authorization):
        raise AuthenticationError(
            "this server needs a token: give it as the password, or as Authorization: Bearer TOKEN"
        )
    access.require(role, authorization)


def _astray(path: str, table: list[Route]) -> Response:
    verbs = {route.path: route.verb for route in table}
    if verb := verbs.get(path):
        response = connect.error_response(405, "unimplemented", f"{path} takes {verb} only")
        response.headers["allow"] = verb
        return response
    hint = suggest(path[:100], verbs)
    return connect.error_response(404, "unimplemented", f"there is no {path!r:.100}; {hint}")


def _with_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response
