"""What all routes share: reading a body, and describing what they take and give."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import Query, Request
from starlette.concurrency import run_in_threadpool

from cellstore_core.inputs.limits import MAX_ID_LENGTH
from cellstore_core.record.shapes import Schema, Shape
from cellstore_gateway.auth.guard import user_of
from cellstore_gateway.routes import bodies

T = TypeVar("T")

LAST_NUMBER = 2**62
Name = Annotated[str | None, Query(min_length=1, max_length=MAX_ID_LENGTH)]
After = Annotated[int, Query(ge=0, le=LAST_NUMBER, description="the last `number` you have")]
Limit = Annotated[int, Query(ge=1, le=10_000)]


def takes(schema: Schema) -> dict[str, Any]:
    """Describes a route's body, as its `openapi_extra`."""
    return {
        "requestBody": {"required": "required" in schema, "content": {"application/json": {"schema": schema}}}
    }


def gives(shape: Shape, status: int = 200, meaning: str = "The answer") -> dict[int | str, Any]:
    """Describes a route's answer, as its `responses`."""
    return {status: {"description": meaning, "content": {"application/json": {"schema": shape.schema}}}}


async def body_of(request: Request, check: Callable[[dict[str, Any]], T]) -> T:
    body = await request.body()
    return await run_in_threadpool(lambda: check(stated_by_sender(request, body)))


def stated_by_sender(request: Request, body: bytes) -> dict[str, Any]:
    """What a body states. With a user's token it is `by` that user, whatever it says."""
    name = user_of(request.scope).name
    return bodies.read_body(body) | ({"by": name} if name else {})
