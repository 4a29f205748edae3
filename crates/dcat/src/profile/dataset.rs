//! One dataset's graph, as DCAT-AP and the harvesters need it.

use std::borrow::Cow;
use std::collections::HashSet;

use catbridge_model::date::Temporal;
use catbridge_model::licence::Licence;
use catbridge_model::vocab::{
    cb, dcat, dct, foaf, geo, gsp, locn, odrl, rdf, rdfs, sent, skos, xsd,
};
use catbridge_model::{DatasetId, LatLon, Node, Site, iri, media_type, property};
use jiff::Timestamp;
use oxrdf::{NamedNodeRef, TermRef, TripleRef};

use super::values;
use crate::syntax::{LiteralType, Object, Resource};
use crate::times::Times;

/// Deeper than any graph that a mapping builds.
const MAX_DEPTH: usize = 100;

pub(super) struct Projection<'a> {
    /// The dataset, and its offers and distributions.
    pub(super) own: Vec<Resource<'a>>,
    /// The licences, formats and the like that it names.
    pub(super) shared: Vec<Resource<'a>>,
    id: DatasetId,
    root: Node<'a>,
    site: &'a Site,
    service: &'a str,
    /// The access URLs of the distributions so far.
    urls: HashSet<&'a str>,
}

pub(super) fn project<'a>(
    id: DatasetId,
    root: Node<'a>,
    site: &'a Site,
    service: &'a str,
    times: Option<Times>,
) -> Projection<'a> {
    let mut projection = Projection {
        own: Vec::new(),
        shared: Vec::new(),
        id,
        root,
        site,
        service,
        urls: HashSet::new(),
    };
    let mut dataset = projection.resource(root, 0);
    if !dataset.has(dct::DESCRIPTION) {
        for title in root.values(dct::TITLE) {
            dataset.push(dct::DESCRIPTION, Object::of(title.term()));
        }
    }
    if !dataset.has(dcat::LANDING_PAGE) {
        dataset.add(dcat::LANDING_PAGE, Object::link(site.dataset_url(id)));
        projection
            .shared
            .push(Resource::named(site.dataset_url(id), foaf::DOCUMENT));
    }
    correct_modified(&mut dataset, root, times);
    dataset.group_by_property();
    projection.own.insert(0, dataset);
    projection
}

/// Replaces a `dct:modified` that is later than our receipt of the record: udata refuses future
/// dates.
fn correct_modified(dataset: &mut Resource<'_>, root: Node<'_>, times: Option<Times>) {
    let received = times.map_or_else(Timestamp::now, |times| times.changed);
    let stated = root
        .texts(dct::MODIFIED)
        .next()
        .and_then(|date| Temporal::parse(date).ok());
    if stated.is_some_and(|stated| stated.start() > received) {
        let mut properties = dataset.statements.iter_mut().map(|(property, _)| property);
        if let Some(property) = properties.find(|property| *property == dct::MODIFIED.as_str()) {
            *property = unfit(dct::MODIFIED);
        }
    }
    if times.is_some() && !dataset.has(dct::MODIFIED) {
        dataset.add(
            dct::MODIFIED,
            Object::typed(received.to_string(), xsd::DATE_TIME),
        );
    }
}

