//! The properties by which a search can be narrowed.

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Facet {
    Source,
    MediaType,
    Licence,
    Keyword,
}

impl Facet {
    pub(super) const ALL: [Self; 4] = [Self::Source, Self::Keyword, Self::MediaType, Self::Licence];

    pub(super) fn parameter(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::MediaType => "type",
            Self::Licence => "license",
            Self::Keyword => "keyword",
        }
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Source => "Source",
            Self::MediaType => "Media type",
            Self::Licence => "Licence",
            Self::Keyword => "Keyword",
        }
    }
}
