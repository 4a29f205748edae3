//! DSP filters and sorting: ids by index, and other properties and paths by the RDF store.

use std::collections::HashMap;

use catbridge_dsp::query::{Criterion, Matcher, Operator, Path, Query, iris_of, sort_key};
use catbridge_model::{DatasetId, GraphView};
use oxrdf::{GraphName, Literal, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef};
use roaring::RoaringBitmap;

use super::rdf::Loaded;
use super::{Page, Selection, Window};

/// Below this many datasets, reading their own graphs is quicker than asking the RDF store about all.
const FEW: u64 = 16;
/// The most look-ups that stand in for one scan of a property.
const MAX_LOOKUPS: usize = 4096;

impl Selection {
    /// Answers a query from the index of ids alone, if nothing else is needed.
    pub fn query_quickly(&self, query: &Query, window: &Window) -> Option<Page> {
        let is_quick =
            query.criteria.iter().all(is_by_id) && query.sort_by.is_none() && !query.descending;
        is_quick.then(|| self.query(query, window))
    }

    /// Applies a query's criteria and order, but not its search strings.
    pub fn query(&self, query: &Query, window: &Window) -> Page {
        let (by_id, others): (Vec<_>, Vec<_>) = query
            .criteria
            .iter()
            .partition(|criterion| is_by_id(criterion));
        let selection = by_id
            .into_iter()
            .chain(others)
            .fold(self.clone(), |so_far, criterion| so_far.filter(criterion));
        if query.sort_by.is_none() && !query.descending {
            return selection.page(window);
        }
        let mut keys: HashMap<u32, String> = HashMap::new();
        if let Some(path) = &query.sort_by {
            selection.for_each_value(path, None, &mut |position, value| {
                let key = sort_key(value);
                keys.entry(position)
                    .and_modify(|least| *least = key.clone().min(least.clone()))
                    .or_insert(key);
            });
        }
        selection.sorted_page(keys, query.descending, window)
    }

    fn filter(&self, criterion: &Criterion) -> Self {
        if is_by_id(criterion) {
            let entries = criterion.operands.iter().filter_map(|id| self.find(id));
            let named: RoaringBitmap = entries.map(|entry| entry.position).collect();
            return if criterion.operator == Operator::In {
                self.within(&named)
            } else {
                self.with(&*self.positions - named)
            };
        }
        let matcher = Matcher::new(criterion);
        let (mut present, mut hit) = (RoaringBitmap::new(), RoaringBitmap::new());
        let wanted = (criterion.operator == Operator::In).then_some(criterion.operands.as_slice());
        self.for_each_value(&criterion.path, wanted, &mut |position, value| {
            present.insert(position);
            if matcher.hits(value) {
                hit.insert(position);
            }
        });
        self.with(if criterion.operator == Operator::NotIn {
            present - hit
        } else {
            hit
        })
    }

