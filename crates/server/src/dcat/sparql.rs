//! The SPARQL 1.1 query protocol. A result is whole before its status is sent, so none is ever cut off.

use std::cell::Cell;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::http::header::{CONTENT_TYPE, VARY};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_dcat::{Syntax, write_triples, xml_text};
use catbridge_model::quoted;
use catbridge_store::{SparqlError, SparqlRequest};
use oxrdf::{Literal, NamedNode, Term};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};
use spareval::{QueryResults, QuerySolutionIter};

use crate::context::RequestContext;
use crate::http::error::{HttpError, JSON};
use crate::http::parameters::{Parameters, invalid_parameter};
use crate::http::{accept, body};

/// The most bytes in a result.
const MAX_RESULT: usize = 32 << 20;

const TABLES: [(&str, QueryResultsFormat); 6] = [
    ("application/sparql-results+json", QueryResultsFormat::Json),
    ("application/sparql-results+xml", QueryResultsFormat::Xml),
    ("text/csv; charset=utf-8", QueryResultsFormat::Csv),
    (
        "text/tab-separated-values; charset=utf-8",
        QueryResultsFormat::Tsv,
    ),
    (JSON, QueryResultsFormat::Json),
    ("application/xml", QueryResultsFormat::Xml),
];

/// Stops the query when its caller has gone.
struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

pub(crate) async fn query(cx: RequestContext) -> Result<Response, HttpError> {
    let request = read(&cx)?.ok_or_else(|| invalid_parameter("query is missing"))?;
    let accept = cx.header("accept").map(String::from);
    match run(&cx, request, move |results| {
        serialise(results, accept.as_deref())
    })
    .await?
    {
        Serialised::Results(media_type, body) => {
            Ok(([(CONTENT_TYPE, media_type), (VARY, "Accept")], body).into_response())
        }
        Serialised::NotAcceptable(error) => Err(error),
    }
}

/// Evaluates a query in its turn.
pub(crate) async fn run<T: Send + 'static>(
    cx: &RequestContext,
    request: SparqlRequest,
    consume: impl FnOnce(QueryResults<'_>) -> Result<T, SparqlError> + Send + 'static,
) -> Result<T, HttpError> {
    let view = cx.view()?;
    let _cancel = CancelOnDrop(Arc::clone(&request.cancelled));
    cx.server
        .queues
        .sparql
        .run(&cx.client, move || view.sparql(&request, consume))
        .await?
        .map_err(|error| match error {
            SparqlError::TooCostly(_) => HttpError::too_costly(error),
            SparqlError::NotReady => HttpError::unavailable(error.to_string()),
            _ => HttpError::bad_request("invalid-query", error),
        })
}

/// The query in a request, in any of the [protocol's three ways](https://www.w3.org/TR/sparql11-protocol/#query-operation).
pub(crate) fn read(cx: &RequestContext) -> Result<Option<SparqlRequest>, HttpError> {
    let mut parameters = cx.parameters()?;
    let is_of_type = |media_type| body::is_of_type(&cx.request.headers, &[media_type]);
    if cx.request.method == Method::POST {
        if is_of_type("application/x-www-form-urlencoded") {
            parameters.0.extend(Parameters::parse(&cx.text()?)?.0);
        } else if is_of_type("application/sparql-query") {
            parameters.0.push(("query".into(), cx.text()?));
        } else if is_of_type("application/sparql-update") {
            parameters.0.push(("update".into(), cx.text()?));
        } else {
            let reason = "send application/sparql-query or application/x-www-form-urlencoded";
            return Err(HttpError::new(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                "wrong-media-type",
                reason,
            ));
        }
    }
    if parameters.take("update")?.is_some() {
        return Err(HttpError::bad_request(
            "invalid-query",
            "this endpoint is read-only: updates and LOAD are refused",
        ));
    }
    let Some(query) = parameters.take("query")? else {
        return Ok(None);
    };
    let graphs = |name: &str| {
        let iris = parameters
            .0
            .iter()
            .filter(|(given, iri)| given == name && !iri.is_empty());
        iris.map(|(_, iri)| {
            NamedNode::new(iri)
                .map_err(|_| invalid_parameter(format!("{name}: {} is not an IRI", quoted(iri))))
        })
        .collect::<Result<_, _>>()
    };
    let mut request = SparqlRequest::new(query, cx.server.settings().limits.sparql_timeout);
    request.default_graphs = graphs("default-graph-uri")?;
    request.named_graphs = graphs("named-graph-uri")?;
    Ok(Some(request))
}

