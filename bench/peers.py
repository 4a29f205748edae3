"""The Python libraries that do the same work. Each is timed after its imports, with its input in memory."""

import time

from common import require

PROFILES = ["euro_dcat_ap_3"]


def count_datasets(text: str | bytes, syntax: str) -> tuple[int, float]:
    """How many datasets rdflib finds, and the seconds that parsing took."""
    import rdflib

    began = time.perf_counter()
    graph = rdflib.Graph().parse(data=text, format=syntax)
    seconds = time.perf_counter() - began
    return len(set(graph.subjects(rdflib.RDF.type, rdflib.DCAT.Dataset))), seconds


def parse_with_rdflib(ntriples: bytes, datasets: int) -> float:
    found, seconds = count_datasets(ntriples, "nt")
    require(found == datasets, f"rdflib parsed {found} of {datasets} datasets")
    return seconds


def serialise_with_ckan(turtle: bytes, datasets: int, rounds: int) -> float:
    """The least seconds in which ckanext-dcat writes Turtle for the CKAN datasets that it reads from `turtle`."""
    from ckanext.dcat.processors import RDFParser, RDFSerializer

    parser = RDFParser(profiles=PROFILES)
    parser.parse(turtle.decode(), _format="turtle")
    records, times, written = list(parser.datasets()), [], ""
    for _ in range(rounds):
        serialiser, began = RDFSerializer(profiles=PROFILES), time.perf_counter()
        # `serialize_catalog` does the same, but also asks a CKAN site's Solr for the catalogue's date.
        for record in records:
            serialiser.graph_from_dataset(record)
        written = serialiser.g.serialize(format="turtle")
        times.append(time.perf_counter() - began)
    found, _ = count_datasets(written, "turtle")
    require(found == datasets, f"ckanext-dcat wrote {found} of {datasets} datasets")
    return min(times)
