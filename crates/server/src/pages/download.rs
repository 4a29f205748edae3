//! A query's result as a file for a spreadsheet.
//!
//! SPARQL's own CSV and TSV give each value as it is, and a spreadsheet runs one such as `=1+1` as a formula. Values come
//! from other people's catalogues, so here an apostrophe goes before any that could be taken for one.

use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use catbridge_model::vocab::xsd;
use catbridge_store::SparqlError;
use oxrdf::{Literal, Term};
use spareval::QueryResults;

use crate::context::RequestContext;
use crate::dcat::sparql::{check_size, failed, read, run};
use crate::http::error::HttpError;
use crate::http::parameters::invalid_parameter;

/// The query parameter that asks for a file, by its extension.
pub(super) const PARAMETER: &str = "download";
/// What starts a formula. Spreadsheets for East Asia take the full-width forms too.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// The local names of XML Schema's numeric datatypes.
const NUMERIC_TYPES: &str = "decimal double float integer long int short byte negativeInteger nonNegativeInteger \
                             positiveInteger nonPositiveInteger unsignedLong unsignedInt unsignedShort unsignedByte";

pub(super) fn is_asked_for(cx: &RequestContext) -> bool {
    cx.parameters()
        .is_ok_and(|parameters| parameters.0.iter().any(|(name, _)| name == PARAMETER))
}

pub(super) async fn file(cx: &RequestContext) -> Result<Response, HttpError> {
    let extension = cx.parameters()?.take(PARAMETER)?.unwrap_or_default();
    let (media_type, separator) = match extension.as_str() {
        "csv" => ("text/csv; charset=utf-8", ","),
        "tsv" => ("text/tab-separated-values; charset=utf-8", "\t"),
        _ => return Err(invalid_parameter(format!("{PARAMETER} must be csv or tsv"))),
    };
    let request = read(cx)?.ok_or_else(|| invalid_parameter("query is missing"))?;
    let body = run(cx, request, move |results| write(results, separator)).await?;
    let disposition = format!("attachment; filename=\"results.{extension}\"");
    Ok((
        [
            (CONTENT_TYPE, media_type.to_owned()),
            (CONTENT_DISPOSITION, disposition),
        ],
        body,
    )
        .into_response())
}

fn write(results: QueryResults<'_>, separator: &str) -> Result<String, SparqlError> {
    // Without the byte-order mark, Excel reads the file in the system's code page.
    let mut out = String::from('\u{feff}');
    let mut write_row = |cells: Vec<String>| {
        out.extend([&cells.join(separator), "\r\n"]);
        check_size(out.len())
    };
    match results {
        QueryResults::Boolean(answer) => {
            write_row(vec![text_cell("answer")])?;
            write_row(vec![answer.to_string()])?;
        }
        QueryResults::Solutions(solutions) => {
            let variables = solutions.variables().to_vec();
            write_row(
                variables
                    .iter()
                    .map(|variable| text_cell(variable.as_str()))
                    .collect(),
            )?;
            for solution in solutions {
                let solution = solution.map_err(failed)?;
                write_row(
                    variables
                        .iter()
                        .map(|name| solution.get(name).map(cell).unwrap_or_default())
                        .collect(),
                )?;
            }
        }
        QueryResults::Graph(triples) => {
            write_row(["subject", "predicate", "object"].map(text_cell).into())?;
            for triple in triples {
                let triple = triple.map_err(failed)?;
                write_row(
                    [
                        triple.subject.into(),
                        triple.predicate.into(),
                        triple.object,
                    ]
                    .iter()
                    .map(cell)
                    .collect(),
                )?;
            }
        }
    }
    Ok(out)
}

fn cell(term: &Term) -> String {
    match term {
        Term::Literal(literal) if is_number(literal) => literal.value().into(),
        Term::BlankNode(_) => text_cell(&term.to_string()),
        _ => text_cell(catbridge_model::text_of(term.as_ref())),
    }
}

/// The datatype alone is not enough, since any text can bear it.
fn is_number(literal: &Literal) -> bool {
    let namespace = xsd::INTEGER.as_str().trim_end_matches("integer");
    let datatype = literal.datatype().as_str().strip_prefix(namespace);
    let is_numeric =
        datatype.is_some_and(|name| NUMERIC_TYPES.split(' ').any(|known| known == name));
    is_numeric && literal.value().parse().is_ok_and(f64::is_finite)
}

/// Text is always quoted, so that no separator or line break in it starts another cell.
fn text_cell(text: &str) -> String {
    // Some spreadsheets trim a cell before they look at it.
    let visible = text.trim_start_matches(|c: char| c.is_whitespace() || c.is_control());
    let could_be_formula =
        text.starts_with(['\t', '\r', '\n']) || visible.starts_with(FORMULA_STARTS);
    let guard = if could_be_formula { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
