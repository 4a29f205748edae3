//! Turns licences, rights and access conditions into offers. A term that cannot be stated in ODRL
//! becomes the duty `odrl:reviewPolicy`, so that none ever becomes a bare permission.

use std::collections::BTreeSet;

use oxrdf::NamedNode;

use super::{Description, Distribution, Statement};
use crate::expanded::{Expanded, local_name};
use crate::licence::{self, Licence};
use crate::policy::{self, Offer};
use crate::vocab::{cb, dct, odrl};
use crate::{Diagnostic, iri, quoted};

/// The local names of the properties besides a licence that set conditions of use.
const CONDITIONS: [&str; 13] = [
    "rights",
    "accessRights",
    "accessLevel",
    "accessLevelComment",
    "accessConstraints",
    "accessRestriction",
    "conditionsOfAccess",
    "cuiRestriction",
    "licenseInfo",
    "usageInfo",
    "useConstraints",
    "useLimitation",
    "useRestriction",
];

/// The letters of the words and codes by which portals say that there is no condition.
const NO_CONDITION: [&str; 18] = [
    "public",
    "open",
    "openaccess",
    "opendata",
    "none",
    "notspecified",
    "licensenotspecified",
    "unrestricted",
    "norestrictions",
    "nolimitations",
    "nolimitationstopublicaccess",
    "nolimitationsonpublicaccess",
    "noconditionsapply",
    "noconditionsapplytoaccessanduse",
    "öffentlich",
    "público",
    "abierto",
    "ouvert",
];

/// The local names of the properties by which a node that states terms says more than its label.
const QUALIFIERS: [&str; 5] = ["description", "comment", "url", "seeAlso", "page"];

/// What a record says of its terms.
#[derive(Default)]
pub(super) struct Terms {
    pub(super) licences: Vec<NamedNode>,
    /// Whether there are terms which could not be read, and get an offer of their own.
    pub(super) has_unread: bool,
    /// Whether a condition applies whichever licence is chosen.
    has_condition: bool,
    /// The places, among the diagnostics, of those that explain a review.
    explanations: Vec<usize>,
    /// Warnings that are given only if the offers are made from these terms.
    warnings: Vec<Diagnostic>,
}

impl Terms {
    pub(super) fn is_empty(&self) -> bool {
        self.licences.is_empty() && !self.has_unread && !self.has_condition
    }
}

