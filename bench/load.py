"""Puts a server under load with wrk."""

import json
import signal
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from client import Request
from common import Setup, require
from servers import PATIENCE, Server

CONNECTIONS = 32
# The most bytes that a response's status line and headers are taken to have.
HEAD = 1500


@dataclass(frozen=True)
class Load:
    rate: float
    cpu_per_request: float
    p99: float


class Script:
    """Requests that are sent in turn, and the size of the right answer to each."""

    def __init__(self, setup: Setup, server: Server, requests: list[Request], sizes: list[int]) -> None:
        self.server, self.sizes, self.file = server, sizes, setup.new_folder() / "requests"
        self.file.write_bytes(b"\f".join(request.wire() for request in requests))

    def run(self, seconds: int) -> Load:
        return self._run(seconds, None)

    def run_during(self, work: Callable[[], None]) -> Load:
        return self._run(PATIENCE, work)

    def _run(self, seconds: int, work: Callable[[], None] | None) -> Load:
        lua, url = Path(__file__).with_suffix(".lua"), f"http://127.0.0.1:{self.server.port}"
        options = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout=10s", "-s", str(lua)]
        before = self.server.cpu()
        with subprocess.Popen(["wrk", *options, url, "--", str(self.file)], stdout=subprocess.PIPE) as wrk:
            try:
                if work:
                    work()
                    wrk.send_signal(signal.SIGINT)
                summary = json.loads(wrk.communicate()[0].splitlines()[-1])
            finally:
                wrk.kill()
        cpu, count = self.server.cpu() - before, summary["requests"]
        require(count > 0 and summary["errors"] == 0, f"not every answer under load was a success: {summary}")
        # Looking into the bodies would slow wrk down, and so hide the difference between the servers.
        mean = sum(self.sizes[turn % len(self.sizes)] for turn in range(count)) / count
        is_whole = 0.98 * mean < summary["bytes"] / count < 1.1 * mean + HEAD
        require(is_whole, f"the answers under load should have about {mean:.0f} bytes each: {summary}")
        return Load(count / summary["seconds"], cpu / count, summary["p99"])
