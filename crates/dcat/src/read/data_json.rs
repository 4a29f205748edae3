//! `data.json`: a bare array of datasets, or a catalogue in
//! [DCAT-US](https://resources.data.gov/resources/dcat-us/) 1.0, 1.1 or 3.

use catbridge_model::expanded::{self, Expanded, append, local_name, members};
use catbridge_model::vocab::{dcat, dct, owl};
use catbridge_model::{Diagnostic, LatLon, RecordKind, iri, original};
use serde_json::{Map, Value, json};

use super::inline_context;
use super::json_tree::{self, SKIP};
use super::page::{FeedPage, key_of};
use super::tree::KEY;

/// The deepest nesting of catalogues and series.
const MAX_DEPTH: usize = 16;
const DATASET_KEYS: [&str; 4] = ["dataset", "datasets", "Dataset", "Datasets"];
const ACCESS_RIGHTS: &str = "http://publications.europa.eu/resource/authority/access-right/";
/// The member of a stored entry that has the key of the series in which it was found.
const SERIES_KEY: &str = "@series";

/// Reads a bare array of datasets or of catalogues, or one catalogue.
pub fn data_json(document: &Value) -> Option<FeedPage> {
    if !document.is_array() && !is_catalog(document) {
        return None;
    }
    let expanded = inline_context::expand_terms(document);
    let document = expanded.as_ref().unwrap_or(document);
    let first = |keys: [&str; 3]| keys.into_iter().find_map(|key| document.get(key));
    let total = first(["total", "totalItems", "hydra:totalItems"]).and_then(Value::as_u64);
    let next = first(["next", "nextPage", "hydra:next"]).and_then(Value::as_str);
    let mut page = FeedPage {
        title: text(document, "title").map(Into::into),
        total: total.and_then(|total| total.try_into().ok()),
        next: next
            .filter(|next| next.contains(['/', '?']))
            .map(Into::into),
        ..FeedPage::default()
    };
    let role = if document.is_array() {
        Role::Dataset
    } else {
        Role::Catalog
    };
    for entry in members(document) {
        add_entry(entry, role, &mut page, 0);
    }
    for key in ["license", "rights"] {
        if let Some(value) = text(document, key) {
            page.report_catalog_term(key, value);
        }
    }
    Some(page)
}

/// What an entry is, by the list that it is in.
#[derive(Clone, Copy)]
enum Role<'a> {
    Dataset,
    /// With the key of its series.
    Member(&'a str),
    Series,
    Service,
    Catalog,
}

fn is_catalog(entry: &Value) -> bool {
    let mut keys = DATASET_KEYS.iter().chain(&["catalog", "datasetSeries"]);
    let has_lists = keys.any(|key| {
        entry
            .get(key)
            .is_some_and(|list| list.is_array() || list.is_object())
    });
    let has_others = entry.get("service").or(entry.get("hasPart")).is_some();
    (has_lists && entry.get("distribution").is_none())
        || (has_class(entry, "Catalog") && has_others)
}

pub(super) fn has_class(entry: &Value, class: &str) -> bool {
    Expanded(entry)
        .types()
        .any(|name| local_name(name) == class)
}

fn add_entry(entry: &Value, role: Role<'_>, page: &mut FeedPage, depth: usize) {
    if depth > MAX_DEPTH {
        let cause = format!("catalogues nest deeper than {MAX_DEPTH} levels");
        return page.flaws.push(Diagnostic::set_aside("too-deep", cause));
    }
    let list = |key: &str| entry.get(key).into_iter().flat_map(members);
    let role = match role {
        Role::Catalog if has_class(entry, "Dataset") && !is_catalog(entry) => Role::Dataset,
        _ if has_class(entry, "Catalog") && entry.get("distribution").is_none() => Role::Catalog,
        role => role,
    };
    // A dataset may say under `catalog` where it is listed.
    let is_dataset = has_class(entry, "Dataset") || entry.get("identifier").is_some();
    if is_catalog(entry) && (matches!(role, Role::Catalog) || !is_dataset) {
        let datasets = DATASET_KEYS.map(|key| (key, Role::Dataset));
        let others = [
            ("datasetSeries", Role::Series),
            ("service", Role::Service),
            ("catalog", Role::Catalog),
            ("hasPart", Role::Catalog),
        ];
        for (key, role) in datasets.into_iter().chain(others) {
            for inner in list(key) {
                add_entry(inner, role, page, depth + 1);
            }
        }
        return;
    }
    let is_bare = entry
        .as_object()
        .is_some_and(|fields| fields.keys().all(|key| key.starts_with('@')));
    let link = entry.as_str().or(entry.get("@id").and_then(Value::as_str));
    match role {
        Role::Catalog => return page.catalog_links.extend(link.map(String::from)),
        _ if (is_bare || entry.is_string()) && link.is_some() => {
            return page.dataset_links.extend(link.map(String::from));
        }
        _ => {}
    }
    let body = stored_form(entry, role);
    let tree = data_json_tree(&body);
    page.add(RecordKind::DataJson, &tree, body.to_string());
    let key = key_of(Expanded(&tree));
    for member in list("seriesMember") {
        let role = key.as_deref().map_or(Role::Dataset, Role::Member);
        add_entry(member, role, page, depth + 1);
    }
}

