//! A dataset's graph as a JSON tree. `docs/dsp.md` states what each version adds and changes.

use std::ops::Range;

use catbridge_model::date::When;
use catbridge_model::json::push_string;
use catbridge_model::vocab::{self, cb, cx, dcat, dct, odrl, rdf, sent, xsd};
use catbridge_model::{Dataset, GraphView, PolicySpelling, text_of};
use oxrdf::{LiteralRef, NamedNodeRef, TermRef, TripleRef};

use super::fragment::{Claim, Claimed, Conditional, Fragment, Slot};
use super::{Renderer, endpoint_property};
use crate::Version;
use crate::merging::Merging;

/// Deeper than any graph that a mapping builds.
const MAX_DEPTH: usize = 100;
/// The prefixes that every version's context has.
const PREFIXES: [(&str, &str); 4] = [
    ("dct:", dct::NS),
    ("dcat:", dcat::NS),
    ("odrl:", odrl::NS),
    ("xsd:", "http://www.w3.org/2001/XMLSchema#"),
];

pub(super) fn write(renderer: &Renderer, dataset: &Dataset) -> Fragment {
    let graph = dataset.graph.view();
    let mut writer = Writer::new(renderer, dataset, &graph);
    writer.node(graph.root(), 0);
    writer.slots.sort_unstable_by_key(|slot| slot.own_id.start);
    writer
        .conditionals
        .sort_unstable_by_key(|conditional| conditional.range.start);
    let has_no_merged_offer = writer.is_brokered
        && graph
            .root_values(odrl::HAS_POLICY)
            .all(|offer| Merging::of(&graph, offer).is_left_out());
    Fragment {
        bytes: writer.out.as_slice().into(),
        slots: writer.slots.into(),
        conditionals: writer.conditionals.into(),
        has_no_merged_offer,
    }
}

