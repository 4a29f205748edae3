//! Which rel becomes which property. `docs/mapping.md` shows the same table, and a test holds them together.

use catbridge_model::vocab::{cb, dcat, dct, geo};
use oxrdf::NamedNodeRef;

use crate::rel;

/// Where a name in the table is recognised.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// In the Hypercat namespace.
    Standard,
    /// In any vendor's namespace, or bare.
    Vendor,
    /// The same, with commas between several values.
    VendorList,
}

use Scope::{Standard, Vendor, VendorList};

/// A name may be followed by `:` and a language. The WGS 84 rels, `rdf:type` and all of DCAT and Dublin Core are
/// properties already, and need no row.
#[rustfmt::skip]
pub(super) const TABLE: &[(&str, Scope, NamedNodeRef<'static>)] = &[
    ("hasDescription",    Standard,   dct::DESCRIPTION),
    ("isContentType",     Standard,   dcat::MEDIA_TYPE),
    ("hasHomepage",       Standard,   dcat::LANDING_PAGE),
    ("lastUpdated",       Standard,   dct::MODIFIED),
    ("hasLicense",        Standard,   dct::LICENSE),
    ("accessHint",        Standard,   cb::ACCESS_HINT),
    ("acquireCredential", Standard,   cb::ACQUIRE_CREDENTIAL),
    ("feedTitle",         Vendor,     dct::TITLE),
    ("hasName",           Vendor,     dct::TITLE),
    ("hasTitle",          Vendor,     dct::TITLE),
    ("name",              Vendor,     dct::TITLE),
    ("title",             Vendor,     dct::TITLE),
    ("feedTag",           Vendor,     dcat::KEYWORD),
    ("datastreamTag",     Vendor,     dcat::KEYWORD),
    ("tags",              VendorList, dcat::KEYWORD),
    ("hasTag",            VendorList, dcat::KEYWORD),
    ("hasLatitude",       Vendor,     geo::LAT),
    ("hasLongitude",      Vendor,     geo::LONG),
];

/// The properties that lead from a dataset to the values of a rel, if the table maps it.
pub fn property_path(rel: &str) -> Option<Vec<NamedNodeRef<'static>>> {
    let rel = rel::canonical(rel);
    let property = match &*rel {
        rel::LAT => geo::LAT,
        rel::LONG => geo::LONG,
        other => lookup(other)?.property,
    };
    Some(match property {
        geo::LAT | geo::LONG => vec![dct::SPATIAL, property],
        dcat::MEDIA_TYPE => vec![cb::CONTENT_TYPE],
        _ => vec![property],
    })
}

/// What the table says of one rel.
pub(super) struct Row {
    pub(super) property: NamedNodeRef<'static>,
    pub(super) language: Option<String>,
    /// What separates several values in one val.
    pub(super) separator: Option<&'static str>,
}

pub(super) fn lookup(rel: &str) -> Option<Row> {
    let local = rel::local_name(rel);
    let (name, suffix) = match local.split_once(':') {
        Some((name, suffix)) => (name, Some(suffix)),
        None => (local, None),
    };
    let &(_, scope, property) = TABLE
        .iter()
        .find(|(known, ..)| known.eq_ignore_ascii_case(name))?;
    let language = suffix.and_then(catbridge_model::language_tag);
    // A standard rel may have any suffix. A vendor's must be a language: `name:first` is not a title.
    let applies = if scope == Standard {
        rel.starts_with(rel::NS)
    } else {
        suffix.is_none() || language.is_some()
    };
    applies.then_some(Row {
        property,
        language,
        separator: (scope == VendorList).then_some(","),
    })
}
