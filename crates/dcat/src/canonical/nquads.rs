//! The [serialization](https://www.w3.org/TR/rdf-canon/#serialization) of a canonicalized graph.

use std::cmp::Ordering;
use std::fmt;

use oxrdf::Term;

use super::graph::{IdTriple, InternedGraph, TermId};
use super::limits::CanonicalizeError;
use super::{labels, work};

/// A canonical N-Quads document. Its `Display` writes it line by line.
#[derive(Debug)]
pub struct NQuads {
    /// Each term in its canonical spelling.
    terms: Vec<String>,
    /// In code point order of their lines.
    triples: Vec<IdTriple>,
}

impl NQuads {
    pub(super) fn new(graph: InternedGraph) -> Result<Self, CanonicalizeError> {
        let limits = graph.limits;
        let (terms, triples) = graph.finish();
        let has_blank_node = |triple: &IdTriple| triple.iter().any(|&id| terms.is_blank(id));
        let with_blank_nodes: Vec<IdTriple> =
            triples.iter().copied().filter(has_blank_node).collect();
        work::check(&terms, &with_blank_nodes, limits.steps)?;
        let labels = labels::issue(&terms, &with_blank_nodes)?;

        // oxrdf writes terms in their canonical form:
        // https://www.w3.org/TR/rdf-canon/#canonical-quads
        let spell = |term: Term| {
            if let Term::BlankNode(node) = &term
                && let Some(label) = labels.get(node.as_str())
            {
                return format!("_:{}", label.as_str());
            }
            term.to_string()
        };
        let terms: Vec<String> = terms.0.into_iter().map(spell).collect();
        let triples = sorted(triples, &terms);
        Ok(Self { terms, triples })
    }
}

/// Sorts term by term. That is the order of the lines too: where one term is the start of another,
/// the space after it sorts before whatever the other goes on with.
fn sorted(mut triples: Vec<IdTriple>, terms: &[String]) -> Vec<IdTriple> {
    let spelling = |id: TermId| terms.get(id as usize);
    triples.sort_unstable_by(|a, b| {
        let difference = a.iter().zip(b).find(|(a, b)| a != b);
        difference.map_or(Ordering::Equal, |(&a, &b)| spelling(a).cmp(&spelling(b)))
    });
    triples
}

impl fmt::Display for NQuads {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for triple in &self.triples {
            for &id in triple {
                f.write_str(self.terms.get(id as usize).ok_or(fmt::Error)?)?;
                f.write_str(" ")?;
            }
            f.write_str(".\n")?;
        }
        Ok(())
    }
}
