//! The name of an upstream protocol. The registry in `protocols` says which ones there are.

/// The protocol of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceKind {
    /// Hypercat.
    Hypercat,
    /// The Dataspace Protocol.
    Dsp,
    /// DCAT in any RDF syntax, or `data.json`.
    Dcat,
    /// DCIP's REST API.
    Dcip,
    /// Any other protocol, by its name. [`SourceKind::named`] gives it.
    #[non_exhaustive]
    Other(&'static str),
}

impl SourceKind {
    /// The name that the config uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hypercat => "hypercat",
            Self::Dsp => "dsp",
            Self::Dcat => "dcat",
            Self::Dcip => "dcip",
            Self::Other(name) => name,
        }
    }
}
