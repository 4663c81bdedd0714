"""Jobs as their clients see them: create, read, list, cancel, delete."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from lifemark import __version__
from lifemark.errors import BusyError, ConflictError, KeyReusedError, NotFoundError
from lifemark.jobs.database import NOW, Database, Row, new_id, timestamp
from lifemark.jobs.steps import close, new_steps
from lifemark.jobs.tables import FORMAT_VERSION, OPEN, job_inputs, job_labels, jobs, steps
from lifemark.settings import Settings
from lifemark.valuations.order import empty_outcome, join

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_SHOWN = ("id", "kind", "status", "steps_done", "steps_total", "engine_version", "format_version", "labels")
_HEAD = [jobs.c[name] for name in (*_SHOWN, "created_at", "started_at", "finished_at")]
_INSERT = (
    jobs.insert()
    .values(created_at=NOW - sa.bindparam("age"), deadline=NOW + sa.bindparam("allowed", type_=sa.Double))
    .returning(*_HEAD)
)
_INSERT_FINISHED = _INSERT.values(started_at=NOW - sa.bindparam("age"), finished_at=NOW)
_GONE = "There is no job with this id."


@dataclass(frozen=True)
class Job:
    head: dict[str, Any]
    outcome: str
    """JSON of `{result, warnings, error, sweep}`."""

    @property
    def is_open(self) -> bool:
        return self.head["status"] in OPEN

    def json(self) -> str:
        return join(json.dumps(self.head), self.outcome)


@dataclass(frozen=True)
class Draft:
    """What a job is made from."""

    client: str
    kind: str
    request: str
    labels: Mapping[str, str]
    idempotency_key: str | None
    fingerprint: str | None


def _head(row: Row) -> dict[str, Any]:
    return {
        "id": row.id,
        "kind": row.kind,
        "status": row.status,
        "progress": row.steps_done / row.steps_total,
        "created_at": timestamp(row.created_at),
        "started_at": timestamp(row.started_at),
        "finished_at": timestamp(row.finished_at),
        "engine_version": row.engine_version,
        "format_version": row.format_version,
        "labels": json.loads(row.labels),
    }


def _own(client: str, job_id: str) -> sa.ColumnElement[bool]:
    return (jobs.c.id == job_id) & (jobs.c.client == client)


class Records:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings

    def add_finished(self, draft: Draft, status: str, outcome: str, seconds: float) -> Job:
        try:
            with self._database.write() as connection:
                state = {"status": status, "steps_done": 1, "steps_total": 1, "age": seconds, "allowed": None}
                return _insert(connection, _INSERT_FINISHED, draft, outcome, state)
        except sa.exc.IntegrityError as error:
            return self._after_race(draft, error)

    def add_queued(self, draft: Draft, chunks: Sequence[int], changes: Sequence[str], uses: Collection[str]) -> Job:
        """`chunks` is by variant."""
        allowed, most = self._settings.job_deadline_seconds, self._settings.max_open_jobs
        state = {"status": "queued", "steps_done": 0, "steps_total": sum(chunks) + len(chunks), "age": 0.0}
        try:
            with self._database.write() as connection:
                if not self._database.is_sqlite:  # so that a client's concurrent submissions count each other
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(draft.client))))
                job = _insert(connection, _INSERT, draft, empty_outcome(), state | {"allowed": allowed})
                count = sa.select(sa.func.count()).where(jobs.c.status.in_(OPEN), jobs.c.client == draft.client)
                if connection.execute(count).scalar_one() > most:
                    raise BusyError(f"A client may have {most} unfinished jobs (LIFEMARK_MAX_OPEN_JOBS).")
                job_id = job.head["id"]
                connection.execute(steps.insert(), new_steps(job_id, chunks, changes))
                if uses:
                    connection.execute(job_inputs.insert(), [{"job_id": job_id, "input_id": used} for used in uses])
                return job
        except sa.exc.IntegrityError as error:
            return self._after_race(draft, error)

    def _after_race(self, draft: Draft, error: Exception) -> Job:
        if job := self.replay(draft.client, draft.idempotency_key, draft.fingerprint):
            return job
        raise ConflictError("A stored input of this request was deleted meanwhile.") from error

    def replay(self, client: str, idempotency_key: str | None, fingerprint: str | None) -> Job | None:
        if idempotency_key is None:
            return None
        query = sa.select(*_HEAD, jobs.c.outcome, jobs.c.fingerprint)
        with self._database.read() as connection:
            row = connection.execute(query.filter_by(client=client, idempotency_key=idempotency_key)).first()
        if row and row.fingerprint != fingerprint:
            raise KeyReusedError(f"This Idempotency-Key belongs to {row.id}, which had another request.")
        return Job(_head(row), row.outcome) if row else None

    def _one(self, client: str, job_id: str, *columns: sa.ColumnElement[Any]) -> Row:
        with self._database.read() as connection:
            if row := connection.execute(sa.select(*columns).where(_own(client, job_id))).first():
                return row
        raise NotFoundError(_GONE)

    def get(self, client: str, job_id: str) -> Job:
        row = self._one(client, job_id, *_HEAD, jobs.c.outcome)
        return Job(_head(row), row.outcome)

    def request(self, client: str, job_id: str) -> str:
        return str(self._one(client, job_id, jobs.c.request).request)

    def page(
        self, client: str, limit: int, before: str | None, equal: Mapping[str, str], labels: Sequence[tuple[str, str]]
    ) -> list[dict[str, Any]]:
        """Newest first, without outcomes."""
        query = sa.select(*_HEAD).filter_by(client=client, **equal).order_by(jobs.c.id.desc()).limit(limit)
        if before:
            query = query.where(jobs.c.id < before)
        for name, value in labels:
            query = query.where(jobs.c.id.in_(sa.select(job_labels.c.job_id).filter_by(name=name, value=value)))
        with self._database.read() as connection:
            return [_head(row) for row in connection.execute(query)]

    def cancel(self, client: str, job_id: str) -> Job:
        with self._database.write() as connection:
            status = connection.scalar(sa.select(jobs.c.status).where(_own(client, job_id)).with_for_update())
            if status in OPEN:
                close(connection, job_id, "cancelled", empty_outcome())
            elif status in ("succeeded", "failed"):
                raise ConflictError(f"The job has already {status}.")
        return self.get(client, job_id)

    def delete(self, client: str, job_id: str) -> None:
        with self._database.write() as connection:
            if not connection.execute(jobs.delete().where(_own(client, job_id))).rowcount:
                raise NotFoundError(_GONE)


def _insert(connection: sa.Connection, statement: sa.Insert, draft: Draft, outcome: str, state: dict[str, Any]) -> Job:
    values = vars(draft) | state | {"id": new_id("job"), "labels": json.dumps(draft.labels), "outcome": outcome}
    versions = {"engine_version": __version__, "format_version": FORMAT_VERSION}
    row = connection.execute(statement, values | versions | {"served_at": 0.0}).one()
    if draft.labels:
        labels = [{"job_id": row.id, "name": name, "value": value} for name, value in draft.labels.items()]
        connection.execute(job_labels.insert(), labels)
    return Job(_head(row), outcome)