impl Description<'_> {
    /// Notes that the record has terms of use which could not be read. Unless the operator or the
    /// provider has an offer, each of the dataset's has the duty `odrl:reviewPolicy`.
    pub fn require_policy_review(&mut self) {
        self.terms.has_unread = true;
        self.terms.has_condition = true;
    }

    pub(super) fn add_licence(&mut self, statement: &Statement) {
        match self.licence_iri(&statement.text) {
            Some(licence) if self.terms.licences.contains(&licence) => {}
            Some(licence) => self.terms.licences.push(licence),
            None => {
                self.terms.has_unread = true;
                let count = self.diagnostics.len();
                self.state_unfit(statement, "is not a licence's IRI or short name");
                self.terms
                    .explanations
                    .extend(count..self.diagnostics.len());
            }
        }
    }

    pub(super) fn licence_iri(&self, text: &str) -> Option<NamedNode> {
        // Words after a URL may qualify it, and would be escaped into it. A file's name may have a
        // space too.
        let is_prose = text.trim().contains(char::is_whitespace) && !text.trim().ends_with(".pdf");
        let link = self.link(text).filter(|_| !is_prose);
        link.or_else(|| Licence::recognise(text).map(|known| known.iri(text)))
    }

    /// Notes a condition of use, unless `text` says that there is none.
    pub(super) fn note_condition(&mut self, name: &str, text: &str) {
        if !is_no_condition(text) {
            self.restrict(format!("its {} is {}", quoted(name), quoted(text)));
        }
    }

    fn restrict(&mut self, cause: String) {
        if !self.terms.has_condition {
            let cause = format!("{cause}, so the offer asks for a review");
            self.terms
                .warnings
                .push(Diagnostic::warning("conditions-of-use", cause));
        }
        self.terms.has_condition = true;
    }

    /// Notes each term of a dataset or a distribution that its licence does not cover.
    pub(super) fn read_conditions(&mut self, node: Expanded<'_>) {
        let licences = licences_of(node);
        let families: Vec<_> = licences.iter().map(|one| Licence::recognise(one)).collect();
        for (key, value) in node.statements() {
            let name = local_name(key);
            let is_condition = is_condition(key);
            let text = || value.text_or_label();
            if (is_condition || is_licence(key))
                && let Some(more) = qualification(value)
            {
                self.note_condition(name, &more);
            }
            if name.eq_ignore_ascii_case("hasPolicy") {
                self.read_policy(value, &licences);
            } else if key.starts_with(odrl::NS) {
                self.restrict(format!("it has {} outside a policy", quoted(name)));
            } else if (is_condition || is_licence(key)) && text().is_none() {
                if value.statements().next().is_some() {
                    self.restrict(format!("it has {} of its own", quoted(name)));
                }
            } else if is_condition && let Some(text) = text() {
                let is_covered = |asked: &Licence| {
                    let covers =
                        |family: &Option<&Licence>| family.is_some_and(|own| own.covers(asked));
                    !families.is_empty() && families.iter().all(covers)
                };
                if !Licence::recognise(&text).is_some_and(is_covered) {
                    self.note_condition(name, &text);
                }
            }
        }
        // An unreadable licence beside a known one may qualify it.
        self.terms.has_condition |= licences.iter().any(|one| self.licence_iri(one).is_none());
    }

    /// Notes the terms of a service through which the data is reached. An open licence sets none,
    /// and nor does one that the data has too.
    pub(super) fn read_service_terms(&mut self, service: Expanded<'_>, own: &[String]) {
        for (key, value) in service.statements() {
            let name = local_name(key);
            let text = value.text_or_label().unwrap_or_default();
            let licence = self.licence_iri(&text);
            let is_harmless = Licence::recognise(&text).is_some_and(Licence::is_open)
                || own.contains(&text)
                || licence.is_some_and(|licence| self.terms.licences.contains(&licence));
            if name.eq_ignore_ascii_case("hasPolicy") {
                self.restrict("its service has a policy".into());
            } else if (is_condition(key) || is_licence(key)) && !is_harmless {
                self.note_condition(&format!("service's {name}"), &text);
            }
        }
    }

    /// A policy needs no review if the offer of its licence has all its rules, as another
    /// catbridge's does.
    fn read_policy(&mut self, policy: Expanded<'_>, licences: &[String]) {
        let licence = policy
            .first(&["license"])
            .filter(|own| licences.contains(own));
        let ours = match licence.and_then(|text| iri::absolute(&text)) {
            Some(licence) => licence::offer(&licence),
            None => Offer::to_use(None, None),
        };
        let permits = policy.values("permission").next().is_some();
        if !permits || !has_rules_of(&ours, policy) {
            self.restrict("it has a policy of its own".into());
            self.terms.has_unread = true;
        }
    }

    /// Gives the dataset the licences that all its distributions share. If they differ, it gets an
    /// offer that asks for a review: offers are alternatives, so with one for each licence a
    /// consumer could choose the weakest for every distribution.
    pub(super) fn reconcile_licences(&mut self) {
        let read = |text: &String| {
            self.licence_iri(text)
                .map_or_else(|| text.clone(), NamedNode::into_string)
        };
        let licences = self.terms.licences.iter();
        let of_dataset: BTreeSet<String> = licences.map(|one| one.as_str().into()).collect();
        let of = |distribution: &Distribution| {
            if distribution.licences.is_empty() {
                of_dataset.clone()
            } else {
                distribution.licences.iter().map(read).collect()
            }
        };
        let mut sets: BTreeSet<BTreeSet<String>> = self.distributions.iter().map(of).collect();
        if !of_dataset.is_empty() {
            sets.insert(of_dataset.clone());
        }
        if sets.len() > 1 {
            self.move_licences_to_distributions();
        } else if let Some(shared) = sets.pop_first()
            && shared != of_dataset
        {
            for text in shared {
                self.add_licence(&Statement::new(dct::LICENSE, text));
            }
        }
    }

    fn move_licences_to_distributions(&mut self) {
        for licence in self.terms.licences.drain(..) {
            self.graph
                .add(&self.node, cb::ALTERNATIVE_LICENSE, &licence);
            for distribution in &mut self.distributions {
                if distribution.licences.is_empty() {
                    distribution.licences.push(licence.as_str().into());
                }
            }
        }
        self.terms.has_unread = true;
        self.terms.warnings.push(Diagnostic::warning(
            "mixed-licences",
            "its distributions have different licences, so the offer asks for a review",
        ));
    }

    /// The offers for a dataset that has none from the operator or its provider.
    pub(super) fn offers_from_terms(&mut self) -> Vec<Offer> {
        let terms = &mut self.terms;
        for place in terms.explanations.drain(..) {
            if let Some(diagnostic) = self.diagnostics.get_mut(place) {
                let review = ", so the offer asks for a review; kept as";
                diagnostic.cause = diagnostic.cause.replace("; kept as", review);
            }
        }
        self.diagnostics.append(&mut terms.warnings);
        let mut offers: Vec<Offer> = terms.licences.iter().map(licence::offer).collect();
        if terms.has_unread || offers.is_empty() {
            let duty = terms.has_unread.then_some(odrl::REVIEW_POLICY);
            offers.push(Offer::to_use(None, duty));
        }
        if terms.has_condition {
            offers.iter_mut().for_each(Offer::require_review);
        }
        offers
    }
}

