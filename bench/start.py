"""The time of a first start and of a restart, and the memory that a loaded catalogue takes."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import catalogue
import peers
import servers
from client import catalog_request, fetch
from common import Row, Setup, require
from servers import Server
from workloads import PAGE, verified

SAMPLE = 1000


@dataclass(frozen=True)
class Start:
    first: float
    restart: float
    ready_again: float
    megabytes: float
    journal_megabytes: float


def read_everything(server: Server, count: int) -> float:
    """The resident megabytes, once every page has been read in every DSP version and the server is idle."""
    for version in ["2025-1", "2024-1", "v0.8"]:
        pages = sum(1 for _ in server.walk(version))
        require(pages * PAGE == count, f"{version} has {pages} pages for {count} datasets")
    server.wait_until_idle()
    return server.megabytes()


def start_twice(setup: Setup, count: int) -> Start:
    folder = servers.configure(setup, count)
    with servers.catbridge(setup, folder) as server:
        first = server.wait_until_ready()
        # SPARQL waits for a store that is behind, so a /readyz that came early gains nothing.
        last = servers.ask_for_title(catalogue.sensors(count)[-1], 0)
        first = max(first, server.wait_for(last, lambda answer: answer.json()["boolean"]))
        megabytes = read_everything(server, count)
    journal = sum(file.stat().st_size for file in (folder / "data").iterdir()) / 1e6
    with servers.catbridge(setup, folder) as server:
        restart = server.wait_for(catalog_request())
        verified(server, "after a restart", 0, [(catalog_request(offset=count - PAGE), range(count - PAGE, count))])
        ready_again = server.wait_until_ready()
    shutil.rmtree(folder)
    return Start(first, restart, ready_again, megabytes, journal)


def typical(setup: Setup, count: int) -> Start:
    starts = [vars(start_twice(setup, count)) for _ in range(setup.rounds)]
    return Start(**{name: median(start[name] for start in starts) for name in starts[0]})


def rdflib_rate(setup: Setup) -> float:
    with servers.catbridge(setup, servers.configure(setup, SAMPLE)) as server:
        server.wait_until_ready()
        graph = fetch(server.port, servers.sparql("CONSTRUCT WHERE { ?s ?p ?o }", "application/n-triples")).body
    return SAMPLE / min(peers.parse_with_rdflib(graph, SAMPLE) for _ in range(setup.rounds))


def measure(setup: Setup) -> Iterator[Row]:
    tiny, small, large = (typical(setup, count) for count in (SAMPLE, setup.small, setup.large))
    ours, theirs, fewer = setup.large / large.first, rdflib_rate(setup), setup.small / small.first
    first = f"{large.first:.1f} s, {ours:,.0f} datasets/s"
    yield Row("First start until `/readyz`", first, f"rdflib: {theirs:,.0f} datasets/s", ours / theirs, at_least=5)
    work = f"First start: time for each dataset against {setup.small:,} datasets"
    yield Row(work, "", f"{setup.small:,}: {fewer:,.0f} datasets/s", fewer / ours, at_most=1.5)
    share = large.restart / large.first
    yield Row("Restart until DSP pages are served", f"{large.restart:.2f} s", "the first start", share, at_most=0.2)
    yield Row("Restart until `/readyz`", f"{large.ready_again:.1f} s")
    yield Row(f"Resident memory at {SAMPLE:,} datasets", "", "", tiny.megabytes, at_most=60, unit="MB")
    yield Row(f"Resident memory at {setup.large:,} datasets", "", "", large.megabytes, at_most=2000, unit="MB")
    yield Row("The journal on disk", f"{large.journal_megabytes:,.0f} MB")
