"""Who is asking."""

import ipaddress
from functools import partial
from typing import Annotated
from urllib.parse import urlsplit

from anyio import to_thread
from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from lifemark.errors import ForbiddenError
from lifemark.jobs.keys import OPEN_CLIENT
from lifemark.jobs.service import Service

_BEARER = HTTPBearer(
    auto_error=False,
    scheme_name="ApiKey",
    description="From `lifemark keys create`. Not needed until the first key is made.",
)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _check_open_access(request: Request, any_host: bool) -> None:
    """A web page must not reach an open service through the user's browser, by DNS rebinding or a cross-site post."""
    host, origin = request.headers.get("host", "").lower(), request.headers.get("origin")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
        same_site = origin is None or urlsplit(origin.lower()).netloc == host
    except ValueError:
        local = same_site = False
    if not (local or any_host):
        raise ForbiddenError("The Host header is not loopback. Make a key with `lifemark keys create`.")
    if not same_site:
        raise ForbiddenError("The request comes from another site's page. Make a key with `lifemark keys create`.")


async def _client(request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> str:
    service: Service = request.app.state.service
    look_up = partial(service.keys.client_of, bearer.credentials if bearer else None)
    # A read of SQLite never waits for a writer, and costs less than a change of thread.
    if client := look_up() if service.database.is_sqlite else await to_thread.run_sync(look_up):
        return client
    _check_open_access(request, service.settings.allow_open)
    return OPEN_CLIENT


Client = Annotated[str, Depends(_client)]
