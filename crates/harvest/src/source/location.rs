//! Where a catalogue is.

use std::fmt;
use std::path::PathBuf;

use catbridge_outbound::redacted;
use catbridge_store::LOCAL;
use serde::{Deserialize, Deserializer, de};
use url::Url;

/// A file or a URL.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location {
    /// A file.
    File(PathBuf),
    /// An HTTP or HTTPS URL.
    Url(Url),
    /// Standard input, which can be read only once.
    Stdin,
}

/// Why a text is not a [`Location`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LocationError {
    /// The text is empty.
    #[error("the location is empty")]
    Empty,
    /// It has `://`, but is not a URL.
    #[error("the URL is not valid: {0}")]
    InvalidUrl(url::ParseError),
    /// The URL has a user name or password.
    #[error("a URL may not hold a user name or password; use `credentials`")]
    UserInfo,
    /// A `file` URL is not a path on this host.
    #[error("the URL names no local file")]
    NotLocal,
    /// The URL has this scheme, which cannot be read.
    #[error("a catalogue is read from a file or by http or https, not by {0}")]
    UnsupportedScheme(String),
}

impl Location {
    /// Reads a path, an `http`, `https` or `file` URL, or `-` for standard input.
    pub fn parse(text: &str) -> Result<Self, LocationError> {
        if text.is_empty() {
            return Err(LocationError::Empty);
        }
        if text == "-" {
            return Ok(Self::Stdin);
        }
        if !text.contains("://") {
            return Ok(Self::File(text.into()));
        }
        let url = Url::parse(text).map_err(LocationError::InvalidUrl)?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err(LocationError::UserInfo);
        }
        match url.scheme() {
            "http" | "https" => Ok(Self::Url(url)),
            "file" => {
                let path = url.to_file_path().map_err(|()| LocationError::NotLocal)?;
                Ok(Self::File(path))
            }
            other => Err(LocationError::UnsupportedScheme(other.into())),
        }
    }

    /// The name of a source that is given none: a file's stem, or a URL's host and path.
    pub(super) fn default_name(&self) -> String {
        match self {
            Self::File(path) => {
                let stem = path.file_stem().filter(|stem| *stem != LOCAL);
                let name = stem.or(path.file_name()).unwrap_or_default();
                name.to_string_lossy().replace(char::is_control, "-")
            }
            Self::Url(url) => {
                let address = format!("{}{}", url.authority(), url.path());
                let is_separator = |c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c);
                let words = address.split(is_separator).filter(|word| !word.is_empty());
                words.collect::<Vec<_>>().join("-")
            }
            Self::Stdin => "stdin".into(),
        }
    }
}

impl<'de> Deserialize<'de> for Location {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::parse(&text).map_err(de::Error::custom)
    }
}

/// A URL is shown without its query, which may hold a key.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Url(url) => redacted(url).fmt(f),
            Self::Stdin => f.write_str("standard input"),
        }
    }
}
