//! Maps latitude and longitude to `dct:spatial`.

use catbridge_model::vocab::geo;
use catbridge_model::{Description, LatLon, Statement};

use crate::Item;

pub(super) fn is_coordinate(statement: &Statement) -> bool {
    statement.property == geo::LAT || statement.property == geo::LONG
}

/// Locates the dataset by one latitude and longitude, and keeps any other coordinate as text.
pub(super) fn locate(item: &Item, coordinates: &[Statement], description: &mut Description<'_>) {
    let first = |axis| {
        let statement = coordinates
            .iter()
            .find(|statement| statement.property == axis)?;
        Some(&*statement.text)
    };
    // The item's own position takes precedence over the operator's rules, so that geobound search
    // and the graph agree.
    let position = item
        .position()
        .or_else(|| LatLon::parse(first(geo::LAT)?, first(geo::LONG)?));
    if let Some(position) = position {
        description.locate(position);
    }
    for statement in coordinates {
        if !position.is_some_and(|position| is_coordinate_of(position, statement)) {
            description.state_unfit(
                statement,
                "is not half of the one valid latitude and longitude",
            );
        }
    }
}

fn is_coordinate_of(position: LatLon, statement: &Statement) -> bool {
    if statement.property == geo::LAT {
        LatLon::parse(&statement.text, "0").is_some_and(|stated| stated.lat() == position.lat())
    } else {
        LatLon::parse("0", &statement.text).is_some_and(|stated| stated.long() == position.long())
    }
}
