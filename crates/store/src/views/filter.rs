//! The `filter` of a DSP Catalog Request Message, and its sort order: ids by index, and other
//! properties and paths by the RDF store.

use std::collections::HashMap;

use catbridge_dsp::filter::{
    Criterion, Matcher, Operator, Path, Query, iris_of, properties_of, sort_key,
};
use catbridge_model::vocab::{adms, dct, odrl, skos};
use catbridge_model::{DatasetId, Node};
use oxrdf::{
    GraphName, Literal, LiteralRef, NamedNode, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef,
};
use roaring::RoaringBitmap;

use super::entry::Entry;
use super::paging::{DatasetPage, PageRequest};
use super::rdf::RdfStore;
use super::selection::Selection;

/// Up to this many datasets, reading their own graphs is quicker than asking the RDF store about
/// all.
const MAX_GRAPH_SCAN: u64 = 16;
/// The most look-ups that stand in for one scan of a property.
const MAX_LOOKUPS: usize = 4096;

/// The properties that one step of a path may follow.
type Step = Vec<NamedNode>;

impl Selection {
    /// Answers a query from the index of ids alone, if nothing else is needed.
    pub fn try_query_by_id(&self, query: &Query, request: &PageRequest) -> Option<DatasetPage> {
        let needs_only_ids =
            query.criteria.iter().all(is_by_id) && query.sort_by.is_none() && !query.descending;
        needs_only_ids.then(|| self.query(query, request))
    }

    /// Applies a query's criteria and order, but not its search strings.
    pub fn query(&self, query: &Query, request: &PageRequest) -> DatasetPage {
        let (by_id, others): (Vec<_>, Vec<_>) = query
            .criteria
            .iter()
            .partition(|criterion| is_by_id(criterion));
        let mut selection = self.clone();
        for criterion in by_id.into_iter().chain(others) {
            selection = selection.filter(criterion);
        }
        if query.sort_by.is_none() && !query.descending {
            return selection.page(request);
        }
        let mut keys: HashMap<u32, String> = HashMap::new();
        if let Some(path) = &query.sort_by {
            selection.for_each_value(path, false, None, &mut |ordinal, value| {
                let key = sort_key(value);
                // A dataset with several values sorts by the least.
                if keys.get(&ordinal).is_none_or(|least| key < *least) {
                    keys.insert(ordinal, key);
                }
            });
        }
        selection.sorted_page(keys, query.descending, request)
    }

    fn filter(&self, criterion: &Criterion) -> Self {
        if is_by_id(criterion) {
            let find = |id: &String| self.find(id).or_else(|| self.find_asset(id));
            let entries = criterion.operands.iter().filter_map(find);
            let named: RoaringBitmap = entries.map(|entry| entry.ordinal).collect();
            return if criterion.operator == Operator::In {
                self.within(&named)
            } else {
                self.with(&*self.ordinals - named)
            };
        }
        let matcher = Matcher::new(criterion);
        let mut present = RoaringBitmap::new();
        let mut hit = RoaringBitmap::new();
        let wanted = (criterion.operator == Operator::In).then_some(criterion.operands.as_slice());
        // A date or a number is ordered only in its normalised form.
        let is_by_text = matches!(
            criterion.operator,
            Operator::In | Operator::NotIn | Operator::Like | Operator::ILike
        );
        self.for_each_value(
            &criterion.path,
            is_by_text,
            wanted,
            &mut |ordinal, value| {
                present.insert(ordinal);
                if matcher.hits(value) {
                    hit.insert(ordinal);
                }
            },
        );
        self.with(if criterion.operator == Operator::NotIn {
            present - hit
        } else {
            hit
        })
    }

    /// EDC 0.1 filters by an asset's id, which is not its dataset's. It is the record's key.
    fn find_asset(&self, id: &str) -> Option<&Entry> {
        let sources = self.view.snapshot.context.settings.sources.iter();
        let mut entries =
            sources.filter_map(|name| self.find(&DatasetId::new(name, id).to_string()));
        entries.find(|entry| entry.kind.is_brokered())
    }

