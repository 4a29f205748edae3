//! Which rel becomes which property. `docs/mapping.md` shows the same table, and a test holds them together.

use catbridge_model::property::{self, Kind};
use catbridge_model::vocab::{cb, dcat, dct, geo};
use catbridge_model::{Statement, iri, quoted, text};
use oxrdf::{NamedNode, NamedNodeRef};

use crate::{Relation, rel};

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

/// An operator's rule that maps a rel to a property, ahead of the table.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    rel: String,
    property: NamedNode,
    kind: Kind,
    split: Option<String>,
    language: Option<String>,
    source: Option<String>,
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleInput {
    rel: String,
    property: String,
    r#as: Option<Kind>,
    split: Option<String>,
    language: Option<String>,
    source: Option<String>,
}

impl<'de> serde::Deserialize<'de> for Rule {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        catbridge_model::checked::<RuleInput, _, _>(deserializer)
    }
}

impl TryFrom<RuleInput> for Rule {
    type Error = String;

    fn try_from(input: RuleInput) -> Result<Self, String> {
        let name = quoted(&input.property);
        let property = iri::absolute(&input.property)
            .filter(|iri| iri.as_str().contains("://") || iri.as_str().starts_with("urn:"))
            .ok_or_else(|| {
                format!("{name} is not a property; write a full IRI or a name such as dcat:keyword")
            })?;
        match property::lookup(property.as_str()) {
            Some(_) if input.r#as.is_some() => {
                return Err(format!("DCAT says what {name} takes, so leave out `as`"));
            }
            None if property::is_reserved(property.as_ref()) => {
                return Err(format!(
                    "no rel can set {name}: it is misspelt, or only catbridge sets it"
                ));
            }
            _ if input.split.as_deref() == Some("") => return Err("`split` is empty".into()),
            _ => {}
        }
        let tag = |tag: String| {
            text::language_tag(&tag)
                .ok_or_else(|| format!("{} is not a language tag", quoted(&tag)))
        };
        Ok(Self {
            rel: rel::canonical(&input.rel).into(),
            property,
            kind: input.r#as.unwrap_or(Kind::Text),
            split: input.split,
            language: input.language.map(tag).transpose()?,
            source: input.source,
        })
    }
}

impl Rule {
    /// The one source that the rule is for, if it is not for all.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }
}

/// Appends what `relation` says.
pub(super) fn translate(relation: &Relation, rules: &[Rule], statements: &mut Vec<Statement>) {
    let mut push =
        |property: NamedNode, language: Option<String>, kind: Kind, split: Option<&str>| {
            let property =
                property::lookup(property.as_str()).map_or(property, |known| known.iri.clone());
            let mut statement = Statement::new(property, &*relation.val).in_language(language);
            statement.kind = kind;
            let Some(separator) = split else {
                return statements.push(statement);
            };
            for part in relation
                .val
                .split(separator)
                .map(str::trim)
                .filter(|part| !part.is_empty())
            {
                let mut one = Statement::new(statement.property.clone(), part)
                    .in_language(statement.language.clone());
                one.kind = kind;
                statements.push(one);
            }
        };
    let mut matching = rules
        .iter()
        .filter(|rule| rule.rel.eq_ignore_ascii_case(&relation.rel))
        .peekable();
    if matching.peek().is_some() {
        return matching.for_each(|r| {
            push(
                r.property.clone(),
                r.language.clone(),
                r.kind,
                r.split.as_deref(),
            )
        });
    }
    match row(&relation.rel) {
        Some((scope, property, language)) => push(
            property.into(),
            language,
            Kind::Text,
            (scope == VendorList).then_some(","),
        ),
        None => push(as_property(&relation.rel), None, Kind::Text, None),
    }
}

/// Where in a dataset's graph the values of a rel that the table maps are found.
pub fn path_of(rel: &str) -> Option<Vec<NamedNodeRef<'static>>> {
    let rel = rel::canonical(rel);
    let degrees = [geo::LAT, geo::LONG]
        .into_iter()
        .find(|axis| axis.as_str() == rel);
    Some(match degrees.or_else(|| Some(row(&rel)?.1))? {
        axis @ (geo::LAT | geo::LONG) => vec![dct::SPATIAL, axis],
        dcat::MEDIA_TYPE => vec![cb::CONTENT_TYPE],
        property => vec![property],
    })
}

fn row(rel: &str) -> Option<(Scope, NamedNodeRef<'static>, Option<String>)> {
    let local = rel::local_name(rel);
    let (name, suffix) = local
        .split_once(':')
        .map_or((local, None), |(name, suffix)| (name, Some(suffix)));
    let &(_, scope, property) = TABLE
        .iter()
        .find(|(known, ..)| known.eq_ignore_ascii_case(name))?;
    let language = suffix.and_then(text::language_tag);
    // A description is one whatever follows it, but `name:first` is not a name in a language.
    let fits = if scope == Standard {
        rel.starts_with(rel::NS)
    } else {
        suffix.is_none() || language.is_some()
    };
    fits.then_some((scope, property, language))
}

fn as_property(rel: &str) -> NamedNode {
    iri::resolve(rel, None).unwrap_or_else(|| iri::own("rel", rel))
}
