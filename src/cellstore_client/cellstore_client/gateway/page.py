"""The OpenAPI document as a page. FastAPI's own needs the internet, which a plant may lack."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator
from html import escape
from typing import Any

_STYLE = """
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
details { border: 1px solid #8886; border-radius: 6px; margin: .5rem 0; padding: .5rem 1rem }
summary { cursor: pointer }
summary b { display: inline-block; width: 3.5rem } summary code { margin-right: 1rem }
td { padding: .1rem 1rem .1rem 0; vertical-align: top }
textarea { box-sizing: border-box; display: block; margin: .5rem 0; width: 100% }
pre { max-height: 24rem; overflow: auto; white-space: pre-wrap }
"""
_SCRIPT = """
for (const form of document.forms) form.onsubmit = async (event) => {
  event.preventDefault();
  form.running?.abort();
  const shown = form.querySelector("pre"), body = form.querySelector("textarea")?.value;
  const {signal} = form.running = new AbortController(), query = new URLSearchParams(), headers = {};
  let path = form.dataset.path;
  for (const {name, value, dataset} of form.querySelectorAll("input")) {
    if (dataset.in === "path") path = path.replace(`{${name}}`, encodeURIComponent(value));
    else if (value && dataset.in === "header") headers[name] = value;
    else if (value) query.set(name, value);
  }
  if (body) headers["content-type"] = "application/json";
  try {
    const answer = await fetch(`.${path}?${query}`, {method: form.dataset.method, headers, body, signal});
    shown.textContent = `${answer.status} ${answer.statusText}\\n`;
    if (answer.headers.get("content-type") === "application/json")
      return shown.append(JSON.stringify(await answer.json(), null, 2));
    const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let part; !(part = await reader.read()).done;) shown.append(part.value);
  } catch (error) {
    if (!signal.aborted) shown.append(`\\n${error}`);
  }
};
"""


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


POLICY = f"default-src 'none'; connect-src 'self'; style-src {_digest(_STYLE)}; script-src {_digest(_SCRIPT)}"


def render(document: dict[str, Any]) -> str:
    info = document["info"]
    operations = (
        line
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
        for line in _operation(method.upper(), path, operation)
    )
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            f"<title>{escape(info['title'])} gateway</title><style>{_STYLE}</style>",
            f"<h1>{escape(info['title'])} gateway</h1><p>{escape(info['description'])}</p>",
            '<p><a href="openapi.json">openapi.json</a> describes the same for programs.',
            "<strong>Send acts on the running warehouse.</strong></p>",
            *operations,
            f"<script>{_SCRIPT}</script></html>",
        ]
    )


def _operation(method: str, path: str, operation: dict[str, Any]) -> Iterator[str]:
    title = f"<b>{method}</b><code>{escape(path)}</code>{escape(operation['summary'].capitalize())}"
    yield f"<details><summary>{title}</summary>"
    yield from (f"<p>{escape(paragraph)}</p>" for paragraph in operation["description"].split("\n\n"))
    yield f'<form data-method="{method}" data-path="{escape(path)}"><table>'
    for parameter in operation.get("parameters", ()):
        name, needed = escape(parameter["name"]), " required" * parameter["required"]
        field = f'<input name="{name}" aria-label="{name}" data-in="{parameter["in"]}"{needed}>'
        yield _row(name, field, parameter.get("description", ""))
    schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema", {})
    for key, part in schema.get("properties", {}).items():
        kinds = part.get("enum") or ([part["type"]] if isinstance(part["type"], str) else part["type"])
        needed = ", required" * (key in schema.get("required", ()))
        yield _row(escape(key), escape(" | ".join(kinds) + needed), part.get("description", ""))
    yield "</table>"
    if schema:
        yield f'<textarea aria-label="body" rows="3">{escape(json.dumps(schema["examples"][0]))}</textarea>'
    yield '<button>Send</button><pre aria-live="polite"></pre></form></details>'


def _row(name: str, middle: str, description: str) -> str:
    return f"<tr><td><code>{name}</code></td><td>{middle}</td><td>{escape(description)}</td></tr>"
