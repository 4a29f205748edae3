//! Creating, replacing and deleting items (PAS 212, 5.4 to 5.6).

use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_model::quoted;
use catbridge_node::{LocalWriteError, PutMode};

use crate::context::RequestContext;
use crate::http::error::{HttpError, JSON};
use crate::http::parameters::invalid_parameter;

pub(super) async fn write(cx: &RequestContext) -> Result<Response, HttpError> {
    cx.node().settings().trust.check_writer(&cx.caller)?;
    cx.caller.check_admitted()?;
    let view = cx.view()?;
    let href = href_parameter(cx)?;
    let mode = match (&cx.request.method, &href) {
        (&Method::POST, _) => PutMode::CreateOrReplace,
        (&Method::PUT, Some(_)) => PutMode::Replace,
        (&Method::DELETE, Some(href)) => {
            cx.node().delete_item(&view, href).await?;
            return Ok(StatusCode::OK.into_response());
        }
        (method, _) => {
            return Err(invalid_parameter(format!(
                "{method} needs ?href= to name the item"
            )));
        }
    };
    let stored = cx
        .node()
        .put_item(&view, href.as_deref(), &cx.text()?, mode)
        .await?;

    let status = if stored.is_new {
        StatusCode::CREATED
    } else {
        StatusCode::OK
    };
    let headers = [
        (LOCATION, format!("{}/cat", view.site().base_url())),
        (CONTENT_TYPE, JSON.into()),
    ];
    let mut body = Vec::new();
    stored.item.write(&mut body);
    Ok((status, headers, body).into_response())
}

fn href_parameter(cx: &RequestContext) -> Result<Option<String>, HttpError> {
    let mut parameters = cx.parameters()?;
    let href = parameters.take("href")?;
    if let Some((name, _)) = parameters.0.first() {
        let name = quoted(name);
        return Err(invalid_parameter(format!(
            "a write takes no parameter but href, and {name} was given"
        )));
    }
    Ok(href)
}

impl From<LocalWriteError> for HttpError {
    fn from(error: LocalWriteError) -> Self {
        let reason = error.to_string();
        match error {
            LocalWriteError::Malformed { .. } => Self::bad_request("malformed-item", reason),
            LocalWriteError::NotFound => Self::not_found(&reason),
            LocalWriteError::Crawled | LocalWriteError::HrefTaken => {
                Self::new(StatusCode::CONFLICT, "conflict", reason)
            }
            LocalWriteError::Journal(error) => error.into(),
            _ => Self::internal(&reason),
        }
    }
}