    /// Visits the values at `path` of each selected dataset. Those that cannot equal one of
    /// `wanted` may be left out.
    fn for_each_value(
        &self,
        path: &Path,
        with_originals: bool,
        wanted: Option<&[String]>,
        visit: &mut dyn FnMut(u32, TermRef<'_>),
    ) {
        let routes = routes_of(path, with_originals);
        let mut from_graphs = RoaringBitmap::clone(&self.ordinals);
        // The RDF store also holds offers that this viewer may not see.
        let is_in_offers = path.steps().next() == Some(odrl::HAS_POLICY);
        let suits_rdf_store =
            self.ordinals.len() > MAX_GRAPH_SCAN && !path.is_id() && !is_in_offers;
        if suits_rdf_store
            && let Some(state) = self.view.snapshot.context.rdf.try_read()
            && let Some(rdf) = state.as_ref()
        {
            // The store may be behind this view or ahead of it. Datasets on which they differ are
            // read from their own graphs, so a writer finds its write at once and nobody waits.
            let datasets = &self.view.snapshot.datasets;
            from_graphs &= datasets.changed_since(rdf.datasets.revision)
                | rdf.datasets.changed_since(datasets.revision);
            let from_store = &*self.ordinals - &from_graphs;
            for steps in &routes {
                rdf.for_each_value(steps, wanted, &from_store, &|| self.is_overdue(), visit);
            }
        }
        for ordinal in from_graphs.iter().take_while(|_| !self.is_overdue()) {
            let Some(entry) = self.view.entry(ordinal) else {
                continue;
            };
            if path.is_id()
                && let Some(id) = self.origin_id(entry)
            {
                visit(ordinal, LiteralRef::from(id).into());
                continue;
            }
            let graph = entry.dataset.graph.view();
            let iri = entry.dataset.id.iri();
            let dataset = graph.node(iri.as_ref().into());
            for steps in &routes {
                walk(dataset, steps, &mut |value| visit(ordinal, value));
            }
        }
    }
}

fn is_by_id(criterion: &Criterion) -> bool {
    criterion.path.is_id() && matches!(criterion.operator, Operator::In | Operator::NotIn)
}

/// The ways through a graph that `path` stands for. A Hypercat rel also stands for the path that it
/// is mapped to, and `dct:identifier` for the identifiers that a provider gave.
fn routes_of(path: &Path, with_originals: bool) -> Vec<Vec<Step>> {
    let steps: Vec<_> = path.steps().collect();
    let other = match steps.as_slice() {
        [dct::IDENTIFIER] if with_originals => Some(vec![adms::HAS_IDENTIFIER, skos::NOTATION]),
        [only] => catbridge_hypercat::property_path(
            only.as_str().trim_start_matches("urn:X-catbridge:rel:"),
        ),
        _ => None,
    };
    let route = |steps: &Vec<NamedNodeRef<'_>>| {
        steps
            .iter()
            .map(|step| properties_of(*step, with_originals))
            .collect()
    };
    let other = other.filter(|other| *other != steps);
    other.iter().chain([&steps]).map(route).collect()
}

fn walk<'a>(node: Node<'a>, steps: &'a [Step], visit: &mut dyn FnMut(TermRef<'_>)) {
    let Some((step, rest)) = steps.split_first() else {
        return visit(node.term());
    };
    for value in step
        .iter()
        .flat_map(|property| node.values(property.as_ref()))
    {
        walk(value, rest, visit);
    }
}

impl RdfStore {
    fn for_each_value(
        &self,
        steps: &[Step],
        wanted: Option<&[String]>,
        among: &RoaringBitmap,
        is_overdue: &dyn Fn() -> bool,
        visit: &mut dyn FnMut(u32, TermRef<'_>),
    ) {
        let Some((first, rest)) = steps.split_first() else {
            return;
        };
        let wanted = wanted.filter(|_| rest.is_empty());
        let patterns = first.iter().flat_map(|property| {
            let objects = match wanted.and_then(|wanted| self.spellings(property.as_ref(), wanted))
            {
                Some(objects) => objects.into_iter().map(Some).collect(),
                None => vec![None],
            };
            objects.into_iter().map(move |object| (property, object))
        });
        let quads = patterns.flat_map(|(property, object)| {
            let object = object.as_ref().map(Term::as_ref);
            self.store
                .quads_for_pattern(None, Some(property.as_ref()), object, None)
        });
        for quad in quads.flatten().take_while(|_| !is_overdue()) {
            let GraphName::NamedNode(name) = &quad.graph_name else {
                continue;
            };
            let ordinal = DatasetId::parse(name.as_str()).and_then(|id| self.ordinal_of(id));
            if let Some(ordinal) = ordinal
                && among.contains(ordinal)
                && quad.subject.as_ref() == name.into()
            {
                self.walk(name.as_ref(), quad.object.as_ref(), rest, &mut |value| {
                    visit(ordinal, value)
                });
            }
        }
    }

    fn walk(
        &self,
        graph: NamedNodeRef<'_>,
        node: TermRef<'_>,
        steps: &[Step],
        visit: &mut dyn FnMut(TermRef<'_>),
    ) {
        let Some((step, rest)) = steps.split_first() else {
            return visit(node);
        };
        let subject: NamedOrBlankNodeRef<'_> = match node {
            TermRef::NamedNode(node) => node.into(),
            TermRef::BlankNode(node) => node.into(),
            TermRef::Literal(_) => return,
        };
        let quads = step.iter().flat_map(|property| {
            let (property, graph) = (property.as_ref(), graph.into());
            self.store
                .quads_for_pattern(Some(subject), Some(property), None, Some(graph))
        });
        for quad in quads.flatten() {
            self.walk(graph, quad.object.as_ref(), rest, visit);
        }
    }

    /// Every term that could equal one of `texts`, where they are few enough to look up.
    fn spellings(&self, property: NamedNodeRef<'_>, texts: &[String]) -> Option<Vec<Term>> {
        if self.typed_properties.contains(property.as_str())
            || texts.len() * (self.languages.len() + 2) > MAX_LOOKUPS
        {
            return None;
        }
        let mut terms = Vec::new();
        for text in texts {
            terms.push(Literal::from(text.as_str()).into());
            terms.extend(iris_of(text).map(Term::from));
            terms.extend(
                self.languages
                    .iter()
                    .map(|tag| Literal::new_language_tagged_literal_unchecked(text, tag).into()),
            );
        }
        Some(terms)
    }
}
