//! One dataset's graph, as DCAT-AP and the harvesters need it.

use std::borrow::Cow;
use std::collections::HashSet;

use catbridge_model::date::Temporal;
use catbridge_model::vocab::{cb, dcat, dct, foaf, odrl, rdf, rdfs, sent, xsd};
use catbridge_model::{DatasetId, Node, Site, iri, media_type, original, property};
use foldhash::fast::RandomState;
use jiff::Timestamp;
use oxrdf::{NamedNodeRef, TermRef, TripleRef};

use super::{required, values};
use crate::syntax::{LiteralType, Object, Resource};
use crate::times::Times;

/// Deeper than any graph that a mapping builds.
const MAX_DEPTH: usize = 100;

type Class = NamedNodeRef<'static>;

/// What a dataset's projection depends on, apart from its graph.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub(super) site: &'a Site,
    /// The id of our own service.
    pub(super) service: &'a str,
    /// The series that the document has described so far.
    pub(super) series: &'a HashSet<DatasetId>,
}

pub(super) struct Projection<'a> {
    /// The dataset, and its offers and distributions.
    pub(super) own: Vec<Resource<'a>>,
    /// The agents, licences, formats and the like that it names.
    pub(super) shared: Vec<Resource<'a>>,
    /// The IRIs of its provider's data services.
    pub(super) services: Vec<&'a str>,
    id: DatasetId,
    root: Node<'a>,
    around: Surroundings<'a>,
    /// The access URLs of the distributions so far.
    urls: HashSet<&'a str, RandomState>,
    /// The IRIs that are linked to and not yet in `shared`, each with the class that its link needs.
    linked: Vec<(Node<'a>, Option<Class>)>,
}

