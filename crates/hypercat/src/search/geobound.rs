//! Geographic bounding box search (PAS 212, 6.4 and 6.5).

use catbridge_model::LatLon;

use super::error::InvalidSearch;
use super::parameters::Parameters;

const MIN_LAT: &str = "geobound-minlat";
const MAX_LAT: &str = "geobound-maxlat";
const MIN_LONG: &str = "geobound-minlong";
const MAX_LONG: &str = "geobound-maxlong";

/// A box whose edges belong to it. It crosses the antimeridian when `west` is above `east`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundingBox {
    /// The least latitude.
    pub south: f64,
    /// The greatest latitude.
    pub north: f64,
    /// The longitude at which it starts.
    pub west: f64,
    /// The longitude at which it ends.
    pub east: f64,
}

impl BoundingBox {
    /// Takes the four `geobound-` parameters, if they are given.
    pub(super) fn take_from(parameters: &mut Parameters) -> Result<Option<Self>, InvalidSearch> {
        let edges = parameters.take_all([MIN_LAT, MAX_LAT, MIN_LONG, MAX_LONG])?;
        let Some([south, north, west, east]) = edges else {
            return Ok(None);
        };
        let bounds = Self {
            south: degrees(MIN_LAT, south, 90.0)?,
            north: degrees(MAX_LAT, north, 90.0)?,
            west: degrees(MIN_LONG, west, 180.0)?,
            east: degrees(MAX_LONG, east, 180.0)?,
        };
        if bounds.south > bounds.north {
            return Err(InvalidSearch::InvertedLatitudes);
        }
        Ok(Some(bounds))
    }

    /// Whether `position` is in the box.
    pub fn contains(&self, position: LatLon) -> bool {
        (self.south..=self.north).contains(&position.lat())
            && self
                .longitudes()
                .any(|(west, east)| (west..=east).contains(&position.long()))
    }

    /// The one or two spans of longitude that the box covers.
    pub fn longitudes(&self) -> impl Iterator<Item = (f64, f64)> {
        let crosses_antimeridian = self.west > self.east;
        let first_end = if crosses_antimeridian {
            180.0
        } else {
            self.east
        };
        let second = crosses_antimeridian.then_some((-180.0, self.east));
        std::iter::once((self.west, first_end)).chain(second)
    }
}

fn degrees(name: &'static str, text: String, limit: f64) -> Result<f64, InvalidSearch> {
    match text.trim().parse::<f64>() {
        // Adding zero turns -0 into 0.
        Ok(degrees) if degrees.abs() <= limit => Ok(degrees + 0.0),
        _ => Err(InvalidSearch::InvalidDegrees { name, limit, text }),
    }
}
