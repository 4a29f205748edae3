//! Counts the work that canonicalization would do, without doing it.
//!
//! sophia's own limits do not bound its time. Its depth limit is a multiple of the number of blank
//! nodes, and its permutation limit holds for each list alone, while nested lists multiply. Nor can
//! it be interrupted. So this follows the recursion of [Hash N-Degree Quads] once, and multiplies
//! where the algorithm would try each permutation.
//!
//! A step is about one related blank node, hashed or put in a path. The count follows the
//! algorithm when the blank nodes form trees, as they do in a feed, and overcounts cycles.
//!
//! [Hash N-Degree Quads]: https://www.w3.org/TR/rdf-canon/#hash-nd-quads

use std::collections::{BTreeMap, HashMap, HashSet};

use catbridge_model::text_of;
use foldhash::fast::RandomState;
use sophia_c14n::hash::{HashFunction, Sha256};

use super::graph::{IdTriple, TermId, Terms};
use super::limits::{CanonicalizeError, MAX_DEPTH, MAX_PERMUTED, MAX_STEPS_PER_NODE};

/// Each permutation copies the identifier issuer. Copying this many identifiers counts as a step.
const IDENTIFIERS_PER_STEP: u64 = 32;
/// Reading this many bytes of a node's predicates counts as a step.
const BYTES_PER_STEP: usize = 512;

type Hash = [u8; 32];

/// A blank node whose first-degree hash is not unique.
struct AmbiguousNode {
    hash: Hash,
    /// Its links to other blank nodes.
    edges: Vec<Edge>,
    /// The steps that one pass over its triples takes.
    scan_steps: u64,
}

struct Edge {
    is_outgoing: bool,
    predicate: TermId,
    related: TermId,
}

type AmbiguousNodes = HashMap<TermId, AmbiguousNode, RandomState>;

/// Returns the steps that labelling the blank nodes of `triples` takes, unless a limit is passed.
pub(super) fn check(
    terms: &Terms,
    triples: &[IdTriple],
    max_steps: u64,
) -> Result<u64, CanonicalizeError> {
    let nodes = ambiguous_nodes(terms, triples);
    let mut by_hash: Vec<(&Hash, TermId)> =
        nodes.iter().map(|(&id, node)| (&node.hash, id)).collect();
    by_hash.sort_unstable();

    // Step 5 of the algorithm: it starts from each node with one hash, and then labels all that it
    // reached.
    let mut labelled = HashSet::<TermId, RandomState>::default();
    let mut steps = 0;
    for same_hash in by_hash.chunk_by(|a, b| a.0 == b.0) {
        let mut reached = HashSet::<TermId, RandomState>::default();
        for (_, start) in same_hash.iter().filter(|(_, id)| !labelled.contains(id)) {
            let mut walk = Walk {
                nodes: &nodes,
                path: Vec::new(),
                issued: Vec::new(),
                steps: 0,
            };
            walk.visit(*start, 1)?;
            steps += walk.steps;
            if steps > max_steps {
                return Err(CanonicalizeError::TooManySteps(max_steps));
            }
            reached.extend(walk.issued);
        }
        labelled.extend(reached);
    }
    Ok(steps)
}

/// The blank nodes that steps 2 to 4 of the algorithm leave without a label.
fn ambiguous_nodes(terms: &Terms, triples: &[IdTriple]) -> AmbiguousNodes {
    let mut mentions: Vec<(TermId, IdTriple)> = Vec::new();
    for &triple in triples {
        let blank_nodes = triple.into_iter().filter(|&id| terms.is_blank(id));
        mentions.extend(blank_nodes.map(|id| (id, triple)));
    }
    mentions.sort_unstable();

    let mut nodes = AmbiguousNodes::default();
    let mut counts = HashMap::<Hash, usize, RandomState>::default();
    for group in mentions.chunk_by(|a, b| a.0 == b.0) {
        let Some(&(id, _)) = group.first() else {
            continue;
        };
        let node = describe(terms, id, group.iter().map(|(_, triple)| *triple));
        *counts.entry(node.hash).or_default() += 1;
        nodes.insert(id, node);
    }
    nodes.retain(|_, node| counts.get(&node.hash) != Some(&1));
    nodes
}

