//! Points on the globe.

/// A WGS 84 point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LatLon {
    lat: f64,
    long: f64,
}

impl LatLon {
    /// The point, if both degrees are in range.
    pub fn new(lat: f64, long: f64) -> Option<Self> {
        // Adding zero turns -0 into 0.
        (lat.abs() <= 90.0 && long.abs() <= 180.0).then_some(Self {
            lat: lat + 0.0,
            long: long + 0.0,
        })
    }

    /// Reads decimal degrees, with a point or a comma. A comma cannot be a thousands separator
    /// here, since no degree reaches a thousand.
    pub fn parse(lat: &str, long: &str) -> Option<Self> {
        let parse_localised = |text: &str| {
            text.trim()
                .trim_end_matches('°')
                .replace(',', ".")
                .replace('−', "-")
                .parse()
                .ok()
        };
        let degrees = |text: &str| text.parse().ok().or_else(|| parse_localised(text));
        Self::new(degrees(lat)?, degrees(long)?)
    }

    /// Degrees north.
    pub fn lat(self) -> f64 {
        self.lat
    }

    /// Degrees east.
    pub fn long(self) -> f64 {
        self.long
    }
}
