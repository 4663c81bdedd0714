"""Probes and metrics."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from lifemark import __version__
from lifemark.api.access import Client
from lifemark.api.problems import documented
from lifemark.errors import ProblemError, UnavailableError
from lifemark.inputs.base import Output
from lifemark.jobs.service import Service


class Health(Output):
    status: Literal["ok"]
    """The process answers."""
    version: str
    """The release."""


class Readiness(Output):
    status: Literal["ready", "degraded"]
    """`degraded`: requests are accepted, but queued jobs wait."""
    detail: str | None = None
    """Why it is degraded."""


def health_routes(service: Service, registry: CollectorRegistry) -> APIRouter:
    router = APIRouter(tags=["operations"])

    @router.get("/healthz")
    async def get_health() -> Health:
        """Whether the process is alive. It touches nothing else, and needs no key."""
        return Health(status="ok", version=__version__)

    @router.get("/readyz", responses={503: documented()[503]})
    def get_readiness() -> Readiness:
        """Whether requests can be served: 503, with the reason, if the database is away or of another release.
        It needs no key."""
        try:
            service.database.check_schema()
        except ProblemError as error:
            raise UnavailableError(error.faults) from error
        if service.broker.backlog() is None:
            return Readiness(status="degraded", detail="The broker cannot be reached: queued jobs wait for it.")
        return Readiness(status="ready")

    @router.get("/metrics", response_class=PlainTextResponse, responses=documented())
    def get_metrics(_: Client) -> Response:
        """Prometheus metrics of the whole queue, and of this process's requests."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return router