fn describe(
    terms: &Terms,
    id: TermId,
    triples: impl Iterator<Item = IdTriple> + Clone,
) -> AmbiguousNode {
    let mut edges = Vec::new();
    let mut predicate_bytes = 0;
    for [subject, predicate, object] in triples.clone() {
        predicate_bytes += terms
            .get(predicate)
            .map_or(0, |term| text_of(term.as_ref()).len());
        let is_outgoing = subject == id;
        let related = if is_outgoing { object } else { subject };
        if related != id && terms.is_blank(related) {
            edges.push(Edge {
                is_outgoing,
                predicate,
                related,
            });
        }
    }
    AmbiguousNode {
        hash: first_degree_hash(terms, id, triples),
        scan_steps: (1 + edges.len() + predicate_bytes / BYTES_PER_STEP) as u64,
        edges,
    }
}

/// [Hash First Degree Quads](https://www.w3.org/TR/rdf-canon/#hash-1d-quads), which sophia keeps
/// private. The real hash is needed because its order decides where the recursion starts.
fn first_degree_hash(terms: &Terms, node: TermId, triples: impl Iterator<Item = IdTriple>) -> Hash {
    let spell = |id: TermId| match terms.get(id) {
        Some(term) if !term.is_blank_node() => term.to_string(),
        _ if id == node => "_:a".into(),
        _ => "_:z".into(),
    };
    let mut lines: Vec<String> = triples
        .map(|triple| triple.map(spell).join(" ") + " .\n")
        .collect();
    lines.sort_unstable();
    let mut hash = Sha256::initialize();
    for line in lines {
        hash.update(line);
    }
    hash.finalize()
}

/// The recursion from one blank node.
struct Walk<'a> {
    nodes: &'a AmbiguousNodes,
    /// The nodes of the calls that have not returned.
    path: Vec<TermId>,
    /// The nodes that have a temporary identifier.
    issued: Vec<TermId>,
    steps: u64,
}

impl Walk<'_> {
    /// Counts `calls` calls of Hash N-Degree Quads for one node.
    fn visit(&mut self, id: TermId, calls: u64) -> Result<(), CanonicalizeError> {
        let Some(node) = self.nodes.get(&id) else {
            return Ok(());
        };
        if self.path.len() >= MAX_DEPTH {
            return Err(CanonicalizeError::TooDeep(MAX_DEPTH));
        }
        self.path.push(id);
        self.issued.push(id);
        self.spend(calls, node.scan_steps)?;

        let lists = self.permuted_lists(node);
        for list in &lists {
            if list.len() > MAX_PERMUTED {
                return Err(CanonicalizeError::TooManyPermutations(MAX_PERMUTED));
            }
            let permutations: u64 = (1..=list.len() as u64).product();
            let tries = calls.saturating_mul(permutations);
            for &related in list {
                self.visit(related, tries)?;
            }
            self.spend(tries, self.issuer_copy_steps())?;
        }
        // A related node that has an identifier is a list of its own, with one permutation.
        let identified = node.edges.len() - lists.iter().map(Vec::len).sum::<usize>();
        self.spend(calls, identified as u64 * self.issuer_copy_steps())?;
        self.path.pop();
        Ok(())
    }

    /// The related nodes with no identifier yet, in lists that share a
    /// [related hash](https://www.w3.org/TR/rdf-canon/#hash-related-blank-node).
    fn permuted_lists(&self, node: &AmbiguousNode) -> Vec<Vec<TermId>> {
        let mut lists = BTreeMap::<_, Vec<TermId>>::new();
        for edge in &node.edges {
            if let Some(related) = self.nodes.get(&edge.related)
                && !self.path.contains(&edge.related)
            {
                let key = (edge.is_outgoing, edge.predicate, &related.hash);
                lists.entry(key).or_default().push(edge.related);
            }
        }
        lists.into_values().collect()
    }

    fn issuer_copy_steps(&self) -> u64 {
        1 + self.issued.len() as u64 / IDENTIFIERS_PER_STEP
    }

    fn spend(&mut self, times: u64, steps: u64) -> Result<(), CanonicalizeError> {
        self.steps = self.steps.saturating_add(times.saturating_mul(steps));
        if self.steps > MAX_STEPS_PER_NODE {
            return Err(CanonicalizeError::TooManySteps(MAX_STEPS_PER_NODE));
        }
        Ok(())
    }
}