pub(super) fn project<'a>(
    id: DatasetId,
    root: Node<'a>,
    around: Surroundings<'a>,
    times: Option<Times>,
) -> Projection<'a> {
    let mut projection = Projection {
        own: Vec::new(),
        shared: Vec::new(),
        services: Vec::new(),
        id,
        root,
        around,
        urls: HashSet::default(),
        linked: Vec::new(),
    };
    let mut dataset = projection.resource(root, 0);
    if !dataset.has(dct::DESCRIPTION) {
        for title in root.values(dct::TITLE) {
            dataset.push(dct::DESCRIPTION, Object::of(title.term()));
        }
    }
    projection.describe_linked();
    if !dataset.has(dcat::LANDING_PAGE) {
        let page = around.site.dataset_url(id);
        dataset.add(dcat::LANDING_PAGE, Object::link(page.clone()));
        projection
            .shared
            .push(Resource::named(page, foaf::DOCUMENT));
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
    /// A node with its blank nodes inside it.
    fn resource(&mut self, subject: Node<'a>, depth: usize) -> Resource<'a> {
        let triples = subject.triples();
        let mut node = Resource {
            id: subject
                .term()
                .is_named_node()
                .then(|| subject.as_str().into()),
            statements: Vec::with_capacity(triples.len() + 4),
        };
        if depth <= MAX_DEPTH {
            for group in triples.chunk_by(|a, b| a.predicate == b.predicate) {
                self.property(&mut node, group, depth);
            }
        }
        node
    }

    fn property(&mut self, node: &mut Resource<'a>, group: &'a [TripleRef<'a>], depth: usize) {
        let Some(first) = group.first() else { return };
        let property = first.predicate;
        let is_of_dataset = TermRef::from(first.subject) == self.root.term();
        if property == dcat::KEYWORD && is_of_dataset {
            return add_keywords(node, group);
        }
        if property.as_str().starts_with(sent::NS) {
            return;
        }
        let is_link = property != rdf::TYPE && group.iter().any(|one| one.object.is_named_node());
        let row = property::exact(property).filter(|_| is_link);
        let range = row
            .and_then(|row| row.range.as_ref())
            .map(|class| class.as_ref());
        for (place, triple) in group.iter().enumerate() {
            let value = self.root.at(triple.object);
            if is_of_dataset && range == Some(dcat::DATASET) {
                self.link_to_dataset(node, property, value);
            } else if property == cb::SERVED_BY && value.term().is_named_node() {
                let mut service = Resource::named(value.as_str(), dcat::DATA_SERVICE);
                service.push(dcat::SERVES_DATASET, Object::link(self.root.as_str()));
                self.shared.push(service);
                self.linked.push((value, None));
            } else {
                let range = range.filter(|class| *class != dcat::DATASET);
                let object = self.object(property, value, range, depth);
                // The shapes allow a distribution one policy.
                if property == odrl::HAS_POLICY && !is_of_dataset && place > 0 {
                    node.statements.push((unfit(property), object));
                } else {
                    node.push(property, object);
                }
            }
        }
    }

    /// The shapes want the other dataset typed, and CKAN would then try to harvest it. So the link
    /// is a `dct:relation`, and has its own property only if it leads to a series of this document.
    fn link_to_dataset(
        &mut self,
        node: &mut Resource<'a>,
        property: NamedNodeRef<'a>,
        other: Node<'a>,
    ) {
        let link = self.object(property, other, None, 0);
        node.push(dct::RELATION, link.clone());
        let id = DatasetId::parse(other.as_str());
        if property == dcat::IN_SERIES && id.is_some_and(|id| self.around.series.contains(&id)) {
            node.push(property, link);
        } else {
            node.statements
                .push((original::given(property).into_string().into(), link));
        }
    }

    fn object(
        &mut self,
        property: NamedNodeRef<'a>,
        value: Node<'a>,
        range: Option<Class>,
        depth: usize,
    ) -> Object<'a> {
        match value.term() {
            TermRef::Literal(_) => {}
            TermRef::BlankNode(_) => {
                let mut nested = self.resource(value, depth + 1);
                self.complete(&mut nested, value);
                return Object::Nested(nested);
            }
            TermRef::NamedNode(_) if property == dcat::HAS_DISTRIBUTION => {
                let mut distribution = self.resource(value, depth + 1);
                self.complete_distribution(&mut distribution, value);
                self.own.push(distribution);
            }
            TermRef::NamedNode(_) if property == odrl::HAS_POLICY && value.is_own() => {
                let mut offer = self.resource(value, depth + 1);
                offer.add(rdf::TYPE, Object::link(odrl::POLICY.as_str()));
                if !offer.has(odrl::ASSIGNER) {
                    offer.add(
                        odrl::ASSIGNER,
                        participant(&self.around.site.participant_id),
                    );
                }
                self.own.push(offer);
            }
            TermRef::NamedNode(_) if value.is_own() && property != dcat::ACCESS_SERVICE => {}
            TermRef::NamedNode(_) => {
                if range.is_some() || !value.triples().is_empty() {
                    self.linked.push((value, range));
                }
            }
        }
        Object::of(value.term())
    }

    /// Describes each IRI once, however many links lead to it and whatever cycles they make.
    fn describe_linked(&mut self) {
        let distributions = self.root.texts(dcat::HAS_DISTRIBUTION);
        let mut described: HashSet<&str, RandomState> = distributions.collect();
        let mut next = 0;
        while let Some(&(node, range)) = self.linked.get(next) {
            next += 1;
            if !node.triples().is_empty() && described.insert(node.as_str()) {
                let mut resource = self.resource(node, 0);
                self.complete(&mut resource, node);
                self.shared.push(resource);
            }
            if let Some(class) = range.filter(|class| !required::has_class(node, *class)) {
                let mut typed = Resource::named(node.as_str(), class);
                required::complete(&mut typed, node, class);
                self.shared.push(typed);
            }
        }
    }

    /// Adds what the shapes require of a node that is not the dataset, nor one of its parts.
    fn complete(&mut self, resource: &mut Resource<'a>, node: Node<'a>) {
        for class in node.values(rdf::TYPE) {
            let TermRef::NamedNode(class) = class.term() else {
                continue;
            };
            required::complete(resource, node, class);
            if class == dcat::DATA_SERVICE && node.term().is_named_node() && !node.is_own() {
                self.services.push(node.as_str());
            }
            if class == dcat::RELATIONSHIP {
                let others = node
                    .values(dct::RELATION)
                    .filter(|other| other.term().is_named_node());
                self.shared
                    .extend(others.flat_map(required::mentioned_dataset));
            }
        }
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
            let title = label.filter(|label| {
                !matches!(*label, "unspecified" | "HttpData-PULL" | "HttpData-PUSH")
            });
            node.add(dct::TITLE, Object::text(title.unwrap_or("Data").to_owned()));
        }
        if let Some((iri, label)) = format.filter(|_| !node.has(dct::FORMAT)) {
            node.add(dct::FORMAT, Object::link(iri.clone()));
            let mut values = subject.statements().map(|(_, value)| value);
            let is_labelled =
                values.any(|value| value.as_str() == iri && required::label(value).is_some());
            let mut format = Resource::named(iri, dct::MEDIA_TYPE_OR_EXTENT);
            if !is_labelled {
                format.add(rdfs::LABEL, Object::text(label));
            }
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
                Object::link(self.around.site.dataset_url(self.id)),
            );
        }
        if subject.connector().is_none() {
            node.add(dcat::ACCESS_SERVICE, Object::link(self.around.service));
        }
    }
}

/// The property under which a value of `property` is kept if harvesters would refuse it.
fn unfit(property: NamedNodeRef<'_>) -> Cow<'static, str> {
    original::unfit(property).into_string().into()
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
