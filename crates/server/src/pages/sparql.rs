//! The query form, and results as a table.

use askama::Template;
use axum::response::Response;
use catbridge_model::{DatasetId, vocab};
use catbridge_store::{SparqlError, SparqlRequest, View};
use oxrdf::Term;
use spareval::QueryResults;

use super::frame::Frame;
use super::link::Link;
use super::{download, words};
use crate::context::RequestContext;
use crate::dcat::sparql::{failed, read, run};
use crate::http::error::HttpError;
use crate::http::percent::encode;

/// A table ends at the first of these limits. The other formats give a result whole.
const MAX_ROWS: usize = 500;
const MAX_BYTES: usize = 1 << 20;
/// The most characters in a cell.
const MAX_CELL: usize = 1000;

const EXAMPLES: [(&str, &str); 5] = [
    (
        "Datasets and their titles",
        "SELECT ?dataset ?title {\n  ?dataset a dcat:Dataset ;\n    dct:title ?title .\n}\nLIMIT 25",
    ),
    (
        "The commonest keywords",
        "SELECT ?keyword (COUNT(*) AS ?datasets) {\n  ?dataset dcat:keyword ?keyword .\n}\n\
         GROUP BY ?keyword\nORDER BY DESC(?datasets)\nLIMIT 10",
    ),
    (
        "The northernmost datasets",
        "SELECT ?title ?lat ?long {\n  ?dataset dct:title ?title ;\n    \
         dct:spatial [ wgs84:lat ?lat ; wgs84:long ?long ] .\n}\nORDER BY DESC(?lat)\nLIMIT 10",
    ),
    (
        "What comes with a duty",
        "SELECT ?title ?duty {\n  ?dataset dct:title ?title ;\n    \
         odrl:hasPolicy/odrl:permission/odrl:duty/odrl:action ?duty .\n}\nLIMIT 25",
    ),
    (
        "All about one dataset",
        "CONSTRUCT { ?s ?p ?o } {\n  { SELECT ?dataset { ?dataset a dcat:Dataset } LIMIT 1 }\n  \
         GRAPH ?dataset { ?s ?p ?o }\n}",
    ),
];

#[derive(Template)]
#[template(path = "sparql.html")]
struct SparqlPage<'a> {
    frame: &'a Frame,
    query: String,
    examples: Vec<Link>,
    table: Option<Table>,
    downloads: Vec<Link>,
    error: Option<String>,
}

struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<Link>>,
    is_cut: bool,
}

pub(super) async fn page(cx: &RequestContext, frame: &Frame) -> Result<Response, HttpError> {
    let example = |(name, query)| {
        Link::named(
            name,
            &format!("{}/sparql?query={}", frame.base(), encode(query)),
        )
    };
    let [(_, first), ..] = EXAMPLES;
    let mut page = SparqlPage {
        frame,
        query: first.into(),
        examples: EXAMPLES.map(example).into(),
        table: None,
        downloads: Vec::new(),
        error: None,
    };
    let Some(request) = read(cx)? else {
        return Ok(frame.respond(&page));
    };
    page.query.clone_from(&request.query);
    page.downloads = downloads(frame, &request);
    let view = cx.view()?;
    Ok(
        match run(cx, request, move |results| Table::of(results, &view)).await {
            Ok(table) => frame.respond(&SparqlPage {
                table: Some(table),
                ..page
            }),
            Err(error) => {
                page.error = Some(words::capitalised(&error.reason));
                frame.refuse(error, &page)
            }
        },
    )
}

/// Links to the whole result as a file. They are made from `request`, which may have come in a form's body.
fn downloads(frame: &Frame, request: &SparqlRequest) -> Vec<Link> {
    let mut url = format!("{}/sparql?query={}", frame.base(), encode(&request.query));
    for (name, graphs) in [
        ("default-graph-uri", &request.default_graphs),
        ("named-graph-uri", &request.named_graphs),
    ] {
        url.extend(
            graphs
                .iter()
                .map(|graph| format!("&{name}={}", encode(graph.as_str()))),
        );
    }
    let link = |(name, extension)| {
        Link::named(name, &format!("{url}&{}={extension}", download::PARAMETER))
    };
    [("CSV", "csv"), ("TSV", "tsv")].map(link).into()
}

impl Table {
    fn of(results: QueryResults<'_>, view: &View) -> Result<Self, SparqlError> {
        match results {
            QueryResults::Boolean(answer) => {
                let row = vec![Link::plain(if answer { "Yes" } else { "No" })];
                Self::new(vec!["answer".into()], [Ok(row)].into_iter())
            }
            QueryResults::Solutions(solutions) => {
                let columns = solutions
                    .variables()
                    .iter()
                    .map(|variable| variable.as_str().into())
                    .collect();
                let bound = |term: &Option<Term>| {
                    term.as_ref()
                        .map_or_else(|| Link::plain(""), |term| cell(term, view))
                };
                Self::new(
                    columns,
                    solutions
                        .map(|row| Ok(row.map_err(failed)?.values().iter().map(bound).collect())),
                )
            }
            QueryResults::Graph(triples) => {
                let rows = triples.map(|triple| {
                    let triple = triple.map_err(failed)?;
                    let terms: [Term; 3] = [
                        triple.subject.into(),
                        triple.predicate.into(),
                        triple.object,
                    ];
                    Ok(terms.iter().map(|term| cell(term, view)).collect())
                });
                Self::new(
                    ["subject", "predicate", "object"].map(String::from).into(),
                    rows,
                )
            }
        }
    }

    fn new(
        columns: Vec<String>,
        rows: impl Iterator<Item = Result<Vec<Link>, SparqlError>>,
    ) -> Result<Self, SparqlError> {
        let (mut table, mut bytes) = (
            Self {
                columns,
                rows: Vec::new(),
                is_cut: false,
            },
            0,
        );
        for row in rows {
            let mut row = row?;
            if table.rows.len() == MAX_ROWS || bytes > MAX_BYTES {
                return Ok(Self {
                    is_cut: true,
                    ..table
                });
            }
            row.resize(table.columns.len(), Link::plain(""));
            bytes += row
                .iter()
                .map(|cell| "<td></td>".len() + cell.text.len())
                .sum::<usize>();
            table.rows.push(row);
        }
        Ok(table)
    }

    fn size(&self) -> String {
        words::count(self.rows.len(), "row")
    }
}

fn cell(term: &Term, view: &View) -> Link {
    let iri = match term {
        Term::NamedNode(node) if node.as_str().len() <= MAX_CELL => node.as_str(),
        Term::BlankNode(_) => return Link::plain(&term.to_string()),
        _ => {
            return Link::plain(&words::cut(
                catbridge_model::text_of(term.as_ref()),
                MAX_CELL,
            ));
        }
    };
    match (
        DatasetId::parse(iri).filter(|id| view.get(*id).is_some()),
        vocab::split(iri),
    ) {
        (Some(id), _) => Link::named(iri, &view.site().dataset_url(id)),
        (_, Some((prefix, local))) => Link::named(&format!("{prefix}:{local}"), iri),
        _ => Link::to(iri),
    }
}