/// Which formats can be offered is known only once the query has shown its form.
enum Serialised {
    Results(&'static str, Vec<u8>),
    NotAcceptable(HttpError),
}

fn serialise(results: QueryResults<'_>, accept: Option<&str>) -> Result<Serialised, SparqlError> {
    let syntaxes: Vec<_> = Syntax::ALL
        .iter()
        .map(|&syntax| (syntax.media_type(), syntax))
        .collect();
    let table = accept::choose(accept, &TABLES);
    let graph = accept::choose(accept, &syntaxes);
    Ok(match (results, table, graph) {
        (QueryResults::Graph(triples), _, Ok((media_type, syntax))) => {
            let triples = triples.map(|triple| triple.map_err(failed));
            Serialised::Results(
                media_type,
                write_triples(syntax, triples, check_size)?.into(),
            )
        }
        (QueryResults::Solutions(solutions), Ok((media_type, format)), _) => {
            Serialised::Results(media_type, write_table(solutions, format)?)
        }
        (QueryResults::Boolean(answer), Ok((media_type, format)), _) => {
            let serializer = QueryResultsSerializer::from_format(format);
            let body = serializer
                .serialize_boolean_to_writer(Vec::new(), answer)
                .map_err(failed)?;
            Serialised::Results(media_type, body)
        }
        (QueryResults::Graph(_), _, Err(error)) | (_, Err(error), _) => {
            Serialised::NotAcceptable(error)
        }
    })
}

fn write_table(
    solutions: QuerySolutionIter<'_>,
    format: QueryResultsFormat,
) -> Result<Vec<u8>, SparqlError> {
    let size = Cell::new(0);
    let variables = solutions.variables().to_vec();
    let buffer = Measured {
        bytes: Vec::new(),
        size: &size,
    };
    let mut writer = QueryResultsSerializer::from_format(format)
        .serialize_solutions_to_writer(buffer, variables)
        .map_err(failed)?;
    for solution in solutions {
        let solution = solution.map_err(failed)?;
        let row: Vec<_> = solution
            .iter()
            .map(|(name, term)| {
                (
                    name,
                    if format == QueryResultsFormat::Xml {
                        fit_for_xml(term)
                    } else {
                        term.clone()
                    },
                )
            })
            .collect();
        writer
            .serialize(row.iter().map(|(name, term)| (*name, term)))
            .map_err(failed)?;
        check_size(size.get())?;
    }
    Ok(writer.finish().map_err(failed)?.bytes)
}

fn fit_for_xml(term: &Term) -> Term {
    let Term::Literal(literal) = term else {
        return term.clone();
    };
    match literal.language() {
        Some(language) => {
            Literal::new_language_tagged_literal_unchecked(xml_text(literal.value()), language)
                .into()
        }
        None => Literal::new_typed_literal(xml_text(literal.value()), literal.datatype()).into(),
    }
}

pub(crate) fn check_size(bytes: usize) -> Result<(), SparqlError> {
    if bytes > MAX_RESULT {
        Err(SparqlError::TooCostly(format!(
            "gives over {} MiB; use LIMIT",
            MAX_RESULT >> 20
        )))
    } else {
        Ok(())
    }
}

pub(crate) fn failed(error: impl ToString) -> SparqlError {
    SparqlError::Invalid(error.to_string())
}

/// A buffer whose size can be read while a serialiser holds it.
struct Measured<'a> {
    bytes: Vec<u8>,
    size: &'a Cell<usize>,
}

impl Write for Measured<'_> {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        self.size.set(self.size.get() + more.len());
        self.bytes.write(more)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
