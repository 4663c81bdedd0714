"""The state changes of a queued job's steps. docs/architecture.md draws them.

Every change takes the job's row lock first, and a step's outcome counts only for the attempt that holds it.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from lifemark import __version__
from lifemark.errors import ProblemError
from lifemark.jobs import metrics
from lifemark.jobs.database import NOW, Database
from lifemark.jobs.tables import MERGE, OPEN, job_inputs, jobs, steps
from lifemark.logs import event
from lifemark.settings import Settings
from lifemark.valuations.execution import failure
from lifemark.valuations.order import assemble

OURS = jobs.c.status.in_(OPEN) & (jobs.c.engine_version == __version__)
"""Sums from two releases must not be added together, so a worker takes only its own release's jobs."""
DUE = (steps.c.state == "ready") & (steps.c.due_at <= NOW)

_FIRST_BACK_OFF, _LONGEST_BACK_OFF, _PAGE = 0.25, 30.0, 4


@dataclass(frozen=True)
class Claim:
    job_id: str
    variant: int
    number: int
    attempt: int

    @property
    def siblings(self) -> sa.ColumnElement[bool]:
        return (steps.c.job_id == self.job_id) & (steps.c.variant == self.variant)

    @property
    def held(self) -> sa.ColumnElement[bool]:
        mine = (steps.c.number == self.number) & (steps.c.attempt == self.attempt)
        return self.siblings & mine & (steps.c.state == "running")


CLAIM = (steps.c.job_id, steps.c.variant, steps.c.number, steps.c.attempt)


def _step(job_id: str, variant: int, number: int, state: str = "ready", change: str | None = None) -> dict[str, Any]:
    place = {"job_id": job_id, "variant": variant, "number": number}
    return place | {"state": state, "attempt": 0, "failures": 0, "due_at": 0.0, "change": change}


def new_steps(job_id: str, chunks: Sequence[int], changes: Sequence[str]) -> list[dict[str, Any]]:
    rows = []
    for variant, (count, change) in enumerate(zip(chunks, [None, *changes], strict=True)):
        rows.append(_step(job_id, variant, MERGE, "waiting" if count else "ready", change))
        rows += [_step(job_id, variant, number) for number in range(count)]
    return rows


def close(connection: sa.Connection, job_id: str, status: str, outcome: str) -> None:
    """End an open job whose row is locked. Its steps go, which is how their workers learn of it."""
    ended = jobs.update().filter_by(id=job_id).values(status=status, outcome=outcome, finished_at=NOW)
    if status == "succeeded":
        ended = ended.values(steps_done=jobs.c.steps_total)
    kind, seconds = connection.execute(ended.returning(jobs.c.kind, jobs.c.finished_at - jobs.c.created_at)).one()
    connection.execute(steps.delete().filter_by(job_id=job_id))
    connection.execute(job_inputs.delete().filter_by(job_id=job_id))
    metrics.count_job(connection, kind, status, seconds)
    event("job ended", job_id=job_id, status=status, seconds=round(seconds, 3))


