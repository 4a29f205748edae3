//! Creating, replacing and deleting items (5.4 to 5.6).

use std::sync::Arc;

use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_harvest::Harvester;
use catbridge_hypercat::{Item, listed_href, read_item};
use catbridge_model::{DatasetId, Record, Viewer, iri, quoted};
use catbridge_store::{LOCAL, Outcome, Prepared, StoreError, Transaction, View};

use crate::call::{Call, invalid_parameter};
use crate::failure::{Failure, JSON};

/// An item to be written, and the harvester whose settings mapped it.
struct Content {
    harvester: Arc<Harvester>,
    record: Record,
    prepared: Prepared,
}

/// An href, and whether a source that we mirror has it.
struct Target {
    id: DatasetId,
    is_mirrored: bool,
}

impl Target {
    fn new(href: &str, view: &View) -> Self {
        let key = listed_href(href);
        let is_mirrored = view
            .listed_at(&key.as_str().into())
            .is_some_and(|entry| *entry.source != *LOCAL);
        Self {
            id: DatasetId::new(LOCAL, &key),
            is_mirrored,
        }
    }

    /// Why an item that is not in the local source cannot be changed.
    fn absence(&self) -> Failure {
        match self.is_mirrored {
            true => conflict(
                "this item is a copy from another source; change it there, or POST an item to stand in its place",
            ),
            false => Failure::not_found("there is no item with this href"),
        }
    }
}

pub(super) async fn write(call: &Call) -> Result<Response, Failure> {
    call.app.settings().trust.check_writer(&call.caller)?;
    call.caller.check_admitted()?;
    let harvester = Arc::clone(&call.app.settings().harvester);
    let (view, mut parameters) = (call.view()?, call.parameters()?);
    let named = parameters
        .take("href")?
        .map(|href| Target::new(&href, &view));
    if let Some((name, _)) = parameters.0.first() {
        return Err(invalid_parameter(format!(
            "a write takes no parameter but href, and {} was given",
            quoted(name)
        )));
    }
    let (method, store) = (call.request.method.clone(), harvester.store().clone());
    let viewer = view.viewer().clone();
    let required = |named: Option<Target>| {
        named.ok_or_else(|| invalid_parameter(format!("{method} needs ?href= to name the item")))
    };
    if method == Method::DELETE {
        let target = required(named)?;
        let id = target.id;
        return if store
            .write(move |tx| Ok(is_seen(tx, id, &viewer)? == Some(true) && tx.delete(id)?))
            .await?
        {
            Ok(StatusCode::OK.into_response())
        } else {
            Err(target.absence())
        };
    }
    let named = if method == Method::PUT {
        Some(required(named)?)
    } else {
        named
    };
    let (item, content) = prepare(call, harvester)?;
    let own = Target::new(&item.href, &view);
    let status = store
        .write(move |tx| {
            put(
                tx,
                &viewer,
                named.as_ref().unwrap_or(&own),
                &own,
                &content,
                method == Method::POST,
            )
        })
        .await??;

    let mut body = Vec::new();
    item.write(&mut body);
    Ok((
        status,
        [
            (LOCATION, format!("{}/cat", view.site().base_url())),
            (CONTENT_TYPE, JSON.into()),
        ],
        body,
    )
        .into_response())
}

fn prepare(call: &Call, harvester: Arc<Harvester>) -> Result<(Item, Content), Failure> {
    let malformed = |cause: String| {
        Failure::bad_request("malformed-item", format!("the item is not valid: {cause}"))
    };
    let mut record = read_item(&call.text()?).map_err(|error| malformed(error.to_string()))?;
    if iri::is_unsafe(&record.key) {
        return Err(malformed(
            "an href with this scheme is never published".into(),
        ));
    }
    // Two spellings that are listed alike are one item.
    record.key = listed_href(&record.key);
    let mapped = harvester
        .local()
        .map(&record, &mut Default::default())
        .map_err(|diagnostic| malformed(diagnostic.cause))?;
    let item = Item::of(&record, &mapped.dataset);
    let prepared = harvester.local().prepare(record.clone(), mapped);
    Ok((
        item,
        Content {
            harvester,
            record,
            prepared,
        },
    ))
}

/// Puts `content`, whose own href is `own`, in the place of `named`. It runs in the journal's transaction, so that
/// two writers cannot both find an href free.
fn put(
    tx: &mut Transaction<'_>,
    viewer: &Viewer,
    named: &Target,
    own: &Target,
    content: &Content,
    may_create: bool,
) -> Result<Result<StatusCode, Failure>, StoreError> {
    let (exists, is_renamed) = (
        is_seen(tx, named.id, viewer)? == Some(true),
        named.id != own.id,
    );
    let rival = is_seen(tx, own.id, viewer)?;
    if !exists && (!may_create || (is_renamed && named.is_mirrored)) {
        return Ok(Err(named.absence()));
    } else if rival == Some(false) || (is_renamed && (own.is_mirrored || rival.is_some())) {
        // This gives away that a hidden item has the href, which is a lesser harm than overwriting it.
        return Ok(Err(conflict("another item has the new href")));
    } else if is_renamed {
        tx.delete(named.id)?;
    }
    let outcome = content
        .harvester
        .put_local(tx, &content.record, &content.prepared)?;
    let is_new = outcome == Outcome::Created && !exists && !own.is_mirrored;
    Ok(Ok(if is_new {
        StatusCode::CREATED
    } else {
        StatusCode::OK
    }))
}

/// Whether the writer may see a local item, if there is one.
fn is_seen(
    tx: &mut Transaction<'_>,
    id: DatasetId,
    viewer: &Viewer,
) -> Result<Option<bool>, StoreError> {
    Ok(tx.audience_of(id)?.map(|audience| viewer.sees(&audience)))
}

fn conflict(reason: &str) -> Failure {
    Failure::new(StatusCode::CONFLICT, "conflict", reason)
}
