"""Submitting valuations, and the jobs that they become."""

import inspect
import re
import time
from contextlib import suppress
from typing import Annotated, Any, Literal

import anyio
from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Header, Query, Request, Response
from pydantic import Field

from lifemark import errors, logs
from lifemark.api.access import Client
from lifemark.api.messages import Id, Paging, json_reply, read_body
from lifemark.api.openapi import json_body, reference
from lifemark.api.problems import WITH_BODY, documented
from lifemark.api.schemas import ANY_JOB, JOB_TYPES, JobPage
from lifemark.jobs.records import Job, Status
from lifemark.jobs.service import Service
from lifemark.valuations.base import Kind
from lifemark.valuations.kinds import KINDS

_LONGEST_WAIT = 60
_WAIT = f"`wait=N` holds the reply until the job ends, for N seconds at most, up to {_LONGEST_WAIT}."
_KindName: Any = Literal[tuple(KINDS)]


class JobFilter(Paging):
    status: Status | None = None
    """Only jobs in this state."""
    kind: _KindName | None = None
    """Only jobs of this kind."""
    label: list[Annotated[str, Field(pattern=r"^[^:=\x00-\x1f]+[:=][^\x00-\x1f]*$")]] = Field([], max_length=32)
    """Only jobs with this label, as `name:value`. Repeat it to ask for several at once."""


async def _wait(service: Service, client: str, job: Job, prefer: str | None) -> Job:
    asked = re.search(r"\bwait\s*=\s*\"?([0-9]{1,9})", prefer or "", re.IGNORECASE)
    until, pause = time.monotonic() + min(int(asked[1]) if asked else 0, _LONGEST_WAIT), 0.01
    while job.is_open and (left := until - time.monotonic()) > 0:
        await anyio.sleep(min(pause, left))
        pause = min(pause * 1.3, 0.25)
        job = await to_thread.run_sync(service.records.get, client, job.head["id"])
    return job


def valuation_routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/v1/valuations", tags=["valuations"])
    # Valuations have threads of their own, so that polling never waits behind them.
    threads = CapacityLimiter(2 * service.settings.concurrency)

    def add(kind: Kind) -> None:
        queued = {
            "model": JOB_TYPES[kind.kind],
            "description": "The job is stored and queued.",
            "headers": {
                "Location": {"description": "Where to poll.", "schema": {"type": "string"}},
                "Retry-After": {"description": "Seconds until it is worth polling.", "schema": {"type": "integer"}},
            },
        }
        problems = documented(*WITH_BODY, errors.NoSolutionError, errors.KeyReusedError, errors.BusyError)

        @router.post(
            f"/{kind.kind}",
            name=f"value_{kind.kind.replace('-', '_')}",
            summary=kind.title,
            description=inspect.getdoc(kind),
            response_model=JOB_TYPES[kind.kind],
            response_description="The finished job.",
            responses={202: queued, **problems},
            openapi_extra=json_body(reference(kind.request_type), kind.example),
        )
        async def submit(
            request: Request,
            client: Client,
            prefer: Annotated[str | None, Header(description=f"`respond-async` queues it in any case. {_WAIT}")] = None,
            idempotency_key: Annotated[
                str | None,
                Header(
                    alias="Idempotency-Key",
                    pattern=r"^[ -~]{1,255}$",
                    description="Sending the same request with the same key again returns the first job.",
                ),
            ] = None,
        ) -> Response:
            body = await read_body(request, service.settings, "max_request_bytes")
            queue = "respond-async" in (prefer or "").lower()
            job = await to_thread.run_sync(service.submit, client, kind, body, idempotency_key, queue, limiter=threads)
            logs.job_id.set(job.head["id"])
            with suppress(errors.UnavailableError, errors.NotFoundError):  # it was accepted: the client needs its id
                job = await _wait(service, client, job, prefer)
            if job.is_open:
                return json_reply(job.json(), 202, {"Location": f"/v1/jobs/{job.head['id']}", "Retry-After": "1"})
            return json_reply(job.json(), 200, {"Location": f"/v1/jobs/{job.head['id']}"})

    for kind in KINDS.values():
        add(kind)
    return router


def job_routes(service: Service) -> APIRouter:
    router, records = APIRouter(prefix="/v1/jobs", tags=["jobs"]), service.records
    by_id = documented(errors.NotFoundError)
    any_request = {"anyOf": [reference(kind.request_type) for kind in KINDS.values()]}

    @router.get("", response_model=JobPage, responses=documented())
    def list_jobs(client: Client, query: Annotated[JobFilter, Query()]) -> dict[str, Any]:
        """Your jobs, newest first, without their results."""
        equal = query.model_dump(include={"status", "kind"}, exclude_none=True)
        labels = [(name, value) for name, value in (re.split("[:=]", text, maxsplit=1) for text in query.label)]
        return query.page(records.page(client, query.limit + 1, query.cursor, equal, labels))

    @router.get("/{id}", response_model=ANY_JOB, responses=by_id)
    async def get_job(
        client: Client, id: Id, prefer: Annotated[str | None, Header(description=_WAIT)] = None
    ) -> Response:
        """A job's state and, once it has ended, its result or error."""
        job = await to_thread.run_sync(records.get, client, id)
        logs.job_id.set(id)
        job = await _wait(service, client, job, prefer)
        return json_reply(job.json(), headers={"Retry-After": "1"} if job.is_open else None)

    @router.get("/{id}/request", responses={200: {"content": {"application/json": {"schema": any_request}}}, **by_id})
    def get_job_request(client: Client, id: Id) -> Response:
        """The request with its defaults and seed filled in. Posting it again gives the same result."""
        return json_reply(records.request(client, id))

    @router.post(
        "/{id}/cancel", response_model=ANY_JOB, responses=documented(errors.NotFoundError, errors.ConflictError)
    )
    def cancel_job(client: Client, id: Id) -> Response:
        """Stop a job that is queued or running. One that has succeeded or failed is left as it is, with 409."""
        return json_reply(records.cancel(client, id).json())

    @router.delete("/{id}", status_code=204, responses=by_id)
    def delete_job(client: Client, id: Id) -> None:
        """Remove a job and its result for good, stopping it if it is unfinished."""
        records.delete(client, id)

    return router
