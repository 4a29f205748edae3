//! What the tests of the writers share.

use std::collections::HashSet;

use catbridge_model::Site;
use oxrdf::Triple;
use oxrdfio::{RdfFormat, RdfParser};
use sophia_api::quad::Spog;
use sophia_api::source::TripleSource;
use sophia_api::term::SimpleTerm;
use sophia_turtle::parser::{nt, turtle};

use crate::Syntax;

pub(crate) type SophiaGraph = Vec<[SimpleTerm<'static>; 3]>;

pub(crate) fn site() -> Site {
    Site::new(&"https://c.test/".parse().unwrap(), "BPN1".into()).unwrap()
}

pub(crate) fn parse_with_oxrdfio(text: &str, syntax: Syntax) -> Vec<Triple> {
    let format = RdfFormat::from_extension(syntax.extension()).unwrap();
    let quads = RdfParser::from_format(format).for_slice(text);
    quads
        .map(|quad| Triple::from(quad.unwrap_or_else(|error| panic!("{error}: {text}"))))
        .collect()
}

/// sophia's Turtle parser also reads our N3, which uses nothing beyond Turtle.
pub(crate) fn parse_with_sophia(text: &str, syntax: Syntax) -> SophiaGraph {
    let graph = match syntax {
        Syntax::Turtle | Syntax::N3 => turtle::parse_str(text)
            .collect_triples()
            .map_err(|error| error.to_string()),
        Syntax::NTriples => nt::parse_str(text)
            .collect_triples()
            .map_err(|error| error.to_string()),
        Syntax::RdfXml | Syntax::JsonLd => panic!("no sophia parser for {syntax:?} is linked"),
    };
    graph.unwrap_or_else(|error| panic!("{error}: {text}"))
}

pub(crate) fn to_sophia(triples: &[Triple]) -> SophiaGraph {
    let text: String = triples
        .iter()
        .map(|triple| format!("{triple} .\n"))
        .collect();
    parse_with_sophia(&text, Syntax::NTriples)
}

pub(crate) fn is_isomorphic(a: &SophiaGraph, b: &SophiaGraph) -> bool {
    sophia_isomorphism::isomorphic_graphs(a, b).unwrap()
}

/// The canonical form of a whole N-Triples document, by sophia's own parser, sorting and writer.
pub(crate) fn normalize_with_sophia(ntriples: &str) -> String {
    let triples = parse_with_sophia(ntriples, Syntax::NTriples);
    let quads: HashSet<Spog<SimpleTerm<'_>>> = triples.into_iter().map(|spo| (spo, None)).collect();
    let mut out = Vec::new();
    sophia_c14n::rdfc10::normalize(&quads, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}
