"""The rate of each kind of read, against nginx and against a catalogue a tenth the size."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import servers
from client import Request, fetch
from common import Row, Setup, require
from load import Load, Script
from servers import Server
from tokens import Issuer
from workloads import Workload, every_kind

CALLERS = 500


def script(setup: Setup, server: Server, workload: Workload) -> Script:
    return Script(setup, server, workload.requests, list(map(len, workload.bodies)))


def as_files(nginx: Server, root: Path, name: str, workload: Workload) -> Workload:
    """The same answers, from one file for each that differs."""
    paths = {body: f"{name}-{number}" for number, body in enumerate(workload.bodies)}
    for body, path in paths.items():
        (root / path).write_bytes(body)
        require(fetch(nginx.port, Request(f"/{path}")).body == body, "nginx serves other bytes")
    requests = [Request(f"/{paths[body]}") for body in workload.bodies]
    return Workload(workload.name, workload.target, requests, workload.bodies)


def rate(loads: tuple[Load, ...]) -> float:
    return median(load.rate for load in loads)


def shown(loads: tuple[Load, ...]) -> str:
    return f"{rate(loads):,.0f}/s, {median(load.cpu_per_request for load in loads) * 1e6:.0f} µs CPU"


def measure(setup: Setup) -> Iterator[Row]:
    issuer, root = Issuer(setup.new_folder()), setup.new_folder()
    tokens = [issuer.token(caller) for caller in range(CALLERS)]
    scaling = []
    with (
        servers.catbridge(setup, servers.configure(setup, setup.large, issuer.config)) as large,
        servers.catbridge(setup, servers.configure(setup, setup.small, issuer.config)) as small,
        servers.nginx(setup, root) as nginx,
    ):
        for server in (small, large):
            server.wait_until_ready()
            server.wait_until_idle()
        kinds = zip(every_kind(large, setup.large, tokens), every_kind(small, setup.small, tokens))
        for number, (work, smaller) in enumerate(kinds):
            files = as_files(nginx, root, str(number), work)
            scripts = [script(setup, large, work), script(setup, nginx, files), script(setup, small, smaller)]
            # They take turns, so that a slow spell of the machine falls on all three.
            ours, theirs, fewer = zip(*([one.run(setup.seconds) for one in scripts] for _ in range(setup.rounds)))
            yield Row(work.name, shown(ours), f"nginx: {shown(theirs)}", rate(ours) / rate(theirs), work.target)
            name, other = f"{work.name}: time against {setup.small:,} datasets", f"{setup.small:,}: {shown(fewer)}"
            scaling.append(Row(name, "", other, rate(fewer) / rate(ours), at_most=1.5))
    yield from scaling
