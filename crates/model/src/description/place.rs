//! Reads a `dct:Location` from WKT, GeoJSON, a GML envelope, four numbers or a WGS 84 point.

use serde_json::Value;

use crate::LatLon;
use crate::expanded::Expanded;
use crate::wkt::Geometry;

/// The WKT of a literal, or of a location's first geometry that can be read.
pub(super) fn geometry_of(place: Expanded<'_>) -> Option<String> {
    let own = |node: Expanded<'_>| {
        [
            "geometry",
            "asWKT",
            "asGeoJSON",
            "asGML",
            "bbox",
            "centroid",
        ]
        .into_iter()
        .flat_map(|name| node.values(name))
        .find_map(|value| read(&value.literal()?))
    };
    let point = || {
        let lat = place.first(&["lat"])?;
        let long = place.first(&["long"])?;
        LatLon::parse(&lat, &long).map(point)
    };
    let inner = || place.statements().find_map(|(_, node)| own(node));
    place
        .literal()
        .and_then(|text| read(&text))
        .or_else(|| own(place))
        .or_else(point)
        .or_else(inner)
}

/// The WKT of a location's geometries after the first. One in another datatype than the first is
/// taken for the same in another notation, as CKAN writes each place twice.
pub(super) fn further_geometries(place: Expanded<'_>) -> Vec<String> {
    let geometries: Vec<_> = place
        .values("geometry")
        .filter_map(|value| Some((geometry_of(value)?, value.datatype())))
        .collect();
    let Some(((first, notation), others)) = geometries.split_first() else {
        return Vec::new();
    };
    let further = others
        .iter()
        .filter(|(wkt, datatype)| datatype == notation && wkt != first);
    further.map(|(wkt, _)| wkt.clone()).collect()
}

fn read(text: &str) -> Option<String> {
    let text = text.trim();
    let after_crs = text
        .split_once("CRS84>")
        .map_or(text, |(_, rest)| rest.trim());
    let geometry = Geometry::from_wkt(after_crs)
        .or_else(|| Geometry::from_geojson(&text.parse::<Value>().ok()?));
    geometry
        .map(|geometry| geometry.to_wkt())
        .or_else(|| envelope(text))
        .or_else(|| corners(&text.split(',').collect::<Vec<_>>(), false))
}

/// A GML envelope, whose axes are latitude first in EPSG 4326 alone.
fn envelope(gml: &str) -> Option<String> {
    let is_lat_first = gml.contains("4326");
    let corner = |name: &str| {
        let (_, rest) = gml.split_once(name)?;
        Some(rest.split('<').next()?.split_whitespace())
    };
    let numbers: Vec<&str> = corner("lowerCorner>")?
        .chain(corner("upperCorner>")?)
        .collect();
    corners(&numbers, is_lat_first)
        .filter(|_| is_lat_first || gml.contains("CRS84") || !gml.contains("srsName"))
}

/// A box from its lower and upper corner.
fn corners(numbers: &[&str], is_lat_first: bool) -> Option<String> {
    let &[a, b, c, d] = numbers else { return None };
    let at = |first, second| {
        if is_lat_first {
            LatLon::parse(first, second)
        } else {
            LatLon::parse(second, first)
        }
    };
    let lower = at(a, b)?;
    let upper = at(c, d)?;
    // An inverted box is more likely a point that is written with decimal commas.
    if lower.lat() > upper.lat() {
        return None;
    }
    let (west, south, east, north) = (lower.long(), lower.lat(), upper.long(), upper.lat());
    Some(if lower == upper {
        point(lower)
    } else {
        format!(
            "POLYGON(({west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}))"
        )
    })
}

fn point(at: LatLon) -> String {
    format!("POINT({} {})", at.long(), at.lat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_is_the_same_in_every_notation() {
        for text in [
            "<http://www.opengis.net/def/crs/OGC/1.3/CRS84> Polygon((1 50, 2 50, 2 51, 1 51, 1 50))",
            r#"{"type": "Polygon", "coordinates": [[[1, 50], [2, 50], [2, 51], [1, 51], [1, 50]]]}"#,
            r#"<gml:Envelope srsName="EPSG:4326"><gml:lowerCorner>50 1</gml:lowerCorner><gml:upperCorner>51 2</gml:upperCorner></gml:Envelope>"#,
            "1,50,2.0,51",
        ] {
            assert_eq!(
                read(text).unwrap(),
                "POLYGON((1 50, 2 50, 2 51, 1 51, 1 50))",
                "{text}"
            );
        }
        assert_eq!(
            read(
                r#"<gml:Envelope srsName="EPSG:3035"><gml:lowerCorner>1 1</gml:lowerCorner><gml:upperCorner>2 2</"#
            ),
            None
        );
    }
}
