"""What the routes share in reading a request and writing a reply."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import Path, Request, Response
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from lifemark.errors import TooLargeError
from lifemark.settings import Settings

_ID = r"^[a-z]+_[0-9a-f]{26}$"


def _known_form(text: str) -> str:
    return text if re.fullmatch(_ID, text) else "none"


Id = Annotated[str, Path(description="As returned when it was made."), AfterValidator(_known_form)]


class Paging(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    limit: int = Field(50, ge=1, le=500)
    """The most items on a page."""
    cursor: str | None = Field(None, pattern=_ID)
    """The `next_cursor` of the page before."""

    def page(self, items: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """From up to one item more than the limit."""
        more = len(items) > self.limit
        return {"items": items[: self.limit], "next_cursor": items[self.limit - 1]["id"] if more else None}


async def read_body(request: Request, settings: Settings, limit_name: str) -> bytes:
    """Whatever its content type, as `curl -d` calls everything a form. One that is too large is never held."""
    limit = getattr(settings, limit_name)
    too_large = TooLargeError(f"The body is over the limit of {limit:,} bytes (LIFEMARK_{limit_name.upper()}).")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    parts, size = [], 0
    async for part in request.stream():
        if (size := size + len(part)) > limit:
            raise too_large
        parts.append(part)
    return b"".join(parts)


def json_reply(text: str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(text, status, headers, "application/json")
