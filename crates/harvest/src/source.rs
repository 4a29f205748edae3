//! Where a catalogue comes from.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use catbridge_hypercat::signature::PublicKey;
use catbridge_model::Audience;
use catbridge_model::text::Charset;
use catbridge_outbound::{Credentials, shown};
use catbridge_store::LOCAL;
use url::Url;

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

/// The protocol of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Hypercat.
    Hypercat,
    /// The Dataspace Protocol.
    Dsp,
    /// DCAT in any RDF syntax, or `data.json`.
    Dcat,
    /// DCIP's REST API.
    Dcip,
}

impl Kind {
    /// The name that the config uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hypercat => "hypercat",
            Self::Dsp => "dsp",
            Self::Dcat => "dcat",
            Self::Dcip => "dcip",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        [Self::Hypercat, Self::Dsp, Self::Dcat, Self::Dcip]
            .into_iter()
            .find(|kind| kind.name() == name)
    }
}

/// Which sub-catalogues are crawled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Follow {
    /// None.
    None,
    /// Those on the source's own origin.
    Origin,
    /// All that the outbound policy allows.
    Any,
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
    pub kind: Option<Kind>,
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
    /// Which of its sub-catalogues are crawled.
    pub follow: Follow,
    /// What its origin is sent to let us in.
    pub credentials: Option<Arc<Credentials>>,
    /// How long it may stay stale before its datasets are withdrawn.
    pub expire: Option<Duration>,
}

impl Source {
    /// A public source, named after its location.
    pub fn new(location: Location) -> Self {
        // Looking at a file's date costs nothing, so an edit shows soon.
        let every = Duration::from_secs(if matches!(location, Location::Url(_)) {
            300
        } else {
            2
        });
        let follow = if matches!(location, Location::Url(_)) {
            Follow::Origin
        } else {
            Follow::None
        };
        Self {
            name: location.name(),
            location,
            kind: None,
            base: None,
            encoding: None,
            every,
            audience: Audience::default(),
            pinned_key: None,
            follow,
            credentials: None,
            expire: None,
        }
    }

    /// The URL, if that is what the location is.
    pub fn url(&self) -> Option<&Url> {
        if let Location::Url(url) = &self.location {
            Some(url)
        } else {
            None
        }
    }

    /// Whether a sub-catalogue at `url` is to be crawled.
    pub(crate) fn follows(&self, url: &Url) -> bool {
        let mut homes = self.url().into_iter().chain(&self.base);
        self.follow == Follow::Any
            || (self.follow == Follow::Origin && homes.any(|home| home.origin() == url.origin()))
    }

    /// Differs when what is remembered of the source's documents no longer applies.
    pub(crate) fn digest(&self) -> String {
        let settings = (
            &self.location,
            self.kind,
            self.encoding,
            &self.pinned_key,
            self.follow,
        );
        crate::crawl::digest(format!("{settings:?}").as_bytes())
    }
}

impl Location {
    fn name(&self) -> String {
        match self {
            Self::File(path) => {
                let stem = path
                    .file_stem()
                    .filter(|stem| *stem != LOCAL)
                    .or(path.file_name());
                stem.unwrap_or_default()
                    .to_string_lossy()
                    .replace(char::is_control, "-")
            }
            Self::Url(url) => {
                let address = format!("{}{}", url.authority(), url.path());
                let parts =
                    address.split(|c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c));
                parts
                    .filter(|part| !part.is_empty())
                    .collect::<Vec<_>>()
                    .join("-")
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
            return if text.is_empty() {
                Err("the location is empty".into())
            } else {
                Ok(Self::File(text.into()))
            };
        }
        let url = Url::parse(text).map_err(|error| format!("the URL is not valid: {error}"))?;
        match url.scheme() {
            _ if !url.username().is_empty() || url.password().is_some() => {
                Err("a URL may not hold a user name or password; use `credentials`".into())
            }
            "http" | "https" => Ok(Self::Url(url)),
            "file" => url
                .to_file_path()
                .map(Self::File)
                .map_err(|()| "the URL names no local file".into()),
            other => Err(format!(
                "a catalogue is read from a file or by http or https, not by {other}"
            )),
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
            (
                "https://hub.example/api/cat/?key=secret",
                "hub.example-api-cat",
            ),
            ("http://127.0.0.1:9000/", "127.0.0.1-9000"),
        ] {
            assert_eq!(Source::new(location.parse().unwrap()).name, name);
        }
    }
}
