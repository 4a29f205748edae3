//! Canonical blank node labels, from sophia's
//! [canonicalization algorithm](https://www.w3.org/TR/rdf-canon/#canon-algorithm).

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::convert::Infallible;

use foldhash::fast::RandomState;
use oxrdf::Term;
use sophia_api::dataset::{Dataset, SetDataset};
use sophia_api::quad::Spog;
use sophia_api::term::{BnodeId, IriRef, LanguageTag, SimpleTerm};
use sophia_c14n::hash::Sha256;
use sophia_c14n::rdfc10::{self, C14nIdMap};

use super::graph::{IdTriple, TermId, Terms};
use super::limits::{CanonicalizeError, MAX_PERMUTED};

/// Maps each blank node's label to its canonical one.
///
/// `triples` need only be those that have a blank node, since the algorithm hashes no others. They
/// must have no repeats, and must have passed [`super::work::check`].
pub(super) fn issue(terms: &Terms, triples: &[IdTriple]) -> Result<C14nIdMap, CanonicalizeError> {
    let mut converted = HashMap::default();
    for &id in triples.as_flattened() {
        if let Entry::Vacant(entry) = converted.entry(id)
            && let Some(term) = terms.get(id)
        {
            entry.insert(to_sophia(term)?);
        }
    }
    let dataset = SophiaDataset {
        terms: converted,
        triples,
    };
    let (_, labels) =
        rdfc10::relabel_with::<Sha256, _>(&dataset, rdfc10::DEFAULT_DEPTH_FACTOR, MAX_PERMUTED)
            .map_err(CanonicalizeError::invalid)?;
    Ok(labels)
}

/// sophia's unchecked constructors panic on what they think invalid, so the checked ones are used.
fn to_sophia(term: &Term) -> Result<SimpleTerm<'_>, CanonicalizeError> {
    Ok(match term {
        Term::NamedNode(node) => {
            let iri = IriRef::new(node.as_str().into());
            SimpleTerm::Iri(iri.map_err(CanonicalizeError::invalid)?)
        }
        Term::BlankNode(node) => {
            let label = BnodeId::new(node.as_str().into());
            SimpleTerm::BlankNode(label.map_err(CanonicalizeError::invalid)?)
        }
        Term::Literal(literal) => {
            let value = literal.value().into();
            if let Some(language) = literal.language() {
                let tag = LanguageTag::new(language.into()).map_err(CanonicalizeError::invalid)?;
                SimpleTerm::LiteralLanguage(value, tag, None)
            } else {
                let datatype = IriRef::new(literal.datatype().as_str().into());
                SimpleTerm::LiteralDatatype(value, datatype.map_err(CanonicalizeError::invalid)?)
            }
        }
    })
}

struct SophiaDataset<'a> {
    terms: HashMap<TermId, SimpleTerm<'a>, RandomState>,
    triples: &'a [IdTriple],
}

impl<'a> Dataset for SophiaDataset<'a> {
    type Quad<'x>
        = Spog<&'x SimpleTerm<'a>>
    where
        Self: 'x;
    type Error = Infallible;

    fn quads(&self) -> impl Iterator<Item = Result<Self::Quad<'_>, Infallible>> + '_ {
        self.triples.iter().filter_map(|triple| {
            let [subject, predicate, object] = triple.map(|id| self.terms.get(&id));
            Some(Ok(([subject?, predicate?, object?], None)))
        })
    }
}

impl SetDataset for SophiaDataset<'_> {}