fn is_condition(key: &str) -> bool {
    let name = local_name(key);
    CONDITIONS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name))
}

/// A text by which a node says something other than its IRI or label does, where that alone would
/// pass for a known licence or for no condition.
fn qualification(node: Expanded<'_>) -> Option<String> {
    let name = node.text_or_label()?;
    let licence = Licence::recognise(&name);
    let agrees = |text: &String| match licence {
        Some(_) => Licence::recognise(text) == licence,
        None => is_no_condition(text),
    };
    match node.id() {
        // What these IRIs mean is fixed, in whatever language they are labelled.
        Some(iri) if licence.is_some() || iri.contains(".europa.eu/") => None,
        Some(iri) if is_no_condition(iri) => {
            let texts = node.statements().filter_map(|(_, value)| value.literal());
            let texts: Vec<String> = texts.collect();
            texts.first().filter(|_| !texts.iter().any(agrees)).cloned()
        }
        None if agrees(&name) => {
            let values = QUALIFIERS.iter().flat_map(|name| node.values(name));
            values.filter_map(Expanded::text).find(|text| !agrees(text))
        }
        _ => None,
    }
}

/// Whether a key names a licence, in any vocabulary and either spelling.
fn is_licence(key: &str) -> bool {
    let name = local_name(key);
    ["license", "licence", "alternativeLicense"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name))
}

/// A node's licences as written. If it has none, a known licence among its rights counts.
pub(super) fn licences_of(node: Expanded<'_>) -> Vec<String> {
    let stated = node.statements().filter(|(key, _)| is_licence(key));
    let mut licences: Vec<String> = stated
        .filter_map(|(_, value)| value.text_or_label())
        .filter(|text| !text.trim().is_empty())
        .collect();
    if licences.is_empty() {
        let mut rights = node.values("rights").filter_map(Expanded::text_or_label);
        licences.extend(rights.find(|text| Licence::recognise(text).is_some()));
    }
    licences
}

fn is_no_condition(text: &str) -> bool {
    let text = text.trim();
    let is_code = text.contains(':') && !text.contains(char::is_whitespace);
    let words = if is_code {
        local_name(text.trim_end_matches('/'))
    } else {
        text
    };
    let letters = words.to_lowercase().replace([' ', '_', '-', '.'], "");
    text.is_empty() || NO_CONDITION.contains(&letters.as_str())
}

/// Whether `offer` has every rule of `policy`, and `policy` has nothing else that could bind.
fn has_rules_of(offer: &Offer, policy: Expanded<'_>) -> bool {
    policy
        .statements()
        .all(|(key, value)| match local_name(key) {
            "assigner" | "license" | "target" | "uid" => true,
            "permission" | "prohibition" | "obligation" => has_rule(offer, key, value),
            _ => key.starts_with(cb::NS),
        })
}

fn has_rule(offer: &Offer, key: &str, rule: Expanded<'_>) -> bool {
    let kind = format!("{}{}", odrl::NS, local_name(key));
    let is_had = |action: Expanded<'_>| {
        let Some(name) = action
            .text()
            .filter(|_| action.statements().next().is_none())
        else {
            return false;
        };
        let action = policy::action(&name).map_or(name, NamedNode::into_string);
        offer.has_rule(&kind, &action)
    };
    rule.values("action").next().is_some()
        && rule.statements().all(|(key, value)| match local_name(key) {
            "action" => is_had(value),
            "duty" => has_rule(offer, key, value),
            _ => false,
        })
}
