//! The protocol versions, and what differs between them outside a dataset.

use catbridge_model::vocab::{dcat, dct, odrl};
use serde_json::{Value, json};

use crate::contexts;

/// A version of the Dataspace Protocol.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    serde::Serialize,
    serde::Deserialize,
)]
#[non_exhaustive]
pub enum Version {
    /// 2025-1
    #[default]
    #[serde(rename = "2025-1")]
    V2025_1,
    /// 2024-1
    #[serde(rename = "2024-1")]
    V2024_1,
    /// v0.8
    #[serde(rename = "v0.8")]
    V0_8,
}

impl Version {
    /// Every version, newest first.
    pub const ALL: &[Self] = &[Self::V2025_1, Self::V2024_1, Self::V0_8];

    /// The version's name, which is also the first segment of its routes.
    pub fn name(self) -> &'static str {
        match self {
            Self::V2025_1 => "2025-1",
            Self::V2024_1 => "2024-1",
            Self::V0_8 => "v0.8",
        }
    }

    /// The version that has this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|version| version.name() == name)
    }

    /// The namespace of the prefix `dspace`.
    pub fn namespace(self) -> &'static str {
        match self {
            Self::V2025_1 => "https://w3id.org/dspace/2025/1/",
            Self::V2024_1 => "https://w3id.org/dspace/2024/1/",
            Self::V0_8 => "https://w3id.org/dspace/v0.8/",
        }
    }

    /// The version whose namespace comes first in `text`, which need not be valid JSON.
    pub fn mentioned_in(text: &str) -> Option<Self> {
        let positions = Self::ALL
            .iter()
            .filter_map(|&version| Some((text.find(version.namespace())?, version)));
        positions.min().map(|(_, version)| version)
    }

    /// The `@context` of a response. It names only contexts that connectors have cached.
    pub(crate) fn context(self) -> Value {
        match self {
            Self::V2025_1 => json!([contexts::DSP_2025]),
            Self::V2024_1 => json!(contexts::DSP_2024),
            Self::V0_8 => json!({
                "dcat": dcat::NS, "dct": dct::NS, "dspace": self.namespace(), "odrl": odrl::NS,
                "xsd": "http://www.w3.org/2001/XMLSchema#",
            }),
        }
    }

    /// The keys of a service's endpoint. The second is the spelling that EDC read while it spoke v0.8.
    pub(crate) fn endpoint_keys(self) -> &'static [&'static str] {
        match self {
            Self::V2025_1 => &["endpointURL"],
            Self::V2024_1 => &["dcat:endpointURL"],
            Self::V0_8 => &["dcat:endpointURL", "dcat:endpointUrl"],
        }
    }

    /// A term that 2025-1 defines bare and the older versions write with its prefix.
    pub(crate) fn term(self, prefixed: &'static str) -> &'static str {
        match (self, prefixed.split_once(':')) {
            (Self::V2025_1, Some((_, bare))) => bare,
            _ => prefixed,
        }
    }
}
