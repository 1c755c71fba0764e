"""The routes that read articles, scanned codes and recalls."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

import io
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from cellstore_client import Client
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.table import write_table
from cellstore_core.record.documents import article_document, scan_document
from cellstore_core.record.recall import RECALL_COLUMNS, recall_document
from cellstore_core.record.shapes import TEXT, list_of
from cellstore_core.tables.history import written_time
from cellstore_gateway.routes import bodies
from cellstore_gateway.routes.answers import Json
from cellstore_gateway.routes.routing import Limit, Name, body_of, gives, takes

_Lot = Annotated[str, Query(description="its exact name")]
_CSV: dict[int | str, Any] = {
    200: {"description": "A table", "content": {"text/csv": {"schema": TEXT.schema}}}
}


def add_routes(router: APIRouter, client: Client) -> None:
    @router.get("/articles", responses=gives(list_of(article_document)))
    def list_articles(
        after: Annotated[str, Query(description="the last SKU you have")] = "", limit: Limit = 1000
    ) -> Response:
        """A page of the articles, sorted by SKU."""
        return Json(list(map(article_document, islice(client.articles(after), limit))))

    @router.get("/articles/{sku:path}", responses=gives(article_document))
    def get_article(sku: str) -> Response:
        """One article. A SKU need not have one."""
        try:
            return Json(article_document(client.article(sku)))
        except CellstoreError as error:
            if error.code is not Code.NO_STOCK:
                raise
            return Json({"code": error.code.label, "error": error.message}, 404)

    @router.post("/scan", openapi_extra=takes(bodies.SCAN), responses=gives(scan_document))
    async def read_code(request: Request) -> Response:
        """What a scanned code names. It changes nothing, and is posted to keep the code out of logs."""
        stated = await body_of(request, bodies.SCAN_FORM.check)
        return Json(await run_in_threadpool(client.read_code, stated.scan))

    @router.get("/recall", responses=gives(recall_document))
    def get_recall(lot: _Lot, sku: Name = None) -> Response:
        """What is in stock, reserved and held of a lot, and who got the rest."""
        return Json(recall_document(client.recall(lot, sku or "")))

    @router.get("/recall.csv", response_class=Response, responses=_CSV)
    def export_recall(lot: _Lot, sku: Name = None) -> Response:
        """What `cellstore recall --csv` prints."""
        write_table(text := io.StringIO(), RECALL_COLUMNS, client.recall(lot, sku or "").rows(written_time))
        return Response(text.getvalue(), media_type="text/csv")
