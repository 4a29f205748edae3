//! A dataset's graph as a JSON tree. `docs/dsp.md` states what each version adds and changes.

use catbridge_model::date::When;
use catbridge_model::json::push_string;
use catbridge_model::vocab::{self, cb, dcat, dct, odrl, rdf, xsd};
use catbridge_model::{Dataset, GraphView, text_of};
use oxrdf::{LiteralRef, NamedNodeRef, TermRef, TripleRef};

use super::fragment::{Claim, Claimed, Fragment, Slot};
use super::{Renderer, endpoint_property};
use crate::Version;

/// Deeper than any graph that a mapping builds.
const MAX_DEPTH: usize = 100;
/// The prefixes that every version's context has.
const PREFIXES: [(&str, &str); 4] =
    [("dct:", dct::NS), ("dcat:", dcat::NS), ("odrl:", odrl::NS), ("xsd:", "http://www.w3.org/2001/XMLSchema#")];

pub(super) fn write(renderer: &Renderer, dataset: &Dataset) -> Fragment {
    let graph = dataset.graph.view();
    let is_brokered = graph.triples().iter().any(|triple| triple.predicate == dcat::ACCESS_SERVICE);
    let (out, slots) = (Vec::with_capacity(2048), Vec::new());
    let mut writer = Writer { renderer, version: renderer.version, dataset, graph: &graph, is_brokered, out, slots };
    writer.node(graph.root(), 0);
    writer.slots.sort_unstable_by_key(|slot| slot.own_id.start);
    Fragment { bytes: writer.out.as_slice().into(), slots: writer.slots.into() }
}

struct Writer<'a> {
    renderer: &'a Renderer,
    version: Version,
    dataset: &'a Dataset,
    graph: &'a GraphView<'a>,
    /// Whether it is negotiated at another provider's service.
    is_brokered: bool,
    out: Vec<u8>,
    slots: Vec<Slot>,
}

