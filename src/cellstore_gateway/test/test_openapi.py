import asyncio
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import httpx
import jsonschema
import pytest

from cellstore_gateway.app import create_app


@pytest.fixture(scope="module")
def document():
    async def fetch():
        transport = httpx.ASGITransport(create_app(SimpleNamespace(watch=nullcontext), threading.Event()))
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
            return (await http.get("/openapi.json")).json()

    return asyncio.run(fetch())


def mappings(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from mappings(part)


def test_the_document_is_valid_openapi(document):
    """The last validator that goes with Ubuntu's jsonschema cannot load its own schemas."""
    pytest.importorskip("openapi_spec_validator", minversion="0.7").validate(document)


def test_every_reference_leads_to_a_schema(document):
    referred = {part["$ref"].rpartition("/")[2] for part in mappings(document) if "$ref" in part}
    assert "OrderState" in referred and referred <= document["components"]["schemas"].keys()


def test_every_example_fits_its_schema(document):
    examples = [(example, part) for part in mappings(document) for example in part.get("examples", ())]
    assert len(examples) > 20
    for example, schema in examples:
        jsonschema.Draft202012Validator(schema).validate(example)
