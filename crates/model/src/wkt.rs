//! Two-dimensional geometries in longitude and latitude, as WKT and as GeoJSON.

use serde_json::{Value, json};

use crate::Position;

/// Each type's GeoJSON name, and how many arrays lie around a position in it.
const TYPES: [(&str, usize); 6] = [
    ("Point", 0),
    ("MultiPoint", 1),
    ("LineString", 1),
    ("MultiLineString", 2),
    ("Polygon", 2),
    ("MultiPolygon", 3),
];

/// Reads well-formed WKT whose points are all on the globe.
pub fn to_geojson(wkt: &str) -> Option<Value> {
    let (word, rest) = wkt.split_at_checked(wkt.find('(')?)?;
    let &(name, depth) = TYPES
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(word.trim()))?;
    let pair = |piece: &str| {
        let numbers = piece.trim_matches(|c: char| c == '(' || c == ')' || c.is_whitespace());
        let (long, lat) = numbers.split_once(char::is_whitespace)?;
        let point = Position::parse(lat, long)?;
        let [opened, closed] = ['(', ')'].map(|bracket| piece.matches(bracket).count());
        Some(format!(
            "{}[{},{}]{}",
            "[".repeat(opened),
            point.long(),
            point.lat(),
            "]".repeat(closed)
        ))
    };
    let coordinates: Value = rest
        .split(',')
        .map(pair)
        .collect::<Option<Vec<_>>>()?
        .join(",")
        .parse()
        .ok()?;
    let coordinates = match (depth, coordinates.as_array()?.as_slice()) {
        (0, [point]) => point.clone(),
        _ => coordinates,
    };
    Some(json!({"type": name, "coordinates": coordinates}))
        .filter(|geometry| from_geojson(geometry).is_some())
}

/// Writes a GeoJSON geometry as WKT.
pub(crate) fn from_geojson(geometry: &Value) -> Option<String> {
    let &(name, depth) = TYPES
        .iter()
        .find(|(name, _)| geometry.get("type").is_some_and(|given| given == name))?;
    let text = coordinates_of(
        geometry.get("coordinates")?,
        depth,
        name.ends_with("Polygon"),
    )?;
    Some(format!(
        "{}{}",
        name.to_ascii_uppercase(),
        if depth == 0 {
            format!("({text})")
        } else {
            text
        }
    ))
}

/// Whether `text` sets out to be WKT.
pub(crate) fn is_meant(text: &str) -> bool {
    text.split_once('(').is_some_and(|(word, _)| {
        TYPES
            .iter()
            .any(|(name, _)| name.eq_ignore_ascii_case(word.trim()))
    })
}

/// The point, if `geometry` is one.
pub(crate) fn point_of(geometry: &Value) -> Option<Position> {
    position(geometry.get("coordinates")?)
}

fn position(pair: &Value) -> Option<Position> {
    Position::new(pair.get(1)?.as_f64()?, pair.get(0)?.as_f64()?)
}

fn coordinates_of(value: &Value, depth: usize, has_rings: bool) -> Option<String> {
    let Some(inner) = depth.checked_sub(1) else {
        return position(value).map(|point| format!("{} {}", point.long(), point.lat()));
    };
    let parts: Vec<String> = value
        .as_array()?
        .iter()
        .map(|part| coordinates_of(part, inner, has_rings))
        .collect::<Option<_>>()?;
    let is_whole = if has_rings && inner == 0 {
        parts.len() >= 4 && parts.first() == parts.last()
    } else {
        !parts.is_empty()
    };
    is_whole.then(|| format!("({})", parts.join(", ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn well_formed_geometries_go_there_and_back_and_others_are_refused() {
        for wkt in [
            "POINT(1.5 -2)",
            "POLYGON((0 0, 1 0, 1 1, 0 0))",
            "MULTIPOLYGON(((0 0, 1 1, 0 1, 0 0)))",
        ] {
            assert_eq!(from_geojson(&to_geojson(wkt).unwrap()).unwrap(), wkt);
        }
        for wkt in [
            "POINT(1 91)",
            "POINT(1 2, 3 4)",
            "POLYGON(0 0, 1 1)",
            "POLYGON((0 0, 1 1)",
            "POLYGON((0,0 1,1))",
            "CIRCLE(1 2)",
            "POLYGON((0 0, 1 1, 0 1))",
        ] {
            assert_eq!(to_geojson(wkt), None, "{wkt}");
        }
    }
}
