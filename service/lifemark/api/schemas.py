"""The OpenAPI types of jobs. Replies are spliced from stored JSON; these describe them."""

import operator
from datetime import datetime
from functools import reduce
from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from lifemark.errors import Problem
from lifemark.inputs.base import Output
from lifemark.jobs.records import Status
from lifemark.valuations.base import Kind
from lifemark.valuations.kinds import KINDS


class JobSummary(Output):
    """A job without its outcome."""

    id: str
    """Its name in `/v1/jobs/{id}`."""
    kind: str
    """The kind of valuation."""
    status: Status
    """The last three are final."""
    progress: float
    """The share of its steps that are done, from 0 to 1. A target error may add steps."""
    created_at: datetime
    """UTC."""
    started_at: datetime | None
    """UTC."""
    finished_at: datetime | None
    """UTC."""
    engine_version: str
    """The release that computes it."""
    format_version: int
    """Of the stored request and result."""
    labels: dict[str, str]
    """As in the request."""


class Page(Output):
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class JobPage(Page):
    items: list[JobSummary]
    """Newest first."""


def _job_type(kind: Kind) -> type[Output]:
    outcome: dict[str, Any] = {
        "result": (kind.result_type | None, Field(description="Null unless it succeeded.")),
        "warnings": (list[str], Field(description="What to know before relying on the result.")),
        "error": (Problem | None, Field(description="Null unless it failed.")),
    }
    name: Any = Literal[kind.kind]
    variant = create_model(
        f"{kind.__name__}Variant",
        __base__=Output,
        path=(str, Field(description="The JSON pointer that was changed.")),
        value=(Any, Field(description="What it was changed to.")),
        **outcome,
    )
    return create_model(
        f"{kind.__name__}Job",
        __base__=JobSummary,
        __doc__=f"A job of the kind `{kind.kind}`.",
        kind=(name, Field(description="The kind of valuation.")),
        sweep=(list[variant], Field(description="The sweep's variants in order, once the job has ended.")),
        **outcome,
    )


JOB_TYPES = {name: _job_type(kind) for name, kind in KINDS.items()}
ANY_JOB: Any = Annotated[reduce(operator.or_, JOB_TYPES.values()), Field(discriminator="kind")]