impl<'a> Writer<'a> {
    fn node(&mut self, triples: &'a [TripleRef<'a>], depth: usize) {
        let (start, class, mut own_id) = (self.out.len(), class_of(triples), None);
        self.raw("{");
        if let Some(TermRef::NamedNode(id)) = triples.first().map(|triple| triple.subject.into()) {
            self.key("@id");
            let at = self.out.len();
            self.string(id.as_str());
            own_id = Some(at..self.out.len());
        }
        for group in triples.chunk_by(|a, b| a.predicate == b.predicate) {
            self.property(group, triples, depth);
        }
        if class == Some(odrl::OFFER) && !self.is_brokered {
            self.key(self.version.term("odrl:assigner"));
            self.reference(self.version == Version::V0_8, &self.renderer.site.participant_id);
        } else if class == Some(dcat::DISTRIBUTION) && !self.is_brokered {
            self.access(triples);
        }
        self.raw("}");
        if let Some(own_id) = own_id.filter(|_| self.is_brokered) {
            let (claim, is_service) = (self.claim(triples), class == Some(dcat::DATA_SERVICE));
            self.slots.extend((claim.is_some() || is_service).then_some(Slot {
                own_id,
                node: start..self.out.len(),
                claim,
                is_service,
            }));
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
        let is_prefixed = id
            .split_once(':')
            .is_some_and(|(start, _)| start == "_" || vocab::PREFIXES.iter().any(|(prefix, _)| *prefix == start));
        let is_free = !id.starts_with('@') && !is_prefixed && self.renderer.own_ids.iter().all(|own| own != id);
        is_free.then(|| Claim { id: id.into(), kind })
    }

    /// Another provider's endpoint for this version; failing that, the one that we have and which version it speaks.
    fn endpoint(&mut self, service: &[TripleRef<'_>]) {
        let speaks = first_text(service, cb::PROTOCOL_VERSION).and_then(Version::named);
        let matching = first_text(service, endpoint_property(self.version).as_ref());
        for key in self.version.endpoint_keys() {
            self.key(key);
            self.string(matching.or(first_text(service, dcat::ENDPOINT_URL)).unwrap_or_default());
        }
        if let Some(other) = speaks.filter(|speaks| matching.is_none() && *speaks != self.version) {
            self.key("dct:conformsTo");
            self.string(other.namespace());
        }
    }

    fn access(&mut self, distribution: &[TripleRef<'_>]) {
        if !distribution.iter().any(|triple| triple.predicate == dcat::ACCESS_URL) {
            self.key("dcat:accessURL");
            self.reference(true, &self.renderer.site.dataset_url(self.dataset.id));
        }
        self.key(self.version.term("dcat:accessService"));
        self.list([&self.renderer.service], self.version == Version::V2024_1, |writer, service| writer.raw(service));
    }

    fn property(&mut self, group: &'a [TripleRef<'a>], siblings: &[TripleRef<'_>], depth: usize) {
        let Some((first, others)) = group.split_first() else { return };
        let (property, values) = (first.predicate, group.iter().map(|triple| triple.object));
        if property == rdf::TYPE {
            // Clients expect one type, so further classes go under the property's own name.
            self.key("@type");
            self.term(text_of(first.object));
            if !others.is_empty() {
                self.key(rdf::TYPE.as_str());
                self.list(values.skip(1), false, |writer, class| writer.reference(true, text_of(class)));
            }
        } else if property == cb::TRANSFER_FORMAT {
            self.key(self.version.term("dct:format"));
            self.reference(self.version != Version::V2025_1, text_of(first.object));
        } else if property == dcat::ENDPOINT_URL {
            self.endpoint(siblings);
        } else if property == cb::PROTOCOL_VERSION {
            // It is about the endpoint in the graph, which may not be the one that was written.
        } else if property == odrl::PROFILE && self.version == Version::V2024_1 {
            self.term_key(property);
            self.list(values, true, |writer, profile| writer.reference(true, text_of(profile)));
        } else if matches!(property, odrl::ASSIGNER | odrl::ASSIGNEE | odrl::PROFILE) {
            self.key(self.version.term(match property {
                odrl::ASSIGNER => "odrl:assigner",
                odrl::ASSIGNEE => "odrl:assignee",
                _ => "odrl:profile",
            }));
            self.list(values, false, |writer, party| writer.reference(writer.version == Version::V0_8, text_of(party)));
        } else if [odrl::ACTION, odrl::LEFT_OPERAND, odrl::OPERATOR].contains(&property) {
            self.term_key(property);
            self.list(values, false, |writer, value| writer.vocabulary_term(text_of(value)));
        } else if !(self.version == Version::V2024_1 && self.property_of_2024(group, depth)) {
            self.term_key(property);
            let is_list = is_always_list(property)
                || (property == dcat::ACCESS_SERVICE && self.version == Version::V2024_1)
                || (property == odrl::RIGHT_OPERAND && takes_list(siblings));
            self.list(values, is_list, |writer, value| writer.value(property, value, depth));
        }
    }

    /// Writes a property whose shape the 2024-1 schema fixes, and says whether it was one.
    fn property_of_2024(&mut self, group: &'a [TripleRef<'a>], depth: usize) -> bool {
        let Some(first) = group.first() else { return false };
        let (property, values) = (first.predicate, group.iter().map(|triple| triple.object));
        match property {
            dct::TITLE => {
                let title = self.graph.preferred(first.subject.into(), property).unwrap_or(first.object);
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
                    _ => writer.literal(LiteralRef::new_language_tagged_literal_unchecked(text_of(value), "und")),
                });
            }
            dcat::KEYWORD => {
                self.term_key(property);
                self.list(values, true, |writer, keyword| writer.string(text_of(keyword)));
            }
            dct::MODIFIED | dct::ISSUED => {
                let text = text_of(first.object);
                self.term_key(property);
                self.string(&When::parse(text).map_or_else(|_| text.into(), |when| when.start().to_string()));
            }
            odrl::DUTY if group.len() == 1 => {
                self.term_key(property);
                self.value(property, first.object, depth);
            }
            // The schema wants one string or one duty under the short keys; the full IRI means the same in JSON-LD.
            odrl::DUTY | dct::CONFORMS_TO | dct::CREATOR => {
                self.key(property.as_str());
                self.list(values, false, |writer, value| writer.value(property, value, depth));
            }
            _ => return false,
        }
        true
    }

    fn value(&mut self, property: NamedNodeRef<'_>, value: TermRef<'_>, depth: usize) {
        let about = self.graph.about(value);
        // A link that happens to name the dataset or one of its parts stays a link.
        let is_part =
            matches!(class_of(about), Some(dcat::DATASET | dcat::DISTRIBUTION | dcat::DATA_SERVICE | odrl::OFFER));
        let belongs_here =
            !is_part || matches!(property, dcat::HAS_DISTRIBUTION | dcat::ACCESS_SERVICE | odrl::HAS_POLICY);
        match value {
            TermRef::Literal(literal) => self.literal(literal),
            _ if !about.is_empty() && belongs_here && depth < MAX_DEPTH => self.node(about, depth + 1),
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
    fn vocabulary_term(&mut self, iri: &str) {
        match (self.version, iri.strip_prefix(catbridge_model::vocab::cc::NS)) {
            (Version::V2024_1, Some(name)) if !name.starts_with("//") => self.string(&format!("cc:{name}")),
            (Version::V0_8, _) => {
                self.raw(r#"{"@id":"#);
                self.term(iri);
                self.raw("}");
            }
            _ => self.term(iri),
        }
    }

    fn reference(&mut self, as_object: bool, iri: &str) {
        self.raw(if as_object { r#"{"@id":"# } else { "" });
        self.string(iri);
        self.raw(if as_object { "}" } else { "" });
    }

    fn list<T>(&mut self, values: impl IntoIterator<Item = T>, always: bool, mut write: impl FnMut(&mut Self, T)) {
        let mut values = values.into_iter().peekable();
        let Some(first) = values.next() else { return self.raw("[]") };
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
        let short = PREFIXES.iter().find_map(|(prefix, namespace)| Some((*prefix, iri.strip_prefix(namespace)?)));
        let Some((prefix, name)) = short.filter(|(_, name)| name.bytes().all(|b| b.is_ascii_alphanumeric())) else {
            return self.string(iri);
        };
        let is_bare = self.version == Version::V2025_1 && is_defined_in_2025(prefix, name);
        ["\"", if is_bare { "" } else { prefix }, name, "\""].into_iter().for_each(|piece| self.raw(piece));
    }

    fn term_key(&mut self, property: NamedNodeRef<'_>) {
        self.separate();
        self.term(property.as_str());
        self.raw(":");
    }

    fn key(&mut self, key: &str) {
        self.separate();
        self.string(key);
        self.raw(":");
    }

    fn separate(&mut self) {
        if self.out.last() != Some(&b'{') {
            self.raw(",");
        }
    }

    fn string(&mut self, text: &str) {
        push_string(&mut self.out, text);
    }

    fn raw(&mut self, json: &str) {
        self.out.extend_from_slice(json.as_bytes());
    }
}

fn class_of<'a>(triples: &[TripleRef<'a>]) -> Option<NamedNodeRef<'a>> {
    match triples.iter().find(|triple| triple.predicate == rdf::TYPE)?.object {
        TermRef::NamedNode(class) => Some(class),
        _ => None,
    }
}

fn first_text<'a>(triples: &[TripleRef<'a>], property: NamedNodeRef<'_>) -> Option<&'a str> {
    triples.iter().find(|triple| triple.predicate == property).map(|triple| text_of(triple.object))
}

