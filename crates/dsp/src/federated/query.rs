//! The `QuerySpec` of a federated query. As in EDC, it chooses, orders and counts whole catalogues.

use catbridge_model::expanded::{local_name, members};
use catbridge_model::quoted;
use catbridge_model::vocab::EDC;
use oxrdf::LiteralRef;
use serde_json::{Map, Value};

use super::Provider;
use crate::filter::{Criterion, Matcher, Operator, Query};
use crate::{CatalogError, RequestBody};

/// A field of EDC's `Catalog` that can be filtered and sorted on.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Field {
    Id,
    ParticipantId,
    Originator,
}

/// Which providers' catalogues are asked for.
#[derive(Clone, Debug, Default)]
pub struct FederatedQuery {
    on_catalogs: Vec<(Field, Criterion)>,
    on_datasets: Vec<Query>,
    sort_by: Option<Field>,
    descending: bool,
    offset: usize,
    limit: Option<usize>,
}

impl FederatedQuery {
    /// Reads the body of a request, which may be empty.
    pub fn parse(body: &[u8]) -> Result<Self, CatalogError> {
        if body.trim_ascii().is_empty() {
            return Ok(Self::default());
        }
        let mut spec = compact(RequestBody::parse(body)?.json());
        let sort_by = replace_field(spec.get_mut("sortField"))?;
        // The catalogue field of each criterion, or `None` for a criterion on datasets.
        let mut fields = Vec::new();
        let expression = spec.get_mut("filterExpression");
        for criterion in expression.into_iter().flat_map(members_mut) {
            let Some(left) = criterion.get_mut("operandLeft") else {
                continue;
            };
            if strip_dataset_step(left) {
                fields.push(None);
            } else {
                fields.push(replace_field(Some(left))?);
            }
        }
        let query = Query::from_filters([&spec].into_iter())?;
        if !query.searches.is_empty() || fields.len() != query.criteria.len() {
            return Err(CatalogError::filter(
                "the body must be one QuerySpec, with its criteria in filterExpression",
            ));
        }
        let Query {
            criteria,
            descending,
            offset,
            limit,
            ..
        } = query;
        let mut parsed = Self {
            sort_by,
            descending,
            offset,
            limit,
            ..Self::default()
        };
        for (field, criterion) in fields.into_iter().zip(criteria) {
            match field {
                Some(field) => parsed.on_catalogs.push((field, criterion)),
                None => parsed.on_datasets.push(Query {
                    criteria: vec![criterion],
                    ..Query::default()
                }),
            }
        }
        Ok(parsed)
    }

    /// Queries of one criterion each. A catalogue is chosen if some dataset of it meets each.
    pub fn on_datasets(&self) -> &[Query] {
        &self.on_datasets
    }

    /// Filters, sorts and pages the catalogues that have passed [`Self::on_datasets`].
    pub fn choose<T>(&self, mut catalogs: Vec<(Provider, T)>) -> Vec<(Provider, T)> {
        for (field, criterion) in &self.on_catalogs {
            let matcher = Matcher::new(criterion);
            let is_negated = criterion.operator == Operator::NotIn;
            catalogs.retain(|(provider, _)| {
                matcher.hits(LiteralRef::from(field.of(provider)).into()) != is_negated
            });
        }
        if let Some(field) = self.sort_by {
            catalogs.sort_by(|(a, _), (b, _)| field.of(a).cmp(field.of(b)));
        }
        if self.descending {
            catalogs.reverse();
        }
        catalogs
            .into_iter()
            .skip(self.offset)
            .take(self.limit.unwrap_or(usize::MAX))
            .collect()
    }
}

impl Field {
    fn of(self, provider: &Provider) -> &str {
        match self {
            Self::Id => &provider.catalog_id,
            Self::ParticipantId => &provider.participant_id,
            Self::Originator => &provider.originator,
        }
    }

    fn named(text: &str) -> Option<Self> {
        let name = text
            .trim()
            .trim_start_matches("properties.")
            .trim_matches('\'');
        let name = name
            .strip_prefix(EDC)
            .or_else(|| name.strip_prefix("edc:"))
            .unwrap_or(name);
        match name {
            "id" | "@id" => Some(Self::Id),
            "originator" | "dataServices.endpointUrl" => Some(Self::Originator),
            _ if local_name(name) == "participantId" => Some(Self::ParticipantId),
            _ => None,
        }
    }
}

