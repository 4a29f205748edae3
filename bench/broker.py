"""A broker that crawls many DSP connectors."""

import json
import subprocess
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import servers
from client import CONTEXT, Request, fetch
from common import Row, Setup, require

CONNECTORS, DATASETS = 100, 100


def dataset(connector: str, number: int, service: dict[str, str]) -> dict[str, object]:
    purpose = {"leftOperand": "odrl:purpose", "operator": "eq", "rightOperand": f"study {number % 7}"}
    # Like a real connector, it makes up a new offer id for each answer.
    offer = {"@id": uuid.uuid4().urn, "@type": "Offer", "permission": [{"action": "use", "constraint": [purpose]}]}
    return {
        "@id": f"urn:example:{connector}:{number}",
        "@type": "Dataset",
        "dct:title": f"Parts traced by {connector}, batch {number}",
        "dcat:keyword": ["traceability", f"line {number % 9}"],
        "hasPolicy": [offer],
        "distribution": [{"@type": "Distribution", "format": "HttpData-PULL", "accessService": service}],
    }


class Connectors(ThreadingHTTPServer):
    """Each connector has a path of its own."""

    request_queue_size = 4 * CONNECTORS

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Connector)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.crawls: Counter[str] = Counter()


class Connector(BaseHTTPRequestHandler):
    server: Connectors

    def do_GET(self) -> None:
        versions = {"protocolVersions": [{"version": "2025-1", "path": "/2025-1", "binding": "HTTPS"}]}
        self.answer(versions if self.path.endswith("/.well-known/dspace-version") else None)

    def do_POST(self) -> None:
        message, name = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.path.split("/")[1]
        offset = message.get("filter", [{}])[0].get("offset", 0)
        self.server.crawls[name] += offset == 0
        service = {"@id": uuid.uuid4().urn, "@type": "DataService", "endpointURL": f"{self.server.url}/{name}/2025-1"}
        datasets = [dataset(name, number, service) for number in range(offset, DATASETS)]
        catalog = {"@context": [CONTEXT], "@id": uuid.uuid4().urn, "@type": "Catalog", "service": [service]}
        self.answer(
            catalog | {"participantId": f"did:web:{name}.example"} | ({"dataset": datasets} if datasets else {})
        )

    def answer(self, document: object) -> None:
        body = json.dumps(document).encode()
        self.send_response(200 if document else 404)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        pass


def crawl_twice(setup: Setup, mock: Connectors) -> Iterator[Row]:
    folder, names = setup.new_folder(), [f"connector-{number}" for number in range(CONNECTORS)]
    sources = (
        f'[[source]]\nname = "{name}"\nlocation = "{mock.url}/{name}"\nkind = "dsp"\nevery = "1h"\n' for name in names
    )
    (folder / "config.toml").write_text("".join(sources))
    with servers.catbridge(setup, folder) as server:
        ready, total = server.wait_until_ready(), CONNECTORS * DATASETS
        ours = f"{ready:.1f} s, {server.cpu() / total * 1e3:.2f} ms CPU a dataset, {server.megabytes('VmHWM'):.0f} MB"
        listed = sorted(one["@id"] for _, page in server.walk() for one in page.json()["dataset"])
        expected = sorted(f"urn:example:{name}:{number}" for name in names for number in range(DATASETS))
        require(listed == expected, f"the broker lists {len(listed)} datasets, which are not the connectors' {total}")
        yield Row(f"{CONNECTORS} DSP connectors of {DATASETS} datasets: first start until `/readyz`", ours)

        # An event stream from this id would carry any change.
        bookmark, asked, began = (
            fetch(server.port, Request("/cat")).headers["Last-Event-ID"],
            mock.crawls.copy(),
            time.monotonic(),
        )
        command = [str(setup.binary), "harvest", "--config", "config.toml", "--data", "data"]
        harvest = subprocess.run(command, cwd=folder, env=servers.environment(), capture_output=True, text=True)
        seconds = time.monotonic() - began
        require(harvest.returncode == 0, f"the second crawl failed: {harvest.stderr}")
        require(set(mock.crawls - asked) == set(names), "the second crawl did not ask every connector")
        changed = CONNECTORS - (harvest.stdout + harvest.stderr).count(f": {DATASETS} datasets (unchanged)")
        server.wait_until_idle()
        has_moved = fetch(server.port, Request("/cat")).headers["Last-Event-ID"] != bookmark
        require(has_moved == (changed > 0), f"{changed} sources changed, and the server disagrees")
        yield Row("The same: a second crawl", f"{seconds:.1f} s", "", changed, at_most=0, unit="sources changed")


def measure(setup: Setup) -> Iterator[Row]:
    with Connectors() as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        try:
            yield from crawl_twice(setup, mock)
        finally:
            mock.shutdown()
