//! Describes a dataset from the tree of a DCAT-like record.

use oxrdf::{Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, Term};

use super::{Description, Distribution, Object, PropertyList, Statement, place};
use crate::expanded::{Expanded, local_name};
use crate::property::{self, ValueKind};
use crate::vocab::{self, dcat, dct, foaf, rdf, vcard};
use crate::{iri, media_type};

/// The local names of the properties that can label a node, the preferred first.
const LABELS: [&str; 7] = [
    "notation",
    "prefLabel",
    "label",
    "name",
    "title",
    "value",
    "description",
];

impl Description<'_> {
    /// States what `node` says of a dataset. Its distributions and offers are the caller's to read.
    pub fn read(&mut self, node: Expanded<'_>) {
        let classes = node
            .types()
            .filter(|class| !matches!(local_name(class), "Dataset" | "Resource"));
        for class in classes {
            self.state(Statement::new(rdf::TYPE, class));
        }
        for (name, value) in node.statements() {
            let property = match (vocab::split(name), local_name(name)) {
                (_, "distribution" | "hasPolicy") => continue,
                // An upstream catbridge derived these, and they are derived again here.
                (Some(("cb", "source" | "contentType")), _) => continue,
                (Some(("cb", "href")), _) => {
                    if let Some(href) = value.text() {
                        self.href(&href);
                    }
                    continue;
                }
                (Some(("cb", "alternativeLicense")), _) => dct::LICENSE.into(),
                (Some(("foaf", "homepage")), _) => dcat::LANDING_PAGE.into(),
                (Some(("dct", "abstract")), _) if node.values("description").next().is_none() => {
                    dct::DESCRIPTION.into()
                }
                (Some(("rdfs", "label")), _) if node.values("title").next().is_none() => {
                    dct::TITLE.into()
                }
                _ => as_property(name),
            };
            self.read_value(property, value);
        }
    }

    /// Reads what `node` says of a distribution.
    pub fn read_distribution(&self, node: Expanded<'_>) -> Distribution {
        let mut distribution = Distribution::default();
        let service = || {
            node.values("accessService")
                .find_map(|service| service.first(&["endpointURL"]))
        };
        let url = node
            .first(&["accessURL", "downloadURL"])
            .or_else(|| node.literal());
        distribution.access_url = url
            .as_ref()
            .and_then(|url| iri::resolve(url, self.base))
            .filter(|url| *url != self.node);
        if distribution.access_url.is_none() {
            let unread = url.filter(|url| !iri::is_unsafe(url)).or_else(service);
            distribution
                .statements
                .extend(unread.map(|url| Statement::new(dcat::ACCESS_URL, url)));
        }
        for (name, value) in node.statements() {
            let statement = to_statement(as_property(name), value);
            match (local_name(name), media_type::essence(&statement.text)) {
                ("accessURL" | "accessService" | "transferFormat" | "hasPolicy", _) => {}
                _ if statement.text.trim().is_empty() => {}
                ("mediaType" | "format", Some(essence))
                    if distribution
                        .media_type
                        .as_ref()
                        .is_none_or(|first| *first == essence) =>
                {
                    distribution.media_type = Some(essence);
                }
                ("mediaType" | "format" | "fileFormat", _) => {
                    distribution.file_format.get_or_insert(statement.text);
                }
                ("license", _) => distribution.licences.push(statement.text),
                ("checksum", _) if checksum(value).is_some() => {
                    distribution.checksum = checksum(value)
                }
                _ if property::lookup(name).is_some_and(|known| {
                    matches!(
                        known.kind,
                        ValueKind::Place
                            | ValueKind::Class
                            | ValueKind::Licence
                            | ValueKind::MediaType
                    )
                }) => {}
                _ => distribution.statements.push(statement),
            }
        }
        distribution
    }

    fn read_value(&mut self, property: NamedNode, value: Expanded<'_>) {
        let known = property::lookup(property.as_str());
        let text = match known.map(|known| known.kind) {
            Some(ValueKind::Place) => place::geometry_of(value),
            Some(ValueKind::Period) => period(value),
            Some(ValueKind::Identifier) => value.first(&["notation"]),
            Some(kind @ (ValueKind::Agent | ValueKind::Contact)) => {
                match (known, agent_or_contact(value, kind)) {
                    (Some(known), Some(properties)) => {
                        return self.add_agent_or_contact(known, value, properties);
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let statement = match text {
            Some(text) => Statement::new(property, text),
            None => to_statement(property, value),
        };
        self.state(statement);
    }

    fn add_agent_or_contact(
        &mut self,
        property: &property::Property,
        value: Expanded<'_>,
        properties: PropertyList,
    ) {
        let dataset = self.node.clone();
        if property.single
            && !self.claim_single_value(
                &dataset,
                property.iri.as_ref(),
                &to_statement(property.iri.clone(), value),
            )
        {
            return;
        }
        // An agent or contact keeps its IRI, so that queries find it across datasets. A UUID could
        // be a dataset's own.
        let name = value
            .id()
            .and_then(|id| self.link(id))
            .filter(|id| id.as_str().starts_with("http"));
        let node = name.map_or_else(|| NamedOrBlankNode::from(self.blank()), Into::into);
        self.graph.add(&dataset, &property.iri, &node);
        self.write_properties(&node, &properties);
    }
}

fn as_property(name: &str) -> NamedNode {
    let known = property::lookup(name).map(|known| known.iri.clone());
    known
        .or_else(|| iri::resolve(name, None))
        .unwrap_or_else(|| iri::own("rel", name))
}

/// A value as one statement: a literal's text, a node's IRI or label, or failing those its JSON.
fn to_statement(property: NamedNode, value: Expanded<'_>) -> Statement {
    let text = value.text().or_else(|| value.first(&LABELS));
    let text = text.unwrap_or_else(|| {
        if value.statements().next().is_some() {
            value.0.to_string()
        } else {
            String::new()
        }
    });
    let mut statement = Statement::new(property, text).in_language(value.language());
    statement.kind = match value.types().next().map(local_name) {
        _ if value.id().is_some() => ValueKind::Link,
        Some("date" | "dateTime") => ValueKind::Date,
        Some("decimal" | "integer") => ValueKind::Decimal,
        _ => ValueKind::Text,
    };
    statement
}

fn period(value: Expanded<'_>) -> Option<String> {
    let [start, end] = [["startDate", "hasBeginning"], ["endDate", "hasEnd"]].map(|names| {
        let instant = || {
            names
                .iter()
                .flat_map(|name| value.values(name))
                .find_map(|instant| instant.first(&["inXSDDateTime", "inXSDDate"]))
        };
        instant()
            .or_else(|| value.first(&names))
            .unwrap_or_default()
    });
    (!start.is_empty() || !end.is_empty()).then(|| format!("{start}/{end}"))
}

/// The properties of a `foaf:Agent` or a `vcard:Kind`, if it has a name or an address.
fn agent_or_contact(value: Expanded<'_>, kind: ValueKind) -> Option<PropertyList> {
    let is_agent = kind == ValueKind::Agent;
    let [class, name, mailbox, page]: [NamedNodeRef<'_>; 4] = if is_agent {
        [foaf::AGENT, foaf::NAME, foaf::MBOX, foaf::HOMEPAGE]
    } else {
        [vcard::KIND, vcard::FN, vcard::HAS_EMAIL, vcard::HAS_URL]
    };
    let names = ["name", "fn", "organization-name", "prefLabel", "label"]
        .into_iter()
        .flat_map(|name| value.values(name));
    let mut properties: Vec<(NamedNodeRef<'_>, Term)> = names
        .filter_map(literal)
        .map(|text| (name, text.into()))
        .collect();
    let address = |names: &[&str]| {
        let text = value.first(names)?;
        iri::mailbox(&text).or_else(|| iri::resolve(&text, None))
    };
    let email = address(&["mbox", "hasEmail"]);
    let url = address(&["homepage", "hasURL"]);
    // DCAT-AP requires an agent to have a name.
    if is_agent
        && properties.is_empty()
        && let Some(link) = email.as_ref().or(url.as_ref())
    {
        properties.push((name, Literal::from(link.as_str()).into()));
    }
    properties.extend(email.map(|email| (mailbox, email.into())));
    properties.extend(url.map(|url| (page, url.into())));
    if properties.is_empty() {
        return None;
    }
    properties.insert(0, (rdf::TYPE, class.into()));
    let properties = properties
        .into_iter()
        .map(|(property, term)| (property.into(), Object::Term(term)));
    Some(PropertyList(properties.collect()))
}

fn literal(value: Expanded<'_>) -> Option<Literal> {
    let text = value.literal().filter(|text| !text.trim().is_empty())?;
    Some(value.language().map_or_else(
        || Literal::from(text.trim()),
        |tag| Literal::new_language_tagged_literal_unchecked(text.trim(), tag),
    ))
}

fn checksum(value: Expanded<'_>) -> Option<(NamedNode, String)> {
    let hex = value
        .first(&["checksumValue"])
        .filter(|hex| hex.len() % 2 == 0 && hex.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
    Some((iri::absolute(&value.first(&["algorithm"])?)?, hex))
}
