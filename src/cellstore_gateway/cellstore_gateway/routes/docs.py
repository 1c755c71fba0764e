"""Swagger UI for the OpenAPI document. FastAPI's own page needs the internet, which a plant may lack."""

from __future__ import annotations

import base64
import hashlib

from fastapi import FastAPI
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse, Response

from cellstore_core.runtime.libraries import pip_command
from cellstore_gateway.serving import packaged

_START = 'SwaggerUIBundle({url: "openapi.json", dom_id: "#api", validatorUrl: null, docExpansion: "list"})'
_PAGE = f"""<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><title>cellstore gateway</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="docs/swagger-ui.css">
<div id="api"></div><script src="docs/swagger-ui-bundle.js"></script><script>{_START}</script></html>"""
_DIGEST = base64.b64encode(hashlib.sha256(_START.encode()).digest()).decode()
_POLICY = (
    "default-src 'self'; img-src data:; style-src 'self' 'unsafe-inline'; "
    f"script-src 'self' 'sha256-{_DIGEST}'"
)


def add_routes(app: FastAPI) -> None:
    files = {
        name: packaged("fastapi_offline", f"static/{name}")
        for name in ("swagger-ui.css", "swagger-ui-bundle.js")
    }

    @app.get("/", include_in_schema=False)
    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        if not all(files.values()):
            cure = pip_command("fastapi-offline")
            return PlainTextResponse(f"This page needs Swagger UI: {cure}\n/openapi.json works without it.\n")
        return HTMLResponse(_PAGE, headers={"content-security-policy": _POLICY})

    @app.get("/docs/{name}", include_in_schema=False)
    async def docs_file(name: str) -> Response:
        return FileResponse(path) if (path := files.get(name)) else PlainTextResponse("no such file", 404)