class Steps:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings

    def claim(self) -> Claim | None:
        """The next step of the job that has waited longest for one, so that jobs take turns."""
        waiting = sa.select(jobs.c.id).where(OURS, sa.exists().where(steps.c.job_id == jobs.c.id, DUE))
        while True:
            with self._database.write() as connection:
                job_id = connection.scalar(waiting.order_by(jobs.c.served_at, jobs.c.id).limit(1).with_for_update())
                if job_id is None:
                    return None
                due = sa.select(steps.c.variant, steps.c.number).filter_by(job_id=job_id).where(DUE)
                step = connection.execute(due.order_by(steps.c.variant, steps.c.number).limit(1)).first()
                if step is None:  # another worker took it while this one waited for the lock
                    continue
                started = sa.func.coalesce(jobs.c.started_at, NOW)
                connection.execute(
                    jobs.update().filter_by(id=job_id).values(status="running", started_at=started, served_at=NOW)
                )
                taken = connection.execute(
                    steps.update()
                    .filter_by(job_id=job_id, variant=step.variant, number=step.number, state="ready")
                    .values(state="running", attempt=steps.c.attempt + 1, due_at=NOW + self._settings.lease_seconds)
                    .returning(*CLAIM)
                )
                return Claim(*taken.one())

    def order(self, job_id: str) -> tuple[str, str, str] | None:
        """A job's client, kind and request."""
        with self._database.read() as connection:
            row = connection.execute(sa.select(jobs.c.client, jobs.c.kind, jobs.c.request).filter_by(id=job_id)).first()
        return (row.client, row.kind, row.request) if row else None

    def outputs(self, claim: Claim) -> Iterator[bytes]:
        """The sums of a variant's chunks in order, a few at a time."""
        done = sa.select(steps.c.output).where(claim.siblings).order_by(steps.c.number)
        first = 0
        while True:
            with self._database.read() as connection:
                page = connection.scalars(done.where(steps.c.number.between(first, first + _PAGE - 1))).all()
            yield from filter(None, page)
            if len(page) < _PAGE:
                return
            first += _PAGE

    @contextmanager
    def _holding(self, claim: Claim, *also: sa.ColumnElement[bool]) -> Iterator[sa.Connection | None]:
        """A transaction under the job's lock, or None if the claim is no longer good."""
        with self._database.write() as connection:
            is_open = connection.scalar(sa.select(jobs.c.id).filter_by(id=claim.job_id).where(OURS).with_for_update())
            held = is_open and connection.scalar(sa.select(steps.c.job_id).where(claim.held, *also))
            yield connection if held else None

    def renew(self, claim: Claim) -> None:
        with self._holding(claim) as connection:
            if connection:
                connection.execute(steps.update().where(claim.held).values(due_at=NOW + self._settings.lease_seconds))

    def finish_chunk(self, claim: Claim, sums: bytes) -> None:
        with self._holding(claim) as connection:
            if connection:
                connection.execute(steps.update().where(claim.held).values(state="done", output=sums))
                _advance(connection, claim.job_id, done=1)
                if not connection.scalar(sa.select(sa.exists().where(claim.siblings, _in("ready", "running")))):
                    connection.execute(steps.update().where(claim.siblings, _in("waiting")).values(state="ready"))

    def extend(self, claim: Claim, numbers: range) -> None:
        """A merge found that it needs further chunks."""
        with self._holding(claim) as connection:
            if connection:
                connection.execute(steps.update().where(claim.held).values(state="waiting", due_at=0.0))
                connection.execute(steps.insert(), [_step(claim.job_id, claim.variant, number) for number in numbers])
                _advance(connection, claim.job_id, added=len(numbers))

    def finish_variant(self, claim: Claim, outcome: str) -> None:
        with self._holding(claim) as connection:
            if connection:
                _finish_variant(connection, claim, outcome)

    def retry(self, claim: Claim, cause: str, *also: sa.ColumnElement[bool]) -> None:
        """An attempt crashed or was lost. Try again after a pause, or give the variant up."""
        with self._holding(claim, *also) as connection:
            if not connection:
                return
            failures = connection.execute(sa.select(steps.c.failures).where(claim.held)).scalar_one() + 1
            event("step failed", logging.WARNING, **vars(claim), cause=cause)
            if failures < self._settings.max_attempts:
                pause = min(_FIRST_BACK_OFF * 2 ** min(failures - 1, 16), _LONGEST_BACK_OFF)
                again = {"state": "ready", "failures": failures, "due_at": NOW + pause}
                connection.execute(steps.update().where(claim.held).values(again))
                metrics.count_retry(connection, cause)
            else:
                step = "The merge" if claim.number == MERGE else f"Chunk {claim.number}"
                error = ProblemError(f"{step} failed {failures} times; the last cause was: {cause}.")
                _finish_variant(connection, claim, failure(error))


def _in(*states: str) -> sa.ColumnElement[bool]:
    return steps.c.state.in_(states)


def _advance(connection: sa.Connection, job_id: str, done: int = 0, added: int = 0) -> None:
    counts = {"steps_done": jobs.c.steps_done + done, "steps_total": jobs.c.steps_total + added}
    connection.execute(jobs.update().filter_by(id=job_id).values(counts))


def _finish_variant(connection: sa.Connection, claim: Claim, outcome: str) -> None:
    is_merge, in_job = steps.c.number == MERGE, steps.c.job_id == claim.job_id
    states = connection.scalars(steps.delete().where(claim.siblings, ~is_merge).returning(steps.c.state)).all()
    connection.execute(steps.update().where(claim.siblings).values(state="done", output=outcome.encode()))
    _advance(connection, claim.job_id, done=1 + sum(state != "done" for state in states))
    if not connection.scalar(sa.select(sa.exists().where(in_job, _in("waiting", "ready", "running")))):
        merges = connection.execute(sa.select(steps.c.output, steps.c.change).where(in_job).order_by(steps.c.variant))
        outcomes, changes = zip(*((output.decode(), change) for output, change in merges), strict=True)
        close(connection, claim.job_id, *assemble(outcomes, changes[1:]))