fn is_always_list(property: NamedNodeRef<'_>) -> bool {
    let is_rule = |name| matches!(name, "hasPolicy" | "permission" | "prohibition" | "obligation" | "duty");
    let is_constraint = |name| matches!(name, "constraint" | "and" | "andSequence" | "or" | "xone");
    matches!(property, dcat::HAS_DISTRIBUTION | dcat::KEYWORD | dcat::THEME | dct::DESCRIPTION)
        || property.as_str().strip_prefix(odrl::NS).is_some_and(|name| is_rule(name) || is_constraint(name))
}

fn takes_list(constraint: &[TripleRef<'_>]) -> bool {
    constraint.iter().any(|triple| {
        triple.predicate == odrl::OPERATOR && {
            matches!(text_of(triple.object).strip_prefix(odrl::NS), Some("isAllOf" | "isAnyOf" | "isNoneOf"))
        }
    })
}

/// The terms in scope inside a 2025-1 `Dataset`.
fn is_defined_in_2025(prefix: &str, name: &str) -> bool {
    match prefix {
        "dcat:" => matches!(name, "Dataset" | "Distribution" | "DataService" | "distribution" | "accessService"),
        "odrl:" => {
            matches!(
                name,
                "Offer" | "hasPolicy" | "permission" | "prohibition" | "obligation" | "duty" | "action" | "use"
            ) || matches!(
                name,
                "constraint" | "leftOperand" | "operator" | "rightOperand" | "and" | "andSequence" | "or" | "xone"
            ) || catbridge_model::policy::OPERATORS.split(' ').any(|operator| operator == name)
        }
        _ => false,
    }
}
