//! One dataset's graph, as DCAT-AP and the harvesters need it.

use std::collections::HashSet;

use catbridge_model::date::When;
use catbridge_model::licence::Licence;
use catbridge_model::vocab::{
    cb, dcat, dct, foaf, geo, gsp, locn, odrl, rdf, rdfs, sent, skos, xsd,
};
use catbridge_model::{DatasetId, GraphView, Position, Site, iri, media_type, property, text_of};
use jiff::Timestamp;
use oxrdf::{NamedNodeRef, TermRef, TripleRef};

use super::{participant, values};
use crate::Times;
use crate::syntax::{Node, Tag, Value};

/// Deeper than any graph that a mapping builds.
const MAX_DEPTH: usize = 100;

pub(super) struct Projection<'a> {
    /// The dataset, and its offers and distributions.
    pub(super) own: Vec<Node<'a>>,
    /// The licences, formats and the like that it names.
    pub(super) shared: Vec<Node<'a>>,
    id: DatasetId,
    graph: &'a GraphView<'a>,
    site: &'a Site,
    service: &'a str,
    urls: HashSet<&'a str>,
}

pub(super) fn project<'a>(
    id: DatasetId,
    graph: &'a GraphView<'a>,
    site: &'a Site,
    service: &'a str,
    times: Option<Times>,
) -> Projection<'a> {
    let mut projection = Projection {
        own: Vec::new(),
        shared: Vec::new(),
        id,
        graph,
        site,
        service,
        urls: HashSet::new(),
    };
    let mut dataset = projection.node(graph.root(), 0);
    if !dataset.has(dct::DESCRIPTION) {
        dataset.statements.extend(
            graph
                .root_values(dct::TITLE)
                .map(|title| (dct::DESCRIPTION.as_str().into(), Value::of(title))),
        );
    }
    if !dataset.has(dcat::LANDING_PAGE) {
        dataset.add(dcat::LANDING_PAGE, Value::link(site.dataset_url(id)));
        projection
            .shared
            .push(Node::named(site.dataset_url(id), foaf::DOCUMENT));
    }
    settle_modified(&mut dataset, graph, times);
    dataset.gather();
    projection.own.insert(0, dataset);
    projection
}

/// A date later than the moment at which we received it is not true, and udata refuses it.
fn settle_modified(dataset: &mut Node<'_>, graph: &GraphView<'_>, times: Option<Times>) {
    let received = times.map_or_else(Timestamp::now, |times| times.changed);
    let stated = graph
        .root_values(dct::MODIFIED)
        .next()
        .and_then(|date| When::parse(text_of(date)).ok());
    if stated.is_some_and(|stated| stated.start() > received) {
        let moved = dataset
            .statements
            .iter_mut()
            .find(|(property, _)| property == dct::MODIFIED.as_str());
        moved.into_iter().for_each(|(property, _)| {
            *property = iri::own("unfit", dct::MODIFIED.as_str())
                .into_string()
                .into()
        });
    }
    if times.is_some() && !dataset.has(dct::MODIFIED) {
        dataset.add(
            dct::MODIFIED,
            Value::typed(received.to_string(), xsd::DATE_TIME),
        );
    }
}