/// An entry without the members that are records of their own, and with what its place says of it.
fn stored_form(entry: &Value, role: Role<'_>) -> Value {
    let mut body = entry.clone();
    if let Some(fields) = body.as_object_mut() {
        fields.remove("seriesMember");
        fields.remove(SERIES_KEY);
        match role {
            Role::Member(series) => fields.insert(SERIES_KEY.into(), series.into()),
            Role::Series => fields.insert("@type".into(), "DatasetSeries".into()),
            Role::Service => fields.insert("@type".into(), "DataService".into()),
            Role::Dataset | Role::Catalog => None,
        };
    }
    body
}

pub(super) fn data_json_tree(entry: &Value) -> Value {
    let has_other_id = entry
        .get("identifier")
        .is_some_and(|own| entry.get("id") != Some(own));
    let id = match entry.get("identifier") {
        Some(_) if has_other_id => "id",
        Some(_) => SKIP,
        None => dct::IDENTIFIER.as_str(),
    };
    let mut tree = json_tree::tree(entry, &[("id", id)]);
    if let Some(fields) = tree.as_object_mut() {
        add_links(entry, fields);
        add_access_rights(entry, fields);
        add_ckan_licence(entry, fields);
        read_frequency(entry, fields);
        read_point(entry, fields);
        read_version_1_0(entry, fields);
    }
    expanded::sort(&mut tree);
    tree
}

fn text<'a>(entry: &'a Value, key: &str) -> Option<&'a str> {
    Some(entry.get(key)?.as_str()?.trim()).filter(|text| !text.is_empty())
}

/// `isPartOf` has the identifier of another dataset, which is its key.
fn add_links(entry: &Value, fields: &mut Map<String, Value>) {
    for (key, property) in [("isPartOf", dct::IS_PART_OF), (SERIES_KEY, dcat::IN_SERIES)] {
        if let Some(other) = text(entry, key) {
            append(fields, property.as_str(), [json!({KEY: other})]);
        }
    }
    if let Some(id) = text(entry, "@id") {
        append(fields, owl::SAME_AS.as_str(), [json!({"@id": id})]);
    }
    for class in [dcat::DATASET_SERIES, dcat::DATA_SERVICE] {
        if has_class(entry, local_name(class.as_str())) {
            append(fields, "@type", [class.as_str().into()]);
        }
    }
}

fn add_access_rights(entry: &Value, fields: &mut Map<String, Value>) {
    let level = text(entry, "accessLevel").map(str::to_ascii_lowercase);
    let name = match level.as_deref() {
        Some("public") => "PUBLIC",
        Some("restricted public" | "restricted") => "RESTRICTED",
        Some("non-public" | "private") => "NON_PUBLIC",
        _ if entry.get("private") == Some(&Value::Bool(true)) => "NON_PUBLIC",
        _ => return,
    };
    if entry.get("accessRights").is_none() {
        let rights = json!({"@id": format!("{ACCESS_RIGHTS}{name}")});
        append(fields, dct::ACCESS_RIGHTS.as_str(), [rights]);
    }
}

/// Feeds that are made from CKAN's packages keep its keys for a licence.
fn add_ckan_licence(entry: &Value, fields: &mut Map<String, Value>) {
    let licence = text(entry, "license_url").or(text(entry, "license_id"));
    if let Some(licence) = licence.filter(|licence| *licence != "notspecified")
        && text(entry, "license").is_none()
    {
        append(fields, dct::LICENSE.as_str(), [json!({"@value": licence})]);
    }
}

/// For data that is updated all the time, `modified` is a repeating interval such as `R/P1D`.
fn read_frequency(entry: &Value, fields: &mut Map<String, Value>) {
    let Some(interval) = text(entry, "modified").filter(|text| text.starts_with("R/")) else {
        return;
    };
    fields.remove(dct::MODIFIED.as_str());
    let value = json!({"@value": interval});
    append(
        fields,
        original::given(dct::MODIFIED).as_str(),
        [value.clone()],
    );
    if text(entry, "accrualPeriodicity").is_none() {
        append(fields, dct::ACCRUAL_PERIODICITY.as_str(), [value]);
    }
}

/// Two numbers are a latitude and a longitude. Without a decimal point they could be one number.
fn read_point(entry: &Value, fields: &mut Map<String, Value>) {
    let Some(place) = text(entry, "spatial").filter(|text| text.contains('.')) else {
        return;
    };
    let numbers: Vec<&str> = place.split(',').map(str::trim).collect();
    if let &[lat, long] = numbers.as_slice()
        && let Some(point) = LatLon::parse(lat, long)
    {
        let wkt = format!("POINT({} {})", point.long(), point.lat());
        fields.insert(dct::SPATIAL.as_str().into(), json!([{"@value": wkt}]));
        append(
            fields,
            original::given(dct::SPATIAL).as_str(),
            [json!({"@value": place})],
        );
    }
}

/// Version 1.0 has keywords in one string, and the contact's address beside its name.
fn read_version_1_0(entry: &Value, fields: &mut Map<String, Value>) {
    if let Some(keywords) = text(entry, "keyword").filter(|text| text.contains(',')) {
        let each = keywords.split(',').map(|one| json!({"@value": one.trim()}));
        fields.insert(dcat::KEYWORD.as_str().into(), each.collect());
    }
    let Some(address) = text(entry, "mbox").filter(|text| iri::mailbox(text).is_some()) else {
        return;
    };
    if entry.get("contactPoint").is_none_or(Value::is_string) {
        let contact = json!({"fn": entry.get("contactPoint"), "hasEmail": address});
        let contact = json_tree::tree(&contact, &[]);
        fields.insert(dcat::CONTACT_POINT.as_str().into(), json!([contact]));
    }
}
