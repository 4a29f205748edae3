//! SPARQL queries on the RDF store, as one viewer, within a budget of time and memory.

mod budget;
mod dataset;
mod shape;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use catbridge_model::vocab::PREFIXES;
use oxrdf::NamedNode;
use spareval::{QueryDatasetSpecification, QueryEvaluator, QueryResults};
use spargebra::SparqlParser;
use spargebra::algebra::QueryDataset;

use crate::View;
use budget::Budget;
use dataset::Visible;

/// The parser and the planner recurse with the query, and an overflow would end the process.
const STACK: usize = 512 << 20;

/// A query, and what it may cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sparql {
    /// The text.
    pub query: String,
    /// Graphs that make up the default graph, in place of the query's `FROM`.
    pub default_graphs: Vec<NamedNode>,
    /// The named graphs, in place of its `FROM NAMED`.
    pub named_graphs: Vec<NamedNode>,
    /// How long it may take.
    pub timeout: Duration,
    /// Set it to stop the work.
    pub cancelled: Arc<AtomicBool>,
}

/// Why a query has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SparqlError {
    /// It is not a query, or not one that is allowed.
    #[error("{0}")]
    Invalid(String),
    /// It went past a limit.
    #[error("the query {0}")]
    TooCostly(String),
    /// The RDF store is loading.
    #[error("the RDF store is loading")]
    NotReady,
}

impl Sparql {
    /// A query on the viewer's whole catalogue.
    pub fn new(query: String, timeout: Duration) -> Self {
        Self {
            query,
            default_graphs: Vec::new(),
            named_graphs: Vec::new(),
            timeout,
            cancelled: Arc::default(),
        }
    }
}

impl View {
    /// Evaluates a query on a state no older than this view, and gives its results to `consume`. It blocks.
    pub fn sparql<T: Send>(
        &self,
        request: &Sparql,
        consume: impl FnOnce(QueryResults<'_>) -> Result<T, SparqlError> + Send,
    ) -> Result<T, SparqlError> {
        let work = || catch_unwind(AssertUnwindSafe(|| self.evaluate(request, consume)));
        let outcome = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new()
                .name("sparql".into())
                .stack_size(STACK)
                .spawn_scoped(scope, work);
            thread
                .map_err(|_| SparqlError::NotReady)
                .map(|thread| thread.join().flatten())
        });
        outcome?.unwrap_or_else(|cause| {
            Err(cause.downcast().map_or(
                SparqlError::Invalid("the query cannot be evaluated".into()),
                |error| *error,
            ))
        })
    }

    fn evaluate<T>(
        &self,
        request: &Sparql,
        consume: impl FnOnce(QueryResults<'_>) -> Result<T, SparqlError>,
    ) -> Result<T, SparqlError> {
        crate::yield_to_requests();
        let deadline = Instant::now() + request.timeout;
        shape::check_text(&request.query)?;
        let parser = PREFIXES
            .iter()
            .try_fold(SparqlParser::new(), |parser, (prefix, iri)| {
                parser.with_prefix(*prefix, *iri)
            });
        let parser = parser.map_err(|error| SparqlError::Invalid(error.to_string()))?;
        let mut query =
            parser.clone().parse_query(&request.query).map_err(|error| match parser.parse_update(&request.query) {
                Ok(update) if !update.operations.is_empty() => {
                    SparqlError::Invalid("this endpoint is read-only: updates and LOAD are refused".into())
                }
                _ => SparqlError::Invalid(format!(
                    "the query is not valid SPARQL, or has an undeclared prefix or a relative IRI: {:.160}",
                    error.to_string()
                )),
            })?;
        let given = QueryDataset {
            default: request.default_graphs.clone(),
            named: Some(request.named_graphs.clone()),
        };
        let is_given = !request.default_graphs.is_empty() || !request.named_graphs.is_empty();
        let graphs = if is_given {
            Some(given)
        } else {
            query.dataset().cloned()
        };
        let width = shape::guard(&mut query)?;

        if Instant::now() > deadline {
            return Err(SparqlError::TooCostly(format!(
                "took over {:?}",
                request.timeout
            )));
        }
        let budget = Budget::new(request, deadline, width);
        self.with_rdf(deadline, |loaded, visible| {
            let evaluator = shape::with_guards(QueryEvaluator::new());
            let mut prepared = evaluator.prepare(&query);
            // `Visible` has the graphs that the query names, and merges them without repeating shared triples.
            *prepared.dataset_mut() = QueryDatasetSpecification::new();
            let results = prepared.execute(Visible::new(
                loaded,
                self.viewer(),
                visible,
                graphs.as_ref(),
                &budget,
            ));
            consume(results.map_err(|error| SparqlError::Invalid(error.to_string()))?)
        })
        .ok_or(SparqlError::NotReady)?
    }
}