    /// Visits the values at `path` of each selected dataset. Those that cannot equal one of `wanted` may be left out.
    fn for_each_value(
        &self,
        path: &Path,
        wanted: Option<&[String]>,
        visit: &mut dyn FnMut(u32, TermRef<'_>),
    ) {
        let mut steps: Vec<NamedNodeRef<'_>> = path.steps().collect();
        if let [only] = steps.as_slice() {
            steps = catbridge_hypercat::path_of(
                only.as_str().trim_start_matches("urn:X-catbridge:rel:"),
            )
            .unwrap_or(steps);
        }
        let datasets = &self.view.snapshot.datasets;
        // The RDF store may be behind this view or ahead of it. Datasets on which they differ are read from their
        // own graphs, so a writer finds its write at once and nobody waits.
        let mut from_graphs = RoaringBitmap::clone(&self.positions);
        // It also holds offers that this viewer may not see.
        let is_in_offers = steps.first() == Some(&catbridge_model::vocab::odrl::HAS_POLICY);
        if let Some(state) = self
            .view
            .snapshot
            .fixed
            .rdf
            .try_read()
            .filter(|_| self.positions.len() > FEW && !path.is_id() && !is_in_offers)
            && let Some(loaded) = state.as_ref()
        {
            from_graphs &= datasets.changed_since(loaded.datasets.revision)
                | loaded.datasets.changed_since(datasets.revision);
            loaded.for_each_value(
                &steps,
                wanted,
                &(&*self.positions - &from_graphs),
                &|| self.is_overdue(),
                visit,
            );
        }
        for entry in from_graphs
            .iter()
            .take_while(|_| !self.is_overdue())
            .filter_map(|position| self.view.entry(position))
        {
            if let Some(id) = self.their_id(entry).filter(|_| path.is_id()) {
                visit(entry.position, oxrdf::LiteralRef::from(id).into());
                continue;
            }
            let (graph, root) = (entry.dataset.graph.view(), entry.dataset.id.iri());
            walk(&graph, root.as_ref().into(), &steps, &mut |value| {
                visit(entry.position, value)
            });
        }
    }
}

fn is_by_id(criterion: &Criterion) -> bool {
    criterion.path.is_id() && matches!(criterion.operator, Operator::In | Operator::NotIn)
}

fn walk(
    graph: &GraphView<'_>,
    node: TermRef<'_>,
    steps: &[NamedNodeRef<'_>],
    visit: &mut dyn FnMut(TermRef<'_>),
) {
    match steps.split_first() {
        Some((step, rest)) => graph
            .values(node, *step)
            .for_each(|value| walk(graph, value, rest, visit)),
        None => visit(node),
    }
}

impl Loaded {
    fn for_each_value(
        &self,
        steps: &[NamedNodeRef<'_>],
        wanted: Option<&[String]>,
        among: &RoaringBitmap,
        is_overdue: &dyn Fn() -> bool,
        visit: &mut dyn FnMut(u32, TermRef<'_>),
    ) {
        let Some((&first, rest)) = steps.split_first() else {
            return;
        };
        let objects = wanted
            .filter(|_| rest.is_empty())
            .and_then(|wanted| self.spellings(first, wanted));
        let patterns: Vec<Option<TermRef<'_>>> = objects.as_ref().map_or(vec![None], |all| {
            all.iter().map(|o| Some(o.as_ref())).collect()
        });
        for quad in patterns
            .into_iter()
            .flat_map(|object| {
                self.store
                    .quads_for_pattern(None, Some(first), object, None)
            })
            .flatten()
            .take_while(|_| !is_overdue())
        {
            let GraphName::NamedNode(name) = &quad.graph_name else {
                continue;
            };
            let position = DatasetId::parse(name.as_str()).and_then(|id| self.position_of(id));
            if let Some(position) =
                position.filter(|at| among.contains(*at) && quad.subject.as_ref() == name.into())
            {
                self.walk(name.as_ref(), quad.object.as_ref(), rest, &mut |value| {
                    visit(position, value)
                });
            }
        }
    }

    fn walk(
        &self,
        graph: NamedNodeRef<'_>,
        node: TermRef<'_>,
        steps: &[NamedNodeRef<'_>],
        visit: &mut dyn FnMut(TermRef<'_>),
    ) {
        let Some((&step, rest)) = steps.split_first() else {
            return visit(node);
        };
        let subject: NamedOrBlankNodeRef<'_> = match node {
            TermRef::NamedNode(node) => node.into(),
            TermRef::BlankNode(node) => node.into(),
            TermRef::Literal(_) => return,
        };
        for quad in self
            .store
            .quads_for_pattern(Some(subject), Some(step), None, Some(graph.into()))
            .flatten()
        {
            self.walk(graph, quad.object.as_ref(), rest, visit);
        }
    }

    /// Every term that could equal one of `texts`, where they are few enough to look up.
    fn spellings(&self, property: NamedNodeRef<'_>, texts: &[String]) -> Option<Vec<Term>> {
        if self.typed.contains(property.as_str())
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
