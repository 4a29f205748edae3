//! Where a catalogue comes from.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use catbridge_hypercat::signature::PublicKey;
use catbridge_model::text::Charset;
use catbridge_model::{Audience, RecordKind};
use catbridge_store::LOCAL;
use url::Url;

use crate::outbound::shown;

/// A file or a URL.
#[derive(Clone, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
pub enum Location {
    /// A file.
    File(PathBuf),
    /// An HTTP or HTTPS URL.
    Url(Url),
    /// Standard input, which can be read only once.
    Stdin,
}

/// A catalogue to copy, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// The name, on which its datasets' ids depend.
    pub name: String,
    /// Where it is.
    pub location: Location,
    /// Its protocol, if that is not to be detected.
    pub kind: Option<RecordKind>,
    /// What its relative links resolve against.
    pub base: Option<Url>,
    /// Its code page, if it is not Unicode.
    pub encoding: Option<Charset>,
    /// How often it is read.
    pub every: Duration,
    /// Who may see its datasets.
    pub audience: Audience,
    /// The key that must have signed it.
    pub pinned_key: Option<PublicKey>,
}

impl Source {
    /// A public source, named after its location.
    pub fn new(location: Location) -> Self {
        // Looking at a file's date costs nothing, so an edit shows soon.
        let every = Duration::from_secs(if matches!(location, Location::Url(_)) { 300 } else { 2 });
        Self {
            name: location.name(),
            location,
            kind: None,
            base: None,
            encoding: None,
            every,
            audience: Audience::default(),
            pinned_key: None,
        }
    }
}

impl Location {
    fn name(&self) -> String {
        match self {
            Self::File(path) => {
                let stem = path.file_stem().filter(|stem| *stem != LOCAL).or(path.file_name());
                stem.unwrap_or_default().to_string_lossy().replace(char::is_control, "-")
            }
            Self::Url(url) => {
                let address = format!("{}{}", url.authority(), url.path());
                let parts = address.split(|c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c));
                parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("-")
            }
            Self::Stdin => "stdin".into(),
        }
    }
}

impl FromStr for Location {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text == "-" {
            return Ok(Self::Stdin);
        } else if !text.contains("://") {
            return if text.is_empty() { Err("the location is empty".into()) } else { Ok(Self::File(text.into())) };
        }
        let url = Url::parse(text).map_err(|error| format!("the URL is not valid: {error}"))?;
        match url.scheme() {
            _ if !url.username().is_empty() || url.password().is_some() => {
                Err("a URL may not hold a user name or password".into())
            }
            "http" | "https" => Ok(Self::Url(url)),
            "file" => url.to_file_path().map(Self::File).map_err(|()| "the URL names no local file".into()),
            other => Err(format!("a catalogue is read from a file or by http or https, not by {other}")),
        }
    }
}

impl TryFrom<String> for Location {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// A URL is shown without its query, which may hold a key.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Url(url) => shown(url).fmt(f),
            Self::Stdin => f.write_str("standard input"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_is_named_after_its_stem_or_its_host_and_path() {
        for (location, name) in [
            ("data/lights.v2.json", "lights.v2"),
            ("local.json", "local.json"),
            ("https://hub.example/api/cat/?key=secret", "hub.example-api-cat"),
            ("http://127.0.0.1:9000/", "127.0.0.1-9000"),
        ] {
            assert_eq!(Source::new(location.parse().unwrap()).name, name);
        }
    }
}
