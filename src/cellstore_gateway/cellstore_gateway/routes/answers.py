"""How the gateway answers, and how it describes that."""

from __future__ import annotations

import json
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.openapi.utils import get_openapi
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from cellstore_core.cli.registry import version
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.record.shapes import NAMED_SCHEMAS
from cellstore_gateway.routes import results

_STATUS = {
    Code.INVALID: 422,
    Code.UNKNOWN_ORDER: 404,
    Code.QUEUE_FULL: 429,
    Code.STORAGE_FAULT: 503,
    Code.UNREACHABLE: 503,
    Code.INTERNAL: 500,
}
_CONFLICT = 409
_MEANINGS: dict[int | str, str] = {
    401: "The token is missing or wrong",
    403: "The token's role may not do this, or another site sent it",
    422: "The request is malformed",
    "4XX": "It is refused, and nothing has changed",
    503: "The warehouse does not answer, or cannot write to its disk",
}
REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"description": meaning, "content": {"application/json": {"schema": results.REFUSAL.schema}}}
    for status, meaning in _MEANINGS.items()
}
_ABOUT = (
    "Orders, stock and events of a running warehouse. Order ids are those of the commands and the ROS 2 "
    'actions. Times are seconds since 1970. A refusal is {"code": ..., "error": ...}.'
)


class Forbidden(Exception):
    """The user's role does not allow it."""


class Json(Response):
    """A JSON answer in ASCII, so that no text that a message quotes can fail to encode."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return json.dumps(content).encode()


async def refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, CellstoreError):
        code = Code.INVALID if isinstance(error, InputError) else error.code
        return Json({"code": code.label, "error": error.message}, _STATUS.get(code, _CONFLICT))
    if isinstance(error, Forbidden):
        return Json({"code": "forbidden", "error": str(error)}, 403)
    if isinstance(error, RequestValidationError):
        faults = (f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
        return Json({"code": Code.INVALID.label, "error": "; ".join(faults)}, _STATUS[Code.INVALID])
    if not isinstance(error, HTTPException):
        return Json({"code": Code.INTERNAL.label, "error": "the gateway's output says what went wrong"}, 500)
    message = f"{error.detail}; /docs lists the routes"
    return Json({"code": Code.INVALID.label, "error": message}, error.status_code, error.headers)


def describe_api(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title="cellstore", version=version(), description=_ABOUT, routes=app.routes)
    token = {"type": "http", "scheme": "bearer"}
    schemas = document.get("components", {}).get("schemas", {}) | NAMED_SCHEMAS
    document["components"] = {"schemas": schemas, "securitySchemes": {"token": token}}
    document["security"] = [{"token": []}]
    document["servers"] = [{"url": "."}]  # beside this document, under whatever path a proxy serves it
    return document
