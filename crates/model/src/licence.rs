//! The open licences whose terms catbridge can state in ODRL.

use oxrdf::NamedNode;

use crate::policy::Offer;
use crate::vocab::{cc, odrl};

/// A family of licences with the same conditions.
#[derive(Debug, PartialEq, Eq)]
pub struct Licence {
    /// The SPDX id, without a version.
    id: &'static str,
    /// The URL without its scheme; a version follows it.
    home: &'static str,
    title: &'static str,
    conditions: &'static [Condition],
}

#[derive(Debug, PartialEq, Eq)]
enum Condition {
    Attribute,
    ShareAlike,
    NonCommercial,
    NoDerivatives,
}

use Condition::{Attribute, NoDerivatives, NonCommercial, ShareAlike};

/// The titles are those by which CKAN knows a licence.
#[rustfmt::skip]
const KNOWN: &[Licence] = &[
    Licence { id: "cc0", home: "creativecommons.org/publicdomain/zero", title: "Creative Commons CCZero", conditions: &[] },
    Licence { id: "pddl", home: "opendatacommons.org/licenses/pddl", title: "Open Data Commons Public Domain Dedication and License (PDDL)", conditions: &[] },
    Licence { id: "cc-by", home: "creativecommons.org/licenses/by", title: "Creative Commons Attribution", conditions: &[Attribute] },
    Licence { id: "cc-by-sa", home: "creativecommons.org/licenses/by-sa", title: "Creative Commons Attribution Share-Alike", conditions: &[Attribute, ShareAlike] },
    Licence { id: "cc-by-nd", home: "creativecommons.org/licenses/by-nd", title: "Creative Commons Attribution No-Derivatives", conditions: &[Attribute, NoDerivatives] },
    Licence { id: "cc-by-nc", home: "creativecommons.org/licenses/by-nc", title: "Creative Commons Non-Commercial (Any)", conditions: &[Attribute, NonCommercial] },
    Licence { id: "cc-by-nc-sa", home: "creativecommons.org/licenses/by-nc-sa", title: "Creative Commons Attribution Non-Commercial Share-Alike", conditions: &[Attribute, NonCommercial, ShareAlike] },
    Licence { id: "cc-by-nc-nd", home: "creativecommons.org/licenses/by-nc-nd", title: "Creative Commons Attribution Non-Commercial No-Derivatives", conditions: &[Attribute, NonCommercial, NoDerivatives] },
    Licence { id: "odc-by", home: "opendatacommons.org/licenses/by", title: "Open Data Commons Attribution License", conditions: &[Attribute] },
    Licence { id: "odbl", home: "opendatacommons.org/licenses/odbl", title: "Open Data Commons Open Database License (ODbL)", conditions: &[Attribute, ShareAlike] },
    Licence { id: "ogl-uk", home: "nationalarchives.gov.uk/doc/open-government-licence", title: "UK Open Government Licence (OGL)", conditions: &[Attribute] },
];

/// Registers whose URLs end in a licence's short name.
const REGISTERS: [&str; 5] = [
    "spdx.org/licenses/",
    "opendefinition.org/licenses/",
    "publications.europa.eu/resource/authority/licence/",
    "dcat-ap.de/def/licenses/",
    "reference.data.gov.uk/id/",
];

/// Other short names, with no punctuation, and the id that each stands for.
const ALIASES: [(&str, &str); 6] = [
    ("cczero", "cc0"),
    ("odcpddl", "pddl"),
    ("odcodbl", "odbl"),
    ("ogl", "ogl-uk"),
    ("ukogl", "ogl-uk"),
    ("opengovernmentlicence", "ogl-uk"),
];

