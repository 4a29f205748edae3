"""Uses the pages as a person would. Run it through `.ci/browser`."""

import json
import re
import subprocess
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from browser_driver import PATIENCE, Tab

EXAMPLES = Path(__file__).resolve().parent.parent / "docs" / "examples"
MARKUP = "</script><img src=x onerror=console.error(1)>"


@dataclass
class Screen:
    name: str
    width: int
    height: int
    scheme: str
    scripts: bool


SCREENS = [
    Screen("light", 1280, 800, "light", scripts=True),
    Screen("dark", 1280, 800, "dark", scripts=False),
    Screen("phone", 360, 740, "light", scripts=True),
]


@dataclass
class Visit:
    tab: Tab
    screen: Screen
    pictures: Path | None

    def check(self, name: str) -> None:
        """What must hold of every page."""
        tab, where = self.tab, f"{name}-{self.screen.name}"
        if self.pictures:
            tab.screenshot(self.pictures / f"{where}.png", tab.value("document.documentElement.scrollHeight"))
        assert not tab.errors, f"{where}: {tab.errors}"
        assert tab.value("document.documentElement.scrollWidth") <= self.screen.width, f"{where} scrolls sideways"
        red = int(re.findall(r"\d+", tab.value("getComputedStyle(document.body).backgroundColor"))[0])
        assert (red < 128) == (self.screen.scheme == "dark"), f"{where} is not {self.screen.scheme}"
        print(f"ok {where}", flush=True)

    def total(self) -> int:
        return int(self.tab.texts("#total")[0].split()[0])


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><path d="M0 0h2v2z" fill="#cdb"/></svg>')

    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def serving(binary: str, *arguments: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as data:
        command = [binary, "serve", *arguments, "--data", data, "--listen", "127.0.0.1:0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                url = re.search(r"http://[0-9.:]+", server.stdout.readline() if server.stdout else "")
                assert url, "the server did not start"
                await_ready(url.group())
                yield url.group()
            finally:
                server.terminate()


def await_ready(url: str) -> None:
    for _ in range(PATIENCE * 10):
        try:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/readyz").close()
            return
        except urllib.error.HTTPError:
            time.sleep(0.1)
    raise AssertionError("the server never became ready")


def search(visit: Visit, url: str) -> None:
    tab = visit.tab
    tab.open(url)
    visit.check("home")
    if visit.pictures:
        tab.screenshot(visit.pictures / f"first-screen-{visit.screen.name}.png", visit.screen.height)
    assert (visit.total(), len(tab.texts(".hit"))) == (23, 20)
    tab.click("[rel=next]")
    assert len(tab.texts(".hit")) == 3
    tab.tab_to("[type=search]")
    tab.enter("water")
    assert visit.total() == 9, tab.texts(".hit")
    tab.click(".facets a", "text/csv")
    assert visit.total() == 4, tab.texts(".hit")
    tab.tab_to("[name=north]")
    tab.enter("54.29")
    assert sorted(tab.texts(".hit")) == ["Groundwater under the heath", "River level at the old bridge"]


def box(visit: Visit, url: str) -> None:
    tab = visit.tab
    tab.open(f"{url}/?keyword=traffic")
    grouped = int(tab.texts(".dot text")[0])
    tab.click(".dot:has(text)")
    assert visit.total() == grouped
    visit.check("box")
    if visit.screen.scripts:
        tab.open(url)
        dot = tab.rectangle(".dot", "Wave buoy")
        tab.drag((dot["left"] - 8, dot["top"] - 8), (dot["right"] + 8, dot["bottom"] + 8))
        assert tab.texts(".hit") == ["Wave buoy in the outer bay"]


def dataset(visit: Visit, url: str) -> None:
    tab = visit.tab
    tab.open(f"{url}/?q=breeding")
    tab.tab_to(".dot")
    tab.enter()
    assert tab.texts("h1") == ["Breeding birds of the salt marsh"]
    assert "You may not use the data commercially." in tab.texts(".terms li")
    assert json.loads(tab.texts("script[type='application/ld+json']")[0])["@type"] == "Dataset"
    visit.check("dataset")
    tab.click(".facts a", "coast")
    assert tab.texts(".state") == ["fresh"] * 3
    visit.check("sources")


def sparql(visit: Visit, url: str) -> None:
    tab = visit.tab
    tab.open(f"{url}/sparql")
    tab.click(".query button")
    assert len(tab.texts("tbody tr")) == 23
    visit.check("sparql")
    tab.click(".examples a", "keywords")
    assert tab.texts("td")[:2] == ["traffic", "9"], tab.texts("td")


def awkward(visit: Visit, url: str) -> None:
    """Markup and long words in a record, a flawed source, and map tiles."""
    tab = visit.tab
    tab.open(url)
    assert tab.texts(".attribution") == ["Test tiles"]
    visit.check("awkward-home")
    tab.open(tab.value("document.querySelector('.hit').href"))
    tab.value("document.querySelector('.record').open = true")
    assert tab.texts("h1")[0].startswith(MARKUP) and not tab.texts("main img")
    visit.check("awkward-dataset")
    tab.open(f"{url}/sources")
    assert "1 record set aside" in tab.texts("summary")
    visit.check("awkward-sources")


def write_awkward(folder: Path, tiles: str) -> Path:
    text = MARKUP + "W" * 120
    relations = {"hasDescription:en": text, "tags": text, "hasLatitude": "-17", "hasLongitude": "179", "lastUpdated": text}
    metadata = [{"rel": f"urn:X-hypercat:rels:{rel}", "val": val} for rel, val in relations.items()]
    items = [{"href": "https://s.test/" + "x" * 300, "item-metadata": metadata}, {"item-metadata": metadata}]
    (folder / "awkward.json").write_text(json.dumps({"catalogue-metadata": [], "items": items}))
    config = f"catalog.map_tiles = {{ url = '{tiles}/{{z}}/{{x}}/{{y}}', attribution = 'Test tiles' }}\n"
    (folder / "awkward.toml").write_text(config + "[[source]]\nlocation = 'awkward.json'\n")
    return folder / "awkward.toml"


def main(binary: str, folder: str | None = None) -> None:
    pictures = Path(folder) if folder else None
    if pictures:
        pictures.mkdir(parents=True, exist_ok=True)
    tile_server = ThreadingHTTPServer(("127.0.0.1", 0), Tiles)
    threading.Thread(target=tile_server.serve_forever, daemon=True).start()
    tiles = f"http://127.0.0.1:{tile_server.server_port}"
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as work,
        serving(binary, "--config", str(EXAMPLES / "region.toml")) as region,
        serving(binary, "--config", str(write_awkward(Path(work), tiles))) as flawed,
        serving(binary) as empty,
        closing(Tab(Path(work) / "profile")) as tab,
    ):
        for screen in SCREENS:
            tab.emulate(screen.width, screen.height, screen.scheme, screen.scripts)
            visit = Visit(tab, screen, pictures)
            for journey in (search, box, dataset, sparql):
                journey(visit, region)
            awkward(visit, flawed)
            tab.open(empty)
            visit.check("empty")
        assert any(url.startswith(tiles) for url in tab.requests), "no tile was asked for"
        strays = [url for url in tab.requests if not url.startswith((region, flawed, empty, tiles))]
        assert not strays, f"the pages asked for {strays}"


if __name__ == "__main__":
    main(*sys.argv[1:])
