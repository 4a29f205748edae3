//! The catalogue's publisher and address, which are added to a dataset when it is rendered.

use url::Url;

use crate::{DatasetId, iri};

/// The publisher and address of this catalogue. None of it is in a dataset's graph, so it can
/// change freely.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Site {
    base_url: String,
    /// The dataspace participant's id.
    pub participant_id: String,
    /// The publisher's name.
    pub participant_name: String,
    /// An email address or URL; without one, the contact is the home page.
    pub contact: Option<String>,
    /// The catalogue's title.
    pub title: String,
    /// The catalogue's description.
    pub description: String,
    /// The DSP address of a connector that negotiates our own datasets in our place, with no final
    /// slash.
    pub connector_url: Option<String>,
    /// How offers are written in DSP 2025-1.
    pub policy_spelling: PolicySpelling,
}

/// A way to write offers, for consumers that compare them letter by letter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PolicySpelling {
    /// With an assigner, and with terms outside ODRL as full IRIs.
    #[default]
    Standard,
    /// As Tractus-X EDC writes them: with no assigner, and with Catena-X terms bare under their
    /// context.
    CatenaX,
}

/// A base URL that links cannot be built on.
#[derive(Debug, thiserror::Error)]
#[error("the base URL must be http or https, with no user name, query or fragment")]
#[non_exhaustive]
pub struct InvalidSite;

impl Site {
    /// A site with the default title, description and publisher's name.
    pub fn new(base_url: &Url, participant_id: String) -> Result<Self, InvalidSite> {
        let plain = base_url.username().is_empty()
            && base_url.password().is_none()
            && base_url.query().is_none()
            && base_url.fragment().is_none();
        if !plain || !matches!(base_url.scheme(), "http" | "https") {
            return Err(InvalidSite);
        }
        let base = iri::absolute(base_url.as_str()).ok_or(InvalidSite)?;
        Ok(Self {
            base_url: base.as_str().trim_end_matches('/').to_owned(),
            participant_id,
            participant_name: "catbridge operator".into(),
            contact: None,
            title: "catbridge catalogue".into(),
            description: "Datasets published through catbridge".into(),
            connector_url: None,
            policy_spelling: PolicySpelling::default(),
        })
    }

    /// The start of every link, with no final slash.
    pub fn base_url(&self) -> &str {
        &self.base_url
    }

    /// The path of the base URL: empty, or such as `/catalogue`.
    pub fn base_path(&self) -> &str {
        let after_scheme = self.base_url.split_once("://").map_or("", |(_, rest)| rest);
        after_scheme
            .find('/')
            .and_then(|at| after_scheme.get(at..))
            .unwrap_or_default()
    }

    /// The DSP endpoint at which our own datasets are negotiated in one version.
    pub fn endpoint(&self, version: &str) -> String {
        self.connector_url
            .clone()
            .unwrap_or_else(|| format!("{}/{version}", self.base_url))
    }

    /// The contact as an IRI.
    pub fn contact_iri(&self) -> String {
        let given = self
            .contact
            .as_deref()
            .and_then(|contact| iri::mailbox(contact).or_else(|| iri::resolve(contact, None)));
        given.map_or_else(|| format!("{}/", self.base_url), |iri| iri.into_string())
    }

    /// A dataset's own page.
    pub fn dataset_url(&self, id: DatasetId) -> String {
        format!("{}/datasets/{}", self.base_url, id.slug())
    }

    /// A stable IRI for something of this participant's that is not a dataset, such as its
    /// catalogue.
    pub fn id_of(&self, name: &str) -> String {
        DatasetId::new("", &format!("{}\n{name}", self.participant_id)).to_string()
    }
}
