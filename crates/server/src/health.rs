//! Probes for supervisors and load balancers.

use axum::response::{IntoResponse, Response};
use catbridge_model::Viewer;

use crate::call::Call;
use crate::failure::Failure;

pub(crate) async fn live(_: Call) -> Result<Response, Failure> {
    Ok("ok\n".into_response())
}

pub(crate) async fn ready(Call { app, .. }: Call) -> Result<Response, Failure> {
    if !app.settings().harvester.progress().borrow().all_tried() {
        Err(Failure::unavailable("some sources have not been tried yet"))
    } else if !app.view(&Viewer::anonymous())?.is_rdf_loaded() {
        Err(Failure::unavailable("the RDF store is still loading"))
    } else {
        Ok("ready\n".into_response())
    }
}
