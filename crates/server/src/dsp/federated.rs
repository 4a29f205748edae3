//! EDC's federated catalogue query.

use std::collections::{BTreeSet, HashSet, VecDeque};

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use catbridge_dsp::federated::{FederatedQuery, Provider};
use catbridge_dsp::filter::{Matcher, Operator, Query};
use catbridge_dsp::{CatalogScope, IdKind, Version};
use catbridge_model::DatasetId;
use catbridge_store::{Entry, PageCursor, PageRequest, Selection, View};
use oxrdf::LiteralRef;

use crate::context::RequestContext;
use crate::http::error::{HttpError, JSON};
use crate::http::streaming::{self, Section};

const VERSION: Version = Version::V2025_1;

/// `?flatten` changes nothing, since no catalogue here has another inside it.
pub(crate) async fn query(cx: RequestContext) -> Result<Response, HttpError> {
    let query = FederatedQuery::parse(&cx.body)?;
    let view = cx.view()?;
    let criteria = query.on_datasets().to_vec();
    let find = move |all: &Selection| {
        criteria
            .iter()
            .map(|criterion| matching(all, criterion))
            .collect::<Vec<_>>()
    };
    let matches = if query.on_datasets().is_empty() {
        Vec::new()
    } else {
        cx.filter(view.all(), find).await?
    };
    let sections = cx.render(move || catalogs(&view, &query, &matches)).await?;
    if sections.is_empty() {
        return Ok(([(CONTENT_TYPE, JSON)], "[]").into_response());
    }
    let body = streaming::sections(sections, |_, entry, out| {
        if let Some(json) = entry.dsp(VERSION) {
            json.write_in(CatalogScope::Provider, out, |_| true);
        }
    });
    Ok(([(CONTENT_TYPE, JSON)], body).into_response())
}

/// The chosen catalogues, as the members of one array. Each has a dataset in each set of `matches`.
fn catalogs(
    view: &View,
    query: &FederatedQuery,
    matches: &[HashSet<DatasetId>],
) -> VecDeque<Section> {
    let mut catalogs = by_provider(view);
    for matches in matches {
        catalogs.retain(|(_, datasets)| {
            datasets
                .iter()
                .any(|entry| matches.contains(&entry.dataset.id))
        });
    }
    let mut sections = VecDeque::new();
    let Some(renderer) = view.renderer(VERSION) else {
        return sections;
    };
    for (provider, datasets) in query.choose(catalogs) {
        let fragments = datasets.iter().filter_map(|entry| entry.dsp(VERSION));
        let services: BTreeSet<Vec<u8>> =
            fragments.flat_map(|json| json.services(|_| true)).collect();
        let (mut start, end) =
            renderer.provider_catalog(&provider, !datasets.is_empty(), &services);
        start.insert(0, if sections.is_empty() { b'[' } else { b',' });
        sections.push_back(Section {
            start,
            page: datasets.page(&PageRequest::ALL),
            end,
        });
    }
    if let Some(last) = sections.back_mut() {
        last.end.push(b']');
    }
    sections
}

/// Our own datasets first, even if there are none. A dataset that two sources bring from one provider comes once.
fn by_provider(view: &View) -> Vec<(Provider, Selection)> {
    let all = view.all();
    let own = all.distinct().retain(|entry| !entry.kind.is_brokered());
    let mut seen = HashSet::new();
    let mut catalogs = all.group_by(|entry| {
        let provider = entry
            .kind
            .is_brokered()
            .then(|| Provider::of(&entry.dataset))??;
        seen.insert((provider.clone(), providers_id(entry)))
            .then_some(provider)
    });
    catalogs.insert(0, (Provider::own(view.site()), own));
    catalogs
}

fn matching(all: &Selection, query: &Query) -> HashSet<DatasetId> {
    let matches = match query.criteria.as_slice() {
        // The merged catalogue gives an id to one provider alone, and here each has its own.
        [criterion] if criterion.path.is_id() => {
            let matcher = Matcher::new(criterion);
            let is_negated = criterion.operator == Operator::NotIn;
            all.retain(|entry| {
                matcher.hits(LiteralRef::from(&*providers_id(entry)).into()) != is_negated
            })
        }
        _ => all
            .query(
                query,
                &PageRequest {
                    cursor: PageCursor::Offset(0),
                    size: 1,
                },
            )
            .selection()
            .clone(),
    };
    matches.iter().map(|entry| entry.dataset.id).collect()
}

fn providers_id(entry: &Entry) -> String {
    let claim = entry.dsp(VERSION).and_then(|json| {
        json.upstream_ids()
            .find(|claim| claim.kind == IdKind::Dataset)
    });
    claim.map_or_else(
        || entry.dataset.id.to_string(),
        |claim| claim.id.to_string(),
    )
}
