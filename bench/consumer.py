"""A DSP consumer that negotiates a dataset and starts its transfer."""

import json
import queue
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

from client import CONTEXT, Request, send
from common import require

KEY = "urn:key:bench-consumer"
CONFIG = f'[[key]]\nname = "consumer"\nsecret = "{KEY}"\n'


class Callbacks(ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Callback)
        self.messages: queue.Queue[Any] = queue.Queue()

    def take(self, message_type: str) -> Any:
        """Waits for a message of this type. An earlier one may come twice."""
        while (message := self.messages.get(timeout=120))["@type"] != message_type:
            require("Termination" not in message["@type"], f"the provider refused: {message}")
        return message


class Callback(BaseHTTPRequestHandler):
    server: Callbacks

    def do_POST(self) -> None:
        self.server.messages.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        pass


def post(port: int, path: str, message_type: str, **members: object) -> Any:
    body = json.dumps({"@context": [CONTEXT], "@type": message_type, **members}).encode()
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {KEY}"}
    answer = send(port, Request(f"/2025-1/{path}", body, headers))
    require(answer.status in (200, 201), f"{path} gave {answer.status}: {answer.body[:300]!r}")
    return answer.json()


def start_transfer(port: int, source: str) -> Request:
    """Agrees to the offer of a source's first dataset, and gives the request that pulls it."""
    dataset = post(port, f"sources/{source}/catalog/request", "CatalogRequestMessage")["dataset"][0]
    with Callbacks() as callbacks:
        threading.Thread(target=callbacks.serve_forever, daemon=True).start()

        def opening() -> dict[str, str]:
            return {"consumerPid": uuid.uuid4().urn, "callbackAddress": f"http://127.0.0.1:{callbacks.server_port}"}

        offer = dataset["hasPolicy"][0] | {"target": dataset["@id"]}
        opened = post(port, "negotiations/request", "ContractRequestMessage", offer=offer, **opening())
        agreement = callbacks.take("ContractAgreementMessage")["agreement"]
        pids = {name: opened[name] for name in ["providerPid", "consumerPid"]}
        verification = f"negotiations/{pids['providerPid']}/agreement/verification"
        post(port, verification, "ContractAgreementVerificationMessage", **pids)
        callbacks.take("ContractNegotiationEventMessage")
        transfer = {"agreementId": agreement["@id"], "format": "HttpData-PULL"}
        post(port, "transfers/request", "TransferRequestMessage", **transfer, **opening())
        address = callbacks.take("TransferStartMessage")["dataAddress"]
        callbacks.shutdown()
    token = next(one["value"] for one in address["endpointProperties"] if one["name"].endswith("authorization"))
    return Request(urlsplit(address["endpoint"]).path, headers={"Authorization": token})
