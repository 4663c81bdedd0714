"""The schema. Times are seconds since 1970 by the database's clock.

Documents are text, not JSONB, which would reorder keys and rewrite numbers.
"""

from sqlalchemy import (
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

FORMAT_VERSION = 1
"""Of the documents and contents in `jobs` and `inputs`. A change to them needs a new version, and a migration."""

OPEN = ("queued", "running")
MERGE = -1
"""The number of the step that merges a variant's chunks."""

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_N_name)s_uq",
        "ix": "%(table_name)s_%(column_0_N_name)s_ix",
    }
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("client", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("engine_version", Text, nullable=False),
    Column("format_version", Integer, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("steps_done", Integer, nullable=False),
    Column("steps_total", Integer, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("served_at", Double, nullable=False),  # when a worker last took a step; the longest wait goes first
    Column("deadline", Double),
    Column("labels", Text, nullable=False),
    Column("request", Text, nullable=False),
    Column("outcome", Text, nullable=False),
    UniqueConstraint("client", "idempotency_key"),
    Index(None, "client", "id"),
    Index(None, "status", "served_at", "id"),
    Index(None, "finished_at"),
)

job_labels = Table(
    "job_labels",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
    Index(None, "name", "value"),
)

steps = Table(
    "steps",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("variant", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("state", Text, nullable=False),  # waiting, ready, running or done
    Column("attempt", Integer, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("due_at", Double, nullable=False),  # ready: not before; running: the end of the lease
    Column("change", Text),  # a sweep variant's {path, value}, on its merge step
    Column("output", LargeBinary),
    Index(None, "state", "job_id", "variant", "number"),
)

inputs = Table(
    "inputs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("client", Text, nullable=False),
    Column("collection", Text, nullable=False),
    Column("format_version", Integer, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("description", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Index(None, "client", "collection", "id"),
)

# The foreign keys of these two are what stops the deletion of an input that is still needed.
job_inputs = Table(
    "job_inputs",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("input_id", ForeignKey(inputs.c.id), primary_key=True, index=True),
)

input_parts = Table(
    "input_parts",
    metadata,
    Column("whole_id", ForeignKey(inputs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("input_id", ForeignKey(inputs.c.id), primary_key=True, index=True),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("client", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)

counters = Table(
    "counters",
    metadata,
    Column("name", Text, primary_key=True),
    Column("labels", Text, primary_key=True),
    Column("value", Double, nullable=False),
)