impl<'a> Projection<'a> {
    fn resource(&mut self, subject: Node<'a>, depth: usize) -> Resource<'a> {
        let triples = subject.triples();
        if triples.is_empty() || depth > MAX_DEPTH {
            return Resource::default();
        }
        let mut node = Resource {
            id: subject
                .term()
                .is_named_node()
                .then(|| subject.as_str().into()),
            statements: Vec::with_capacity(triples.len() + 4),
        };
        for group in triples.chunk_by(|a, b| a.predicate == b.predicate) {
            self.property(&mut node, group, depth);
        }
        match class_of(subject) {
            Some(odrl::OFFER) => {
                node.add(rdf::TYPE, Object::link(odrl::POLICY.as_str()));
                if !node.has(odrl::ASSIGNER) {
                    node.add(odrl::ASSIGNER, participant(&self.site.participant_id));
                }
            }
            Some(dcat::DISTRIBUTION) => self.complete_distribution(&mut node, subject),
            Some(dct::LOCATION) if !node.has(dcat::BBOX) => add_bbox(&mut node, subject),
            _ => {}
        }
        node
    }

    fn property(&mut self, node: &mut Resource<'a>, group: &'a [TripleRef<'a>], depth: usize) {
        let Some(property) = group.first().map(|triple| triple.predicate) else {
            return;
        };
        if property == dcat::KEYWORD {
            return add_keywords(node, group);
        }
        if property.as_str().starts_with(sent::NS) {
            return;
        }
        let is_link =
            group.iter().any(|triple| triple.object.is_named_node()) && property != rdf::TYPE;
        let row = if is_link {
            property::exact(property)
        } else {
            None
        };
        let range = row
            .and_then(|row| row.range.as_ref())
            .map(|class| class.as_ref());
        // The shapes want the other dataset typed, and CKAN would then try to harvest it.
        let (property, range) = if range == Some(dcat::DATASET) {
            (dct::RELATION, None)
        } else {
            (property, range)
        };
        for triple in group {
            let object = self.object(triple, range, depth);
            node.push(property, object);
        }
    }

    fn object(
        &mut self,
        triple: &TripleRef<'a>,
        range: Option<NamedNodeRef<'static>>,
        depth: usize,
    ) -> Object<'a> {
        let object = self.root.at(triple.object);
        match triple.object {
            TermRef::BlankNode(_) => return Object::Nested(self.resource(object, depth + 1)),
            TermRef::NamedNode(_)
                if matches!(triple.predicate, dcat::HAS_DISTRIBUTION | odrl::HAS_POLICY) =>
            {
                let part = self.resource(object, depth + 1);
                self.own.push(part);
            }
            TermRef::NamedNode(link) => {
                let is_part = matches!(
                    class_of(object),
                    Some(dcat::DATASET | dcat::DISTRIBUTION | odrl::OFFER)
                );
                let about = if is_part || depth >= MAX_DEPTH {
                    &[]
                } else {
                    object.triples()
                };
                if range.is_some() || !about.is_empty() {
                    self.shared.push(described(link, range, about));
                }
            }
            TermRef::Literal(_) => {}
        }
        Object::of(triple.object)
    }

    fn complete_distribution(&mut self, node: &mut Resource<'a>, subject: Node<'a>) {
        let first = |property| subject.texts(property).next();
        let essence = first(dcat::MEDIA_TYPE).and_then(media_type::essence);
        let format = first(cb::FILE_FORMAT)
            .map(values::named_format)
            .or(essence.as_deref().map(values::format_of));
        if !node.has(dct::TITLE) {
            let label = format.as_ref().map(|(_, label)| label.as_str());
            let label = label.or_else(|| first(cb::TRANSFER_FORMAT));
            let title = label.filter(|label| !matches!(*label, "unspecified" | "HttpData-PULL"));
            node.add(dct::TITLE, Object::text(title.unwrap_or("Data").to_owned()));
        }
        if let Some((iri, label)) = format.filter(|_| !node.has(dct::FORMAT)) {
            node.add(dct::FORMAT, Object::link(iri.clone()));
            let mut format = Resource::named(iri, dct::MEDIA_TYPE_OR_EXTENT);
            format.add(rdfs::LABEL, Object::text(label));
            self.shared.push(format);
        }
        if let Some(url) = first(dcat::ACCESS_URL) {
            // udata merges distributions that share a URL, and prefers the download URL. A fragment
            // makes that one distinct, and is never sent to the server.
            let is_repeated = !self.urls.insert(url);
            let takes_fragment = url.starts_with("http") && !url.contains('#');
            if is_repeated
                && takes_fragment
                && !node.has(dcat::DOWNLOAD_URL)
                && let Some(essence) = essence
            {
                node.push(dcat::DOWNLOAD_URL, Object::link(format!("{url}#{essence}")));
            }
        } else {
            node.add(
                dcat::ACCESS_URL,
                Object::link(self.site.dataset_url(self.id)),
            );
        }
        if !node.has(dcat::ACCESS_SERVICE) {
            node.add(dcat::ACCESS_SERVICE, Object::link(self.service));
        }
    }
}

/// Gives a location a `dcat:bbox`, since udata keeps only polygons.
fn add_bbox<'a>(node: &mut Resource<'a>, location: Node<'a>) {
    let first = |property| location.texts(property).next();
    let point = first(geo::LAT)
        .zip(first(geo::LONG))
        .and_then(|(lat, long)| LatLon::parse(lat, long));
    if let Some(point) = point {
        node.push(
            dcat::BBOX,
            Object::typed(values::box_around(point), gsp::WKT_LITERAL),
        );
    } else if let Some(wkt) = first(locn::GEOMETRY)
        && wkt.starts_with("POLYGON")
    {
        node.push(dcat::BBOX, Object::typed(wkt, gsp::WKT_LITERAL));
    }
}

fn class_of(node: Node<'_>) -> Option<NamedNodeRef<'_>> {
    match node.first(rdf::TYPE)?.term() {
        TermRef::NamedNode(class) => Some(class),
        _ => None,
    }
}

/// The property under which a value of `property` is kept if harvesters would refuse it.
fn unfit(property: NamedNodeRef<'_>) -> Cow<'static, str> {
    iri::own("unfit", property.as_str()).into_string().into()
}

/// A participant's id, which need not be an IRI.
fn participant(id: &str) -> Object<'_> {
    iri::absolute(id).map_or(Object::text(id), |iri| Object::link(iri.into_string()))
}

/// Adds keywords as CKAN takes them, and then the original of each one that had to change.
fn add_keywords<'a>(node: &mut Resource<'a>, group: &'a [TripleRef<'a>]) {
    let mut originals = Vec::new();
    let mut seen = HashSet::new();
    for triple in group {
        let TermRef::Literal(literal) = triple.object else {
            continue;
        };
        let keyword = values::keyword(literal.value());
        if keyword.as_deref() != Some(literal.value()) {
            originals.push((unfit(dcat::KEYWORD), Object::of(triple.object)));
        }
        if let Some(keyword) = keyword
            && seen.insert((keyword.clone(), literal.language()))
        {
            node.push(
                dcat::KEYWORD,
                Object::Literal(keyword.into(), LiteralType::of(literal)),
            );
        }
    }
    node.statements.extend(originals);
}

/// A node that a dataset links to, with the class and the label that the shapes ask of it.
fn described<'a>(
    link: NamedNodeRef<'a>,
    class: Option<NamedNodeRef<'a>>,
    about: &'a [TripleRef<'a>],
) -> Resource<'a> {
    let mut node = match class {
        Some(class) => Resource::named(link.as_str(), class),
        None => Resource {
            id: Some(link.as_str().into()),
            ..Resource::default()
        },
    };
    for triple in about
        .iter()
        .filter(|triple| class.is_none_or(|class| triple.object != class.into()))
    {
        node.add(triple.predicate, Object::of(triple.object));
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
        node.add(property, Object::text(text));
    }
    node
}
