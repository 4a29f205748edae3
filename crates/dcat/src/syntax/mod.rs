//! Writes trees of statements as RDF.
//!
//! The writers are our own because the libraries' either cannot nest or must hold the whole graph to do so, and
//! because every syntax must show the same graph: what XML cannot hold is changed in all of them alike.

mod jsonld;
mod turtle;
mod xml;

use std::borrow::Cow;
use std::collections::HashMap;

use catbridge_model::vocab::{self, rdf, xsd};
use foldhash::fast::RandomState;
use oxrdf::{LiteralRef, NamedNodeRef, TermRef, Triple};

pub use xml::xml_text;

/// The prefixes that documents declare.
const PREFIXES: [&str; 17] = [
    "adms", "cb", "cc", "dcat", "dct", "foaf", "gsp", "hydra", "locn", "odrl", "prov", "rdf",
    "rdfs", "skos", "vcard", "wgs84", "xsd",
];

/// A way to write RDF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// Turtle.
    Turtle,
    /// JSON-LD, with its context inline.
    JsonLd,
    /// RDF/XML.
    RdfXml,
    /// Notation3, of which only the Turtle part is used.
    N3,
    /// N-Triples.
    NTriples,
}

impl Syntax {
    /// Every syntax, the preferred first.
    pub const ALL: &[Self] = &[
        Self::Turtle,
        Self::JsonLd,
        Self::RdfXml,
        Self::N3,
        Self::NTriples,
    ];

    /// The file extension.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Turtle => "ttl",
            Self::JsonLd => "jsonld",
            Self::RdfXml => "rdf",
            Self::N3 => "n3",
            Self::NTriples => "nt",
        }
    }

    /// The syntax with this file extension.
    pub fn with_extension(extension: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|syntax| syntax.extension().eq_ignore_ascii_case(extension))
    }

    /// The `Content-Type`.
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Turtle => "text/turtle; charset=utf-8",
            Self::JsonLd => "application/ld+json",
            Self::RdfXml => "application/rdf+xml",
            Self::N3 => "text/n3; charset=utf-8",
            Self::NTriples => "application/n-triples",
        }
    }
}

