//! Trait impls that were released with `String` as their error. Use [`Charset::for_label`].

use crate::text::Charset;

impl std::str::FromStr for Charset {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        Self::for_label(label).map_err(|error| error.to_string())
    }
}

impl TryFrom<String> for Charset {
    type Error = String;

    fn try_from(label: String) -> Result<Self, String> {
        label.parse()
    }
}
