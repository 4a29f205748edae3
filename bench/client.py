"""HTTP requests to a server on loopback, in a form that both Python and wrk can send."""

import http.client
import json
from dataclasses import dataclass, field
from typing import Any

from common import require

CONTEXT = "https://w3id.org/dspace/2025/1/context.jsonld"
EDC_CONTEXT = "https://w3id.org/edc/dspace/v0.0.1"


@dataclass(frozen=True)
class Request:
    """A GET, or a POST if it has a body."""

    path: str
    body: bytes = b""
    headers: dict[str, str] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return "POST" if self.body else "GET"

    def wire(self) -> bytes:
        headers = {"Host": "127.0.0.1", **self.headers} | ({"Content-Length": str(len(self.body))} if self.body else {})
        lines = [f"{self.method} {self.path} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items())]
        return "\r\n".join([*lines, "", ""]).encode() + self.body


@dataclass(frozen=True)
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)

    def next_path(self) -> str | None:
        links = [link for link in self.headers.get_all("Link", []) if link.endswith('rel="next"')]
        return "/" + links[0].split(">")[0].split("/", 3)[3] if links else None


def catalog_request(path: str = "/2025-1/catalog/request", **query: object) -> Request:
    message: dict[str, object] = {"@context": [CONTEXT], "@type": "CatalogRequestMessage"}
    if query:
        message |= {"@context": [CONTEXT, EDC_CONTEXT], "filter": [{"@type": "QuerySpec", **query}]}
    return Request(path, json.dumps(message).encode(), {"Content-Type": "application/json"})


def send(port: int, request: Request) -> Answer:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    try:
        connection.request(request.method, request.path, request.body or None, request.headers)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())
    finally:
        connection.close()


def fetch(port: int, request: Request) -> Answer:
    """The answer, which must be a 200."""
    answer = send(port, request)
    require(answer.status == 200, f"{request.path} gave {answer.status}: {answer.body[:300]!r}")
    return answer
