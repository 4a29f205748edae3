"""A synthetic Hypercat catalogue of sensors, and what is true of each one."""

import json
import random
import uuid
from dataclasses import dataclass
from functools import cache
from pathlib import Path

SOURCE = "sensors"
KIND, SERIAL = "urn:X-bench:rels:kind", "urn:X-bench:rels:serial"
REL, GEO = "urn:X-hypercat:rels:", "http://www.w3.org/2003/01/geo/wgs84_pos#"
KINDS = ["rainfall", "bus arrivals", "footfall", "tide height", "pollen", "bin level", "solar yield", "road salt"]
TOWNS = ["Malmö", "Kraków", "Bogotá", "Dundee", "Πάτρα", "札幌", "Kampala", "Apia"]
MEDIA_TYPES = ["application/json", "application/senml+json", "text/csv"]
LICENCES = ["", "", *(f"https://creativecommons.org/{path}/" for path in ["licenses/by/4.0", "publicdomain/zero/1.0"])]


def href(number: int) -> str:
    return f"https://sensors.example/feeds/{number}"


def serial(number: int) -> str:
    return f"SN-{number:08}"


def dataset_id(number: int) -> str:
    return uuid.uuid5(uuid.NAMESPACE_URL, f"catbridge:{SOURCE}\n{href(number)}").urn


def relations(pairs: dict[str, str]) -> list[dict[str, str]]:
    return [{"rel": rel, "val": val} for rel, val in pairs.items() if val]


@dataclass(frozen=True)
class Sensor:
    number: int
    kind: str
    town: str
    media_type: str
    licence: str
    day: int
    lat: float
    long: float

    def description(self, edition: int) -> str:
        return f"Hourly {self.kind} from station {self.number}, {self.town}, edition {edition}"

    def item(self, edition: int) -> str:
        """Its JSON. Each edition has another description and date."""
        metadata = {
            REL + "hasDescription:en": self.description(edition),
            REL + "isContentType": self.media_type,
            REL + "lastUpdated": f"2025-{self.day // 28 + 1:02}-{self.day % 28 + 1:02}T06:{edition:02}:00Z",
            REL + "hasLicense": self.licence,
            GEO + "lat": f"{self.lat:.5f}",
            GEO + "long": f"{self.long:.5f}",
            KIND: self.kind,
            SERIAL: serial(self.number),
        }
        return json.dumps({"href": href(self.number), "item-metadata": relations(metadata)}, ensure_ascii=False)


@cache
def sensors(count: int) -> list[Sensor]:
    rng = random.Random(212)

    def sensor(number: int) -> Sensor:
        kind, town, media_type, licence = map(rng.choice, [KINDS, TOWNS, MEDIA_TYPES, LICENCES])
        lat, long = round(rng.uniform(-80, 80), 5), round(rng.uniform(-179, 179), 5)
        return Sensor(number, kind, town, media_type, licence, rng.randrange(12 * 28), lat, long)

    return [sensor(number) for number in range(count)]


@cache
def items(count: int) -> tuple[str, ...]:
    return tuple(sensor.item(0) for sensor in sensors(count))


def write(folder: Path, lines: tuple[str, ...] | list[str]) -> Path:
    """Puts a catalogue of these items in the place of the folder's last one, in one step."""
    head = {REL + "isContentType": "application/vnd.hypercat.catalogue+json", REL + "hasDescription:en": "Sensors"}
    draft, body = folder / "draft", ",\n".join(lines)
    draft.write_text(f'{{"catalogue-metadata": {json.dumps(relations(head))}, "items": [\n{body}\n]}}\n', "utf-8")
    return draft.replace(folder / f"{SOURCE}.json")
