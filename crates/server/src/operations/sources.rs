//! How each source is faring.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use catbridge_harvest::{Location, Source};
use catbridge_model::{Diagnostic, Severity, quoted};
use catbridge_store::{LOCAL, SourceState, View};
use jiff::Timestamp;
use serde::Serialize;

use crate::App;
use crate::call::Call;
use crate::failure::{Failure, JSON};

/// How many datasets with a taken id are named.
const RENAMED_EXAMPLES: usize = 100;

#[derive(Default, Serialize)]
pub(crate) struct Status {
    pub(crate) name: String,
    pub(crate) kind: Option<String>,
    pub(crate) location: Option<String>,
    /// `pending`, `fresh`, `stale` or `expired`.
    pub(crate) state: &'static str,
    pub(crate) datasets: usize,
    pub(crate) last_success: Option<String>,
    pub(crate) last_error: Option<LastError>,
    pub(crate) set_aside_count: usize,
    pub(crate) set_aside: Vec<Diagnostic>,
    pub(crate) diagnostics: Vec<Counted>,
}

#[derive(Serialize)]
pub(crate) struct LastError {
    pub(crate) at: String,
    pub(crate) cause: String,
}

/// Flaws of one kind that did not keep a record from being served.
#[derive(Serialize)]
pub(crate) struct Counted {
    pub(crate) count: usize,
    pub(crate) examples: Vec<Diagnostic>,
}

pub(crate) async fn sources(call: Call) -> Result<Response, Failure> {
    let body = serde_json::json!({"sources": statuses(&call).await?});
    Ok(([(CONTENT_TYPE, JSON)], format!("{body:#}\n")).into_response())
}

/// The sources that the caller may know of. They are told while the catalogue is loading too, when it is most asked.
pub(crate) async fn statuses(call: &Call) -> Result<Vec<Status>, Failure> {
    let view = call
        .app
        .store
        .view(call.caller.viewer())
        .ok_or_else(|| Failure::unavailable("the journal is still loading"))?;
    let app = call.app.clone();
    call.app
        .lanes
        .control
        .run(&call.client, move || of_all(&app, &view))
        .await
}

fn of_all(app: &App, view: &View) -> Vec<Status> {
    let settings = app.settings();
    let known = settings
        .harvester
        .sources()
        .filter(|source| view.viewer().sees(&source.audience));
    let local = Status {
        name: LOCAL.into(),
        state: "fresh",
        datasets: view.all().of_source(LOCAL).len(),
        ..Status::default()
    };
    let told = |source: &Source| match settings
        .harvester
        .shows_records(&source.name, view.viewer())
    {
        true => status(source, view),
        // A diagnostic or an error may name a record that is hidden from this viewer.
        false => Status {
            last_error: None,
            set_aside_count: 0,
            set_aside: Vec::new(),
            diagnostics: Vec::new(),
            ..status(source, view)
        },
    };
    let mut statuses: Vec<Status> = known
        .map(told)
        .chain((local.datasets > 0).then_some(local))
        .collect();
    for status in &mut statuses {
        // What only this node knows counts above what the journal says.
        let Some(fault) = settings.harvester.fault(&status.name, view) else {
            continue;
        };
        if status.state != "expired" {
            status.state = "stale";
        }
        status.last_error = fault.cause.map(|cause| LastError {
            at: time(fault.at),
            cause,
        });
    }
    statuses
}

fn time(milliseconds: i64) -> String {
    Timestamp::from_millisecond(milliseconds)
        .unwrap_or_default()
        .to_string()
}

fn status(source: &Source, view: &View) -> Status {
    let (nothing, all) = (SourceState::default(), view.all());
    let state = view.source_state(&source.name).unwrap_or(&nothing);
    let (aside, others) = state
        .report
        .findings()
        .iter()
        .partition::<Vec<_>, _>(|finding| {
            finding
                .examples
                .iter()
                .any(|d| d.severity == Severity::SetAside)
        });
    let renamed = all.renamed(&source.name);
    let clashes = renamed.iter().take(RENAMED_EXAMPLES).map(|(entry, id)| {
        Diagnostic::repaired(
            "id-taken",
            format!(
                "another dataset has this id, so it is listed as {}",
                entry.dataset.id
            ),
        )
        .at(format!("dataset {}", quoted(id)))
    });
    let clashes = (!renamed.is_empty()).then(|| Counted {
        count: renamed.len(),
        examples: clashes.collect(),
    });
    Status {
        name: source.name.clone(),
        kind: state
            .kind
            .clone()
            .or(source.kind.map(|kind| kind.name().into())),
        // Where a file lies on the server is nobody else's business.
        location: match &source.location {
            Location::File(path) => path.file_name().map(|name| name.to_string_lossy().into()),
            other => Some(other.to_string()),
        },
        state: match (state.is_expired, state.stale_since, state.last_success) {
            (true, ..) => "expired",
            (_, Some(_), _) => "stale",
            (_, _, Some(_)) => "fresh",
            _ => "pending",
        },
        datasets: all.of_source(&source.name).len(),
        last_success: state.last_success.map(time),
        last_error: state.last_error.clone().map(|(at, cause)| LastError {
            at: time(at),
            cause,
        }),
        set_aside_count: state.report.count(Severity::SetAside),
        set_aside: aside
            .into_iter()
            .flat_map(|finding| finding.examples.clone())
            .collect(),
        diagnostics: others
            .into_iter()
            .map(|finding| Counted {
                count: finding.count,
                examples: finding.examples.clone(),
            })
            .chain(clashes)
            .collect(),
    }
}