impl<'a> Projection<'a> {
    fn node(&mut self, triples: &'a [TripleRef<'a>], depth: usize) -> Node<'a> {
        let mut node = Node {
            id: None,
            statements: Vec::with_capacity(triples.len() + 4),
        };
        let Some(subject) = triples.first().map(|triple| TermRef::from(triple.subject)) else {
            return node;
        };
        node.id = subject.is_named_node().then(|| text_of(subject).into());
        for group in triples.chunk_by(|a, b| a.predicate == b.predicate) {
            self.property(&mut node, group, depth);
        }
        match self.class_of(subject) {
            Some(odrl::OFFER) => {
                node.add(rdf::TYPE, Value::link(odrl::POLICY.as_str()));
                if !node.has(odrl::ASSIGNER) {
                    node.add(odrl::ASSIGNER, participant(&self.site.participant_id));
                }
            }
            Some(dcat::DISTRIBUTION) => self.complete_distribution(&mut node, subject),
            Some(dct::LOCATION) if !node.has(dcat::BBOX) => self.add_box(&mut node, subject),
            _ => {}
        }
        node
    }

    fn property(&mut self, node: &mut Node<'a>, group: &'a [TripleRef<'a>], depth: usize) {
        let Some(property) = group.first().map(|triple| triple.predicate) else {
            return;
        };
        if property == dcat::KEYWORD {
            return keywords(node, group);
        } else if property.as_str().starts_with(sent::NS) {
            return;
        }
        let is_link =
            group.iter().any(|triple| triple.object.is_named_node()) && property != rdf::TYPE;
        let range = is_link
            .then(|| property::exact(property)?.range.as_ref())
            .flatten()
            .map(|class| class.as_ref());
        for triple in group {
            let value = self.value(triple, range.filter(|class| *class != dcat::DATASET), depth);
            // The shapes want the other dataset typed, and CKAN would then try to harvest it.
            let property = if range == Some(dcat::DATASET) {
                dct::RELATION
            } else {
                property
            };
            node.statements.push((property.as_str().into(), value));
        }
    }

    fn value(
        &mut self,
        triple: &TripleRef<'a>,
        range: Option<NamedNodeRef<'static>>,
        depth: usize,
    ) -> Value<'a> {
        let about = if depth < MAX_DEPTH {
            self.graph.about(triple.object)
        } else {
            &[]
        };
        match triple.object {
            TermRef::BlankNode(_) => return Value::Node(self.node(about, depth + 1)),
            TermRef::NamedNode(_)
                if matches!(triple.predicate, dcat::HAS_DISTRIBUTION | odrl::HAS_POLICY) =>
            {
                let part = self.node(about, depth + 1);
                self.own.push(part);
            }
            TermRef::NamedNode(link) => {
                let is_part = matches!(
                    self.class_of(triple.object),
                    Some(dcat::DATASET | dcat::DISTRIBUTION | odrl::OFFER)
                );
                let about = if is_part { &[] } else { about };
                if range.is_some() || !about.is_empty() {
                    self.shared.push(described(link, range, about));
                }
            }
            TermRef::Literal(_) => {}
        }
        Value::of(triple.object)
    }

    fn complete_distribution(&mut self, node: &mut Node<'a>, subject: TermRef<'a>) {
        let first = |property| self.graph.values(subject, property).next().map(text_of);
        let essence = first(dcat::MEDIA_TYPE).and_then(media_type::essence);
        let format = first(cb::FILE_FORMAT)
            .map(values::named_format)
            .or(essence.as_deref().map(values::format_of));
        if !node.has(dct::TITLE) {
            let label = format
                .as_ref()
                .map(|(_, label)| label.clone())
                .or_else(|| first(cb::TRANSFER_FORMAT).map(Into::into));
            node.add(
                dct::TITLE,
                Value::text(
                    label
                        .filter(|label| label != "unspecified" && label != "HttpData-PULL")
                        .unwrap_or("Data".into()),
                ),
            );
        }
        if let Some((iri, label)) = format.filter(|_| !node.has(dct::FORMAT)) {
            node.add(dct::FORMAT, Value::link(iri.clone()));
            let mut format = Node::named(iri, dct::MEDIA_TYPE_OR_EXTENT);
            format.add(rdfs::LABEL, Value::text(label));
            self.shared.push(format);
        }
        match first(dcat::ACCESS_URL) {
            None => {
                node.add(
                    dcat::ACCESS_URL,
                    Value::link(self.site.dataset_url(self.id)),
                );
            }
            // udata merges distributions that share a URL, and prefers this one. A fragment is never sent.
            Some(url)
                if !self.urls.insert(url)
                    && url.starts_with("http")
                    && !url.contains('#')
                    && !node.has(dcat::DOWNLOAD_URL) =>
            {
                node.statements.extend(essence.map(|essence| {
                    (
                        dcat::DOWNLOAD_URL.as_str().into(),
                        Value::link(format!("{url}#{essence}")),
                    )
                }));
            }
            Some(_) => {}
        }
        if !node.has(dcat::ACCESS_SERVICE) {
            node.add(dcat::ACCESS_SERVICE, Value::link(self.service));
        }
    }

    /// udata keeps only polygons.
    fn add_box(&self, node: &mut Node<'a>, subject: TermRef<'a>) {
        let first = |property| self.graph.values(subject, property).next().map(text_of);
        let point = first(geo::LAT)
            .zip(first(geo::LONG))
            .and_then(|(lat, long)| Position::parse(lat, long));
        let polygon = point.map(values::box_around).or_else(|| {
            first(locn::GEOMETRY)
                .filter(|wkt| wkt.starts_with("POLYGON"))
                .map(Into::into)
        });
        node.statements.extend(polygon.map(|wkt| {
            (
                dcat::BBOX.as_str().into(),
                Value::typed(wkt, gsp::WKT_LITERAL),
            )
        }));
    }

    fn class_of(&self, node: TermRef<'_>) -> Option<NamedNodeRef<'a>> {
        if let TermRef::NamedNode(class) = self.graph.values(node, rdf::TYPE).next()? {
            Some(class)
        } else {
            None
        }
    }
}

fn keywords<'a>(node: &mut Node<'a>, group: &'a [TripleRef<'a>]) {
    let (mut unfit, mut seen) = (Vec::new(), HashSet::new());
    for triple in group {
        let TermRef::Literal(literal) = triple.object else {
            continue;
        };
        let keyword = values::keyword(literal.value());
        if keyword.as_deref() != Some(literal.value()) {
            unfit.push((
                iri::own("unfit", dcat::KEYWORD.as_str())
                    .into_string()
                    .into(),
                Value::of(triple.object),
            ));
        }
        let keyword = keyword.filter(|keyword| seen.insert((keyword.clone(), literal.language())));
        node.statements.extend(keyword.map(|text| {
            (
                dcat::KEYWORD.as_str().into(),
                Value::Text(text.into(), Tag::of(literal)),
            )
        }));
    }
    node.statements.extend(unfit);
}

/// A node that a dataset links to, with the class and the label that the shapes ask of it.
fn described<'a>(
    link: NamedNodeRef<'a>,
    class: Option<NamedNodeRef<'a>>,
    about: &'a [TripleRef<'a>],
) -> Node<'a> {
    let mut node = class.map_or_else(
        || Node {
            id: Some(link.as_str().into()),
            ..Node::default()
        },
        |class| Node::named(link.as_str(), class),
    );
    for triple in about
        .iter()
        .filter(|triple| class.is_none_or(|class| triple.object != class.into()))
    {
        node.add(triple.predicate, Value::of(triple.object));
    }
    let last_segment = link
        .as_str()
        .rsplit(['/', '#', ':'])
        .find(|segment| !segment.is_empty());
    let label = match class {
        Some(dct::LICENSE_DOCUMENT) => {
            Licence::recognise(link.as_str()).map(|licence| (dct::TITLE, licence.title()))
        }
        Some(skos::CONCEPT) => last_segment.map(|name| (skos::PREF_LABEL, name)),
        Some(foaf::AGENT) => Some((foaf::NAME, link.as_str())),
        _ => None,
    };
    if let Some((property, text)) = label.filter(|(property, _)| !node.has(*property)) {
        node.add(property, Value::text(text));
    }
    node
}