/// A subject and what is said of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Node<'a> {
    /// An IRI, or `_:` and a label. A node with neither is written inside the one that holds it.
    pub(crate) id: Option<Cow<'a, str>>,
    pub(crate) statements: Vec<(Cow<'a, str>, Value<'a>)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Value<'a> {
    /// An IRI, or `_:` and a label.
    Link(Cow<'a, str>),
    Text(Cow<'a, str>, Tag<'a>),
    Node(Node<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Tag<'a> {
    Plain,
    Language(&'a str),
    Datatype(&'a str),
}

impl<'a> Node<'a> {
    pub(crate) fn named(id: impl Into<Cow<'a, str>>, class: NamedNodeRef<'a>) -> Self {
        Self {
            id: Some(id.into()),
            statements: vec![(rdf::TYPE.as_str().into(), Value::link(class.as_str()))],
        }
    }

    pub(crate) fn add(&mut self, property: NamedNodeRef<'a>, value: Value<'a>) -> &mut Self {
        // The values of a property stay together.
        let last = self
            .statements
            .iter()
            .rposition(|(known, _)| known == property.as_str());
        self.statements.insert(
            last.map_or(self.statements.len(), |at| at + 1),
            (property.as_str().into(), value),
        );
        self
    }

    /// Brings together the statements that will be written under one property, which JSON allows only once.
    pub(crate) fn gather(&mut self) {
        for (property, _) in &mut self.statements {
            if let Cow::Owned(writable) = xml::writable_property(property) {
                *property = writable.into();
            }
        }
        let mut places =
            HashMap::with_capacity_and_hasher(self.statements.len(), RandomState::default());
        self.statements.sort_by_cached_key(|(property, _)| {
            let next = places.len();
            *places.entry(property.clone()).or_insert(next)
        });
    }

    pub(crate) fn has(&self, property: NamedNodeRef<'_>) -> bool {
        self.statements
            .iter()
            .any(|(known, _)| known == property.as_str())
    }

    /// Each property, as every syntax can write it, with its statements.
    fn groups(&self) -> impl Iterator<Item = (Cow<'_, str>, &[(Cow<'a, str>, Value<'a>)])> {
        self.statements
            .chunk_by(|a, b| a.0 == b.0)
            .filter_map(|group| Some((xml::writable_property(&group.first()?.0), group)))
    }
}

impl<'a> Value<'a> {
    pub(crate) fn link(iri: impl Into<Cow<'a, str>>) -> Self {
        Self::Link(iri.into())
    }

    pub(crate) fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(text.into(), Tag::Plain)
    }

    pub(crate) fn typed(text: impl Into<Cow<'a, str>>, datatype: NamedNodeRef<'a>) -> Self {
        Self::Text(text.into(), Tag::Datatype(datatype.as_str()))
    }

    pub(crate) fn of(term: TermRef<'a>) -> Self {
        match term {
            TermRef::NamedNode(node) => Self::link(node.as_str()),
            TermRef::BlankNode(node) => Self::link(format!("_:b{}", node.as_str())),
            TermRef::Literal(literal) => Self::Text(literal.value().into(), Tag::of(literal)),
        }
    }
}

impl<'a> Tag<'a> {
    pub(crate) fn of(literal: LiteralRef<'a>) -> Self {
        match literal.language() {
            Some(language) => Self::Language(language),
            None if literal.datatype() == xsd::STRING => Self::Plain,
            None => Self::Datatype(literal.datatype().as_str()),
        }
    }
}

/// A document that is being written.
pub(crate) struct Writer {
    syntax: Syntax,
    /// How many nodes have been written, or in N-Triples labelled.
    count: u64,
}

impl Writer {
    pub(crate) fn start(syntax: Syntax, out: &mut String) -> Self {
        match syntax {
            Syntax::Turtle | Syntax::N3 => turtle::start(out),
            Syntax::JsonLd => jsonld::start(out),
            Syntax::RdfXml => xml::start(out),
            Syntax::NTriples => {}
        }
        Self { syntax, count: 0 }
    }

    pub(crate) fn write(&mut self, node: &Node<'_>, out: &mut String) {
        match self.syntax {
            Syntax::Turtle | Syntax::N3 => turtle::write(node, out),
            Syntax::JsonLd => jsonld::write(node, self.count == 0, out),
            Syntax::RdfXml => xml::write(node, 1, out),
            Syntax::NTriples => turtle::write_lines(
                node,
                node.id.as_deref().unwrap_or_default(),
                &mut self.count,
                out,
            ),
        }
        self.count += 1;
    }

    pub(crate) fn finish(self, out: &mut String) {
        out.push_str(match self.syntax {
            Syntax::JsonLd => "\n]}\n",
            Syntax::RdfXml => "</rdf:RDF>\n",
            _ => "",
        });
    }
}

/// Writes any triples as a document. After each subject, `check` is given the size so far and can end the work.
pub fn write_triples<E>(
    syntax: Syntax,
    triples: impl Iterator<Item = Result<Triple, E>>,
    check: impl Fn(usize) -> Result<(), E>,
) -> Result<String, E> {
    let (mut out, mut triples) = (String::new(), triples.peekable());
    let mut writer = Writer::start(syntax, &mut out);
    while let Some(first) = triples.next().transpose()? {
        let same = std::iter::from_fn(|| {
            triples.next_if(|next| {
                next.as_ref()
                    .is_ok_and(|next| next.subject == first.subject)
            })
        });
        let others: Vec<Triple> = same.take(32).collect::<Result<_, _>>()?;
        let Value::Link(id) = Value::of(first.subject.as_ref().into()) else {
            continue;
        };
        let mut node = Node {
            id: Some(id),
            statements: Vec::new(),
        };
        for triple in [&first].into_iter().chain(&others) {
            node.add(triple.predicate.as_ref(), Value::of(triple.object.as_ref()));
        }
        writer.write(&node, &mut out);
        check(out.len())?;
    }
    writer.finish(&mut out);
    Ok(out)
}

/// A declared prefix and a name that is valid after it in every syntax.
fn prefixed(iri: &str) -> Option<(&'static str, &str)> {
    vocab::split(iri).filter(|(prefix, name)| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|b| b.is_ascii_alphanumeric())
            && PREFIXES.contains(prefix)
    })
}

fn namespaces() -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    vocab::PREFIXES
        .iter()
        .filter(|(prefix, _)| PREFIXES.contains(prefix))
}

/// Appends `text`, with what `escape` gives in place of some of its ASCII characters.
fn push_escaped(text: &str, escape: impl Fn(u8) -> Option<&'static str>, out: &mut String) {
    let (text, mut start) = (xml_text(text), 0);
    for (at, replacement) in text
        .bytes()
        .enumerate()
        .filter_map(|(at, byte)| Some((at, escape(byte)?)))
    {
        out.extend([text.get(start..at).unwrap_or_default(), replacement]);
        start = at + 1;
    }
    out.push_str(text.get(start..).unwrap_or_default());
}

/// A string in quotes, as both Turtle and JSON have it.
fn push_quoted(text: &str, out: &mut String) {
    let escape = |byte| match byte {
        b'"' => Some("\\\""),
        b'\\' => Some("\\\\"),
        b'\n' => Some("\\n"),
        b'\r' => Some("\\r"),
        b'\t' => Some("\\t"),
        _ => None,
    };
    out.push('"');
    let is_special = |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\') | (byte == 0xef);
    match text
        .bytes()
        .fold(false, |found, byte| found | is_special(byte))
    {
        true => push_escaped(text, escape, out),
        false => out.push_str(text),
    }
    out.push('"');
}

fn indent(depth: usize, out: &mut String) {
    out.extend(std::iter::repeat_n("  ", depth));
}