pub(super) struct Writer<'a> {
    pub(super) renderer: &'a Renderer,
    pub(super) version: Version,
    pub(super) spelling: PolicySpelling,
    dataset: &'a Dataset,
    pub(super) graph: &'a GraphView<'a>,
    /// Whether it is negotiated at another provider's service.
    pub(super) is_brokered: bool,
    pub(super) out: Vec<u8>,
    slots: Vec<Slot>,
    pub(super) conditionals: Vec<Conditional>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        renderer: &'a Renderer,
        dataset: &'a Dataset,
        graph: &'a GraphView<'a>,
    ) -> Self {
        Self {
            renderer,
            version: renderer.version,
            spelling: renderer.spelling,
            dataset,
            graph,
            is_brokered: graph
                .triples()
                .iter()
                .any(|triple| triple.predicate == dcat::ACCESS_SERVICE),
            out: Vec::with_capacity(2048),
            slots: Vec::new(),
            conditionals: Vec::new(),
        }
    }

    pub(super) fn node(&mut self, triples: &'a [TripleRef<'a>], depth: usize) {
        let start = self.out.len();
        let class = class_of(triples);
        self.raw("{");
        let own_id = self.id("@id", triples);
        if class == Some(odrl::OFFER) {
            self.offer(triples, depth);
        } else {
            for group in triples.chunk_by(|a, b| a.predicate == b.predicate) {
                self.property(group, triples, depth);
            }
        }
        if class == Some(dcat::DISTRIBUTION) && !self.is_brokered {
            self.access(triples);
        }
        self.raw("}");
        self.add_slot(own_id, start, triples);
    }

    /// Writes a node's IRI, if it has one, and gives where it stands.
    pub(super) fn id(&mut self, key: &str, node: &[TripleRef<'_>]) -> Option<Range<usize>> {
        let TermRef::NamedNode(id) = node.first()?.subject.into() else {
            return None;
        };
        self.key(key);
        let start = self.out.len();
        self.string(id.as_str());
        Some(start..self.out.len())
    }

    /// Makes room for the provider's id of `node`, which was written from `start` on.
    pub(super) fn add_slot(
        &mut self,
        own_id: Option<Range<usize>>,
        start: usize,
        node: &[TripleRef<'_>],
    ) {
        let Some(own_id) = own_id.filter(|_| self.is_brokered) else {
            return;
        };
        let claim = self.claim(node);
        let is_service = class_of(node) == Some(dcat::DATA_SERVICE);
        if claim.is_some() || is_service {
            self.slots.push(Slot {
                own_id,
                node: start..self.out.len(),
                claim,
                is_service,
            });
        }
    }

    fn claim(&self, triples: &[TripleRef<'_>]) -> Option<Claim> {
        let kind = match class_of(triples)? {
            dcat::DATASET => Claimed::Dataset,
            odrl::OFFER => Claimed::Offer,
            dcat::DATA_SERVICE => Claimed::Service(first_text(triples, dcat::ENDPOINT_URL)?.into()),
            _ => return None,
        };
        let id = first_text(triples, cb::ORIGIN_ID)?;
        // A keyword, a blank node or a prefixed name would mean something else under our context.
        let is_prefixed = id.split_once(':').is_some_and(|(start, _)| {
            start == "_" || vocab::PREFIXES.iter().any(|(prefix, _)| *prefix == start)
        });
        let is_free = !id.starts_with('@')
            && !is_prefixed
            && self.renderer.own_ids.iter().all(|own| own != id);
        is_free.then(|| Claim {
            id: id.into(),
            kind,
        })
    }

    /// Another provider's endpoint for this version; failing that, the one that we have and which version it speaks.
    fn endpoint(&mut self, service: &[TripleRef<'_>]) {
        let speaks = first_text(service, cb::PROTOCOL_VERSION).and_then(Version::named);
        let matching = first_text(service, endpoint_property(self.version).as_ref());
        for key in self.version.endpoint_keys() {
            self.key(key);
            self.string(
                matching
                    .or(first_text(service, dcat::ENDPOINT_URL))
                    .unwrap_or_default(),
            );
        }
        if let Some(other) = speaks.filter(|speaks| matching.is_none() && *speaks != self.version) {
            self.key("dct:conformsTo");
            self.string(other.namespace());
        }
    }

    fn access(&mut self, distribution: &[TripleRef<'_>]) {
        if !distribution
            .iter()
            .any(|triple| triple.predicate == dcat::ACCESS_URL)
        {
            self.key("dcat:accessURL");
            self.reference(true, &self.renderer.site.dataset_url(self.dataset.id));
        }
        self.key(self.version.term("dcat:accessService"));
        self.list(
            [&self.renderer.service],
            self.version == Version::V2024_1,
            |writer, service| writer.raw(service),
        );
    }

    pub(super) fn property(
        &mut self,
        group: &'a [TripleRef<'a>],
        siblings: &[TripleRef<'_>],
        depth: usize,
    ) {
        let Some((first, others)) = group.split_first() else {
            return;
        };
        let (property, values) = (first.predicate, group.iter().map(|triple| triple.object));
        if property == rdf::TYPE {
            // Clients expect one type, so further classes go under the property's own name.
            self.key("@type");
            self.term(text_of(first.object));
            if !others.is_empty() {
                self.key(rdf::TYPE.as_str());
                self.list(values.skip(1), false, |writer, class| {
                    writer.reference(true, text_of(class))
                });
            }
        } else if property == odrl::HAS_POLICY && depth == 0 {
            self.offers(group);
        } else if property.as_str().starts_with(sent::NS) {
            // It chooses the spelling of another property.
        } else if property == odrl::RIGHT_OPERAND {
            self.right_operand(group, siblings, depth);
        } else if let Some(name) = self.action_type(property, siblings) {
            self.term_key(property);
            self.raw(r#"{"odrl:type":"#);
            self.string(name);
            self.raw("}");
        } else if property == cb::TRANSFER_FORMAT {
            self.key(self.version.term("dct:format"));
            self.reference(self.version != Version::V2025_1, text_of(first.object));
        } else if property == dcat::ENDPOINT_URL {
            self.endpoint(siblings);
        } else if property == cb::PROTOCOL_VERSION {
            // It is about the endpoint in the graph, which may not be the one that was written.
        } else if property == odrl::PROFILE && self.version == Version::V2024_1 {
            self.term_key(property);
            self.list(values, true, |writer, profile| {
                writer.reference(true, text_of(profile))
            });
        } else if matches!(property, odrl::ASSIGNER | odrl::ASSIGNEE | odrl::PROFILE) {
            self.key(self.version.term(match property {
                odrl::ASSIGNER => "odrl:assigner",
                odrl::ASSIGNEE => "odrl:assignee",
                _ => "odrl:profile",
            }));
            self.list(values, false, |writer, party| {
                writer.reference(writer.version == Version::V0_8, text_of(party))
            });
        } else if [odrl::ACTION, odrl::LEFT_OPERAND, odrl::OPERATOR].contains(&property) {
            self.term_key(property);
            self.list(values, false, |writer, value| {
                writer.vocabulary_term(text_of(value))
            });
        } else if !(self.version == Version::V2024_1 && self.property_of_2024(group, depth)) {
            self.term_key(property);
            let is_list = is_always_list(property)
                || (property == dcat::ACCESS_SERVICE && self.version == Version::V2024_1);
            self.list(values, is_list, |writer, value| {
                writer.value(property, value, depth)
            });
        }
    }

    /// Writes a property whose shape the 2024-1 schema fixes, and says whether it was one.
    fn property_of_2024(&mut self, group: &'a [TripleRef<'a>], depth: usize) -> bool {
        let Some(first) = group.first() else {
            return false;
        };
        let (property, values) = (first.predicate, group.iter().map(|triple| triple.object));
        match property {
            dct::TITLE => {
                let title = self
                    .graph
                    .preferred(first.subject.into(), property)
                    .unwrap_or(first.object);
                self.key("dct:title");
                self.string(text_of(title));
                if group.len() > 1 {
                    // In full, so that it cannot repeat the key of the dataset's own alternative titles.
                    self.key(dct::ALTERNATIVE.as_str());
                    self.list(values.filter(|other| *other != title), false, |w, other| {
                        w.value(property, other, depth)
                    });
                }
            }
            dct::DESCRIPTION => {
                self.term_key(property);
                self.list(values, true, |writer, value| match value {
                    TermRef::Literal(text) if text.language().is_some() => writer.literal(text),
                    _ => writer.literal(LiteralRef::new_language_tagged_literal_unchecked(
                        text_of(value),
                        "und",
                    )),
                });
            }
            dcat::KEYWORD => {
                self.term_key(property);
                self.list(values, true, |writer, keyword| {
                    writer.string(text_of(keyword))
                });
            }
            dct::MODIFIED | dct::ISSUED => {
                let text = text_of(first.object);
                self.term_key(property);
                self.string(
                    &When::parse(text)
                        .map_or_else(|_| text.into(), |when| when.start().to_string()),
                );
            }
            odrl::DUTY if group.len() == 1 => {
                self.term_key(property);
                self.value(property, first.object, depth);
            }
            // The schema wants one string or one duty under the short keys; the full IRI means the same in JSON-LD.
            odrl::DUTY | dct::CONFORMS_TO | dct::CREATOR => {
                self.key(property.as_str());
                self.list(values, false, |writer, value| {
                    writer.value(property, value, depth)
                });
            }
            _ => return false,
        }
        true
    }

    pub(super) fn value(&mut self, property: NamedNodeRef<'_>, value: TermRef<'_>, depth: usize) {
        let about = self.graph.about(value);
        // A link that happens to name the dataset or one of its parts stays a link.
        let is_part = matches!(
            class_of(about),
            Some(dcat::DATASET | dcat::DISTRIBUTION | dcat::DATA_SERVICE | odrl::OFFER)
        );
        let belongs_here = !is_part
            || matches!(
                property,
                dcat::HAS_DISTRIBUTION | dcat::ACCESS_SERVICE | odrl::HAS_POLICY
            );
        match value {
            TermRef::Literal(literal) => self.literal(literal),
            _ if !about.is_empty() && belongs_here && depth < MAX_DEPTH => {
                self.node(about, depth + 1)
            }
            TermRef::BlankNode(_) => self.raw("{}"),
            TermRef::NamedNode(node) => self.reference(true, node.as_str()),
        }
    }

    fn literal(&mut self, literal: LiteralRef<'_>) {
        if literal.language().is_none() && literal.datatype() == xsd::STRING {
            return self.string(literal.value());
        }
        self.raw(r#"{"@value":"#);
        self.string(literal.value());
        match literal.language() {
            Some(language) => {
                self.key("@language");
                self.string(language);
            }
            None => {
                self.key("@type");
                self.term(literal.datatype().as_str());
            }
        }
        self.raw("}");
    }

    /// An action, left operand or operator.
    pub(super) fn vocabulary_term(&mut self, iri: &str) {
        if self.spelling == PolicySpelling::CatenaX
            && let Some(name) = iri.strip_prefix(cx::NS)
            && cx::terms().any(|term| term == name)
        {
            return self.string(name);
        }
        match (
            self.version,
            iri.strip_prefix(catbridge_model::vocab::cc::NS),
        ) {
            (Version::V2024_1, Some(name)) if !name.starts_with("//") => {
                self.string(&format!("cc:{name}"))
            }
            (Version::V0_8, _) => {
                self.raw(r#"{"@id":"#);
                self.term(iri);
                self.raw("}");
            }
            _ => self.term(iri),
        }
    }

    pub(super) fn reference(&mut self, as_object: bool, iri: &str) {
        self.raw(if as_object { r#"{"@id":"# } else { "" });
        self.string(iri);
        self.raw(if as_object { "}" } else { "" });
    }

    pub(super) fn list<T>(
        &mut self,
        values: impl IntoIterator<Item = T>,
        always: bool,
        mut write: impl FnMut(&mut Self, T),
    ) {
        let mut values = values.into_iter().peekable();
        let Some(first) = values.next() else {
            return self.raw("[]");
        };
        let is_list = always || values.peek().is_some();
        self.raw(if is_list { "[" } else { "" });
        write(self, first);
        for value in values {
            self.raw(",");
            write(self, value);
        }
        self.raw(if is_list { "]" } else { "" });
    }

    /// An IRI in the shortest form that the version's context gives it.
    fn term(&mut self, iri: &str) {
        let short = PREFIXES
            .iter()
            .find_map(|(prefix, namespace)| Some((*prefix, iri.strip_prefix(namespace)?)));
        let Some((prefix, name)) =
            short.filter(|(_, name)| name.bytes().all(|b| b.is_ascii_alphanumeric()))
        else {
            return self.string(iri);
        };
        let is_bare = self.version == Version::V2025_1 && is_defined_in_2025(prefix, name);
        ["\"", if is_bare { "" } else { prefix }, name, "\""]
            .into_iter()
            .for_each(|piece| self.raw(piece));
    }

    pub(super) fn term_key(&mut self, property: NamedNodeRef<'_>) {
        self.separate();
        self.term(property.as_str());
        self.raw(":");
    }

    pub(super) fn key(&mut self, key: &str) {
        self.separate();
        self.string(key);
        self.raw(":");
    }

    pub(super) fn separate(&mut self) {
        if !matches!(self.out.last(), Some(b'{' | b'[')) {
            self.raw(",");
        }
    }

    pub(super) fn string(&mut self, text: &str) {
        push_string(&mut self.out, text);
    }

    pub(super) fn raw(&mut self, json: &str) {
        self.out.extend_from_slice(json.as_bytes());
    }
}

fn class_of<'a>(triples: &[TripleRef<'a>]) -> Option<NamedNodeRef<'a>> {
    match triples
        .iter()
        .find(|triple| triple.predicate == rdf::TYPE)?
        .object
    {
        TermRef::NamedNode(class) => Some(class),
        _ => None,
    }
}

pub(super) fn first_text<'a>(
    triples: &[TripleRef<'a>],
    property: NamedNodeRef<'_>,
) -> Option<&'a str> {
    triples
        .iter()
        .find(|triple| triple.predicate == property)
        .map(|triple| text_of(triple.object))
}

fn is_always_list(property: NamedNodeRef<'_>) -> bool {
    let is_rule = |name| {
        matches!(
            name,
            "hasPolicy" | "permission" | "prohibition" | "obligation" | "duty"
        )
    };
    let is_constraint = |name| matches!(name, "constraint" | "and" | "andSequence" | "or" | "xone");
    matches!(
        property,
        dcat::HAS_DISTRIBUTION | dcat::KEYWORD | dcat::THEME | dct::DESCRIPTION
    ) || property
        .as_str()
        .strip_prefix(odrl::NS)
        .is_some_and(|name| is_rule(name) || is_constraint(name))
}

/// The terms in scope inside a 2025-1 `Dataset`.
fn is_defined_in_2025(prefix: &str, name: &str) -> bool {
    match prefix {
        "dcat:" => matches!(
            name,
            "Dataset" | "Distribution" | "DataService" | "distribution" | "accessService"
        ),
        "odrl:" => {
            matches!(
                name,
                "Offer"
                    | "hasPolicy"
                    | "permission"
                    | "prohibition"
                    | "obligation"
                    | "duty"
                    | "action"
                    | "use"
            ) || matches!(
                name,
                "constraint"
                    | "leftOperand"
                    | "operator"
                    | "rightOperand"
                    | "and"
                    | "andSequence"
                    | "or"
                    | "xone"
            ) || catbridge_model::policy::OPERATORS
                .split(' ')
                .any(|operator| operator == name)
        }
        _ => false,
    }
}