/// Reads the catalogue field that `path` names, and replaces it with `id`, which [`Query`] accepts.
fn replace_field(path: Option<&mut Value>) -> Result<Option<Field>, CatalogError> {
    let Some(Value::String(text)) = path.filter(|path| path.as_str() != Some("")) else {
        return Ok(None);
    };
    let field = Field::named(text).ok_or_else(|| {
        CatalogError::filter(format!(
            "a catalogue has no field {}; there are id, participantId, originator, and in a filter datasets.PROPERTY",
            quoted(text)
        ))
    })?;
    *text = "id".into();
    Ok(Some(field))
}

/// Removes a leading `datasets.` from a path, and returns whether there was one.
fn strip_dataset_step(path: &mut Value) -> bool {
    let Value::String(text) = path else {
        return false;
    };
    let Some(rest) = text
        .strip_prefix("datasets.")
        .or_else(|| text.strip_prefix("dataset."))
    else {
        return false;
    };
    *text = rest.into();
    true
}

fn members_mut(value: &mut Value) -> &mut [Value] {
    match value {
        Value::Array(values) => values,
        one => std::slice::from_mut(one),
    }
}

/// Clients write a `QuerySpec` under `@vocab`, under a prefix, in full, or under a context of the management API. Its
/// few names mean the same in each, so they are read with no context.
fn compact(value: &Value) -> Value {
    match value {
        Value::Array(values) if values.len() != 1 => values.iter().map(compact).collect(),
        Value::Array(_) => members(value).first().map(compact).unwrap_or_default(),
        Value::Object(fields) => match fields.get("@value") {
            Some(literal) => literal.clone(),
            None => fields
                .iter()
                .filter_map(compact_member)
                .collect::<Map<_, _>>()
                .into(),
        },
        other => other.clone(),
    }
}

fn compact_member((key, value): (&String, &Value)) -> Option<(String, Value)> {
    match key.as_str() {
        "@context" | "@id" => None,
        "@type" => Some((
            key.clone(),
            members(value)
                .iter()
                .filter_map(Value::as_str)
                .map(local_name)
                .collect(),
        )),
        _ => Some((local_name(key).into(), compact(value))),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn chosen(spec: &Value) -> Result<String, CatalogError> {
        let provider = |name: &str| Provider {
            participant_id: name.into(),
            originator: format!("http://{name}.test"),
            catalog_id: format!("urn:x:{name}"),
        };
        let catalogs = ["b", "a", "c"].map(|name| (provider(name), name)).into();
        Ok(FederatedQuery::parse(spec.to_string().as_bytes())?
            .choose(catalogs)
            .iter()
            .map(|one| one.1)
            .collect())
    }

    #[test]
    fn a_field_that_a_catalogue_lacks_is_refused() {
        let criterion = json!({"operandLeft": "colour", "operator": "=", "operandRight": "red"});
        assert!(
            chosen(&json!({"filterExpression": [criterion]}))
                .unwrap_err()
                .to_string()
                .contains("colour")
        );
        assert!(
            chosen(&criterion).is_err() && chosen(&json!({"sortField": "datasets.id"})).is_err()
        );
        assert_eq!(
            [json!(null), json!({})].map(|spec| chosen(&spec).unwrap()),
            ["bac", "bac"]
        );
    }

    proptest! {
        #![proptest_config(catbridge_testing::seeded(64))]
        #[test]
        fn a_query_means_the_same_under_any_prefix(prefix in "|edc:|https://w3id\\.org/edc/v0\\.0\\.1/ns/", offset in 0..3_usize) {
            let key = |name: &str| format!("{prefix}{name}");
            let left = format!("properties.'{EDC}originator'");
            let criterion = json!({key("operandLeft"): left, key("operator"): "!=", key("operandRight"): "http://b.test"});
            let spec = json!({
                "@context": {"edc": EDC}, "@type": key("QuerySpec"), key("filterExpression"): [criterion],
                key("sortField"): "participantId", key("sortOrder"): "DESC", key("offset"): [{"@value": offset}],
            });
            prop_assert_eq!(chosen(&spec).unwrap(), &"ca"[offset..]);
        }
    }
}
