//! Probes for supervisors and load balancers.

use std::sync::atomic::Ordering;

use axum::response::{IntoResponse, Response};
use catbridge_model::Viewer;

use crate::App;
use crate::call::Call;
use crate::failure::Failure;

pub(crate) async fn live(_: Call) -> Result<Response, Failure> {
    Ok("ok\n".into_response())
}

pub(crate) async fn ready(Call { app, .. }: Call) -> Result<Response, Failure> {
    check(&app).map(|()| "ready\n".into_response())
}

/// A node that has been ready stays so through a reload, during which it goes on serving. It also stays so while
/// the journal is down, since every other node is in the same state and all can still serve the catalogue.
pub(crate) fn check(app: &App) -> Result<(), Failure> {
    if app.store.health().needs_restart {
        Err(Failure::unavailable(
            "the journal is no longer the one that this node loaded; restart it",
        ))
    } else if app.has_been_ready.load(Ordering::Relaxed) {
        Ok(())
    } else if !app.settings().harvester.progress().borrow().all_tried() {
        Err(Failure::unavailable("some sources have not been tried yet"))
    } else if !app.view(&Viewer::anonymous())?.is_rdf_loaded() {
        Err(Failure::unavailable("the RDF store is still loading"))
    } else {
        app.has_been_ready.store(true, Ordering::Relaxed);
        Ok(())
    }
}