impl Licence {
    /// Recognises a licence's URL in any version, port or translation, or its short name such as
    /// `CC-BY-4.0`.
    pub fn recognise(text: &str) -> Option<&'static Self> {
        let text = text.trim().to_ascii_lowercase();
        let Some((_, address)) = text.split_once("://") else {
            return Self::by_name(&text);
        };
        let address = address.trim_start_matches("www.");
        if let Some(name) = REGISTERS
            .iter()
            .find_map(|register| address.strip_prefix(register))
        {
            return Self::by_name(name.trim_end_matches(".html"));
        }
        let ends_at_segment =
            |rest: &str| rest.is_empty() || (rest.starts_with('/') && !rest.contains(".."));
        KNOWN.iter().find(|licence| {
            address
                .strip_prefix(licence.home)
                .is_some_and(ends_at_segment)
        })
    }

    /// The name that people and CKAN know it by.
    pub fn title(&self) -> &'static str {
        self.title
    }

    fn by_name(name: &str) -> Option<&'static Self> {
        let letters = |text: &str| {
            text.chars()
                .filter(char::is_ascii_alphanumeric)
                .collect::<String>()
        };
        let name = letters(name);
        let versioned = |id: &str| {
            let version = name
                .strip_prefix(&letters(id))
                .map(|rest| rest.trim_start_matches('v'));
            version.is_some_and(|version| {
                version.len() <= 2 && version.bytes().all(|b| b.is_ascii_digit())
            })
        };
        let alias = ALIASES
            .iter()
            .find(|(alias, _)| versioned(alias))
            .map(|(_, id)| *id);
        KNOWN
            .iter()
            .find(|licence| alias == Some(licence.id) || versioned(licence.id))
    }

    /// An IRI for a short name. It has a version only if the name has one.
    pub(crate) fn iri(&self, name: &str) -> NamedNode {
        let version = name.trim().rsplit([' ', '-', '_', 'v']).next().filter(
            |last| matches!(last.as_bytes(), [major, b'.', minor] if major.is_ascii_digit() && minor.is_ascii_digit()),
        );
        let path = match version {
            Some(version) if self.id == "ogl-uk" => {
                format!("version/{}/", version.trim_end_matches(".0"))
            }
            Some(version) => format!("{version}/"),
            None => String::new(),
        };
        NamedNode::new_unchecked(format!("https://{}/{path}", self.home))
    }
}

/// The ODRL offer that states a licence. An unknown licence gets the duty `odrl:reviewPolicy`.
pub(crate) fn offer(licence: &NamedNode) -> Offer {
    let Some(known) = Licence::recognise(licence.as_str()) else {
        return Offer::to_use(Some(licence.clone()), Some(odrl::REVIEW_POLICY));
    };
    let mut offer = Offer::to_use(
        Some(licence.clone()),
        known
            .conditions
            .contains(&Attribute)
            .then_some(odrl::ATTRIBUTE),
    );
    for condition in known.conditions {
        match condition {
            Attribute => {}
            // An obligation of the whole offer, since DSP 2024-1 has room for one duty on a
            // permission.
            ShareAlike => offer.push(odrl::OBLIGATION, cc::SHARE_ALIKE),
            NonCommercial => offer.push(odrl::PROHIBITION, cc::COMMERCIAL_USE),
            NoDerivatives => offer.push(odrl::PROHIBITION, cc::DERIVATIVE_WORKS),
        }
    }
    offer
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn licences_are_known_by_their_usual_spellings_and_no_others() {
        for (text, expected) in [
            (
                "https://creativecommons.org/licenses/by/4.0/",
                Some("cc-by"),
            ),
            (
                "HTTP://www.CreativeCommons.org/licenses/by-nc-sa/3.0/de/legalcode",
                Some("cc-by-nc-sa"),
            ),
            ("https://spdx.org/licenses/CC0-1.0.html", Some("cc0")),
            (
                "http://publications.europa.eu/resource/authority/licence/CC_BYSA_4_0",
                Some("cc-by-sa"),
            ),
            (
                "http://www.opendefinition.org/licenses/odc-odbl",
                Some("odbl"),
            ),
            (
                "http://www.nationalarchives.gov.uk/doc/open-government-licence/version/3/",
                Some("ogl-uk"),
            ),
            ("CC BY-ND 4.0", Some("cc-by-nd")),
            (
                "https://creativecommons.org.evil.test/licenses/by/4.0/",
                None,
            ),
            (
                "https://evil.test/creativecommons.org/licenses/by/4.0/",
                None,
            ),
            (
                "https://creativecommons.org/licenses/by/../by-nc/4.0/",
                None,
            ),
            ("CC BY except for the maps", None),
        ] {
            assert_eq!(
                Licence::recognise(text).map(|licence| licence.id),
                expected,
                "{text}"
            );
        }
    }

    #[test]
    fn a_short_name_gets_an_iri_that_means_the_same() {
        for licence in KNOWN {
            for name in [licence.id.to_owned(), format!("{}-1.0", licence.id)] {
                assert_eq!(Licence::recognise(&name), Some(licence));
                assert_eq!(
                    Licence::recognise(licence.iri(&name).as_str()),
                    Some(licence)
                );
            }
        }
    }
}
