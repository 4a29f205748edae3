//! The table of licences.

use Condition::{Attribute, NoDerivatives, NonCommercial, ShareAlike};

/// A family of licences with the same conditions.
#[derive(Debug, PartialEq, Eq)]
pub struct Licence {
    /// The SPDX id or the like, without a version.
    pub(super) id: &'static str,
    /// Its other short names, with no punctuation.
    pub(super) aliases: &'static [&'static str],
    /// Its URLs without their scheme, the official one first. A version may follow each.
    pub(super) addresses: &'static [&'static str],
    /// What stands between the official address and a version, if that address has one for each.
    pub(super) before_version: Option<&'static str>,
    pub(super) title: &'static str,
    pub(super) conditions: &'static [Condition],
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Condition {
    Attribute,
    ShareAlike,
    NonCommercial,
    NoDerivatives,
}

/// Registers whose URLs end in a licence's short name.
pub(super) const REGISTERS: [&str; 7] = [
    "spdx.org/licenses/",
    "opendefinition.org/licenses/",
    "publications.europa.eu/resource/authority/licence/",
    "europeandataportal.eu/ontologies/od-licenses#",
    "dcat-ap.de/def/licenses/",
    "dcat-ap.ch/vocabulary/licenses/",
    "reference.data.gov.uk/id/",
];

/// The titles of the first eleven are those by which CKAN knows a licence.
#[rustfmt::skip]
pub(super) const KNOWN: &[Licence] = &[
    Licence {
        id: "cc0", aliases: &["cczero"], title: "Creative Commons CCZero", conditions: &[], before_version: Some(""),
        addresses: &["creativecommons.org/publicdomain/zero", "data.vlaanderen.be/id/licentie/creative-commons-zero-verklaring", "w3id.org/italia/controlled-vocabulary/licences/a11_cco10"],
    },
    Licence {
        id: "pddl", aliases: &["odcpddl"], title: "Open Data Commons Public Domain Dedication and License (PDDL)", conditions: &[],
        addresses: &["opendatacommons.org/licenses/pddl"], before_version: Some(""),
    },
    Licence {
        id: "cc-by", aliases: &["ccbyde"], title: "Creative Commons Attribution", conditions: &[Attribute],
        addresses: &["creativecommons.org/licenses/by", "w3id.org/italia/controlled-vocabulary/licences/a21_ccby40"], before_version: Some(""),
    },
    Licence {
        id: "cc-by-sa", aliases: &["ccbysade"], title: "Creative Commons Attribution Share-Alike", conditions: &[Attribute, ShareAlike],
        addresses: &["creativecommons.org/licenses/by-sa"], before_version: Some(""),
    },
    Licence {
        id: "cc-by-nd", aliases: &[], title: "Creative Commons Attribution No-Derivatives", conditions: &[Attribute, NoDerivatives],
        addresses: &["creativecommons.org/licenses/by-nd"], before_version: Some(""),
    },
    Licence {
        id: "cc-by-nc", aliases: &["ccbyncde"], title: "Creative Commons Non-Commercial (Any)", conditions: &[Attribute, NonCommercial],
        addresses: &["creativecommons.org/licenses/by-nc"], before_version: Some(""),
    },
    Licence {
        id: "cc-by-nc-sa", aliases: &[], title: "Creative Commons Attribution Non-Commercial Share-Alike", conditions: &[Attribute, NonCommercial, ShareAlike],
        addresses: &["creativecommons.org/licenses/by-nc-sa"], before_version: Some(""),
    },
    Licence {
        id: "cc-by-nc-nd", aliases: &[], title: "Creative Commons Attribution Non-Commercial No-Derivatives", conditions: &[Attribute, NonCommercial, NoDerivatives],
        addresses: &["creativecommons.org/licenses/by-nc-nd"], before_version: Some(""),
    },
    Licence {
        id: "odc-by", aliases: &["odby"], title: "Open Data Commons Attribution License", conditions: &[Attribute],
        addresses: &["opendatacommons.org/licenses/by"], before_version: Some(""),
    },
    Licence {
        id: "odbl", aliases: &["odcodbl", "odcbl"], title: "Open Data Commons Open Database License (ODbL)", conditions: &[Attribute, ShareAlike],
        addresses: &["opendatacommons.org/licenses/odbl"], before_version: Some(""),
    },
    Licence {
        id: "ogl-uk", aliases: &["ogl", "ukogl", "opengovernmentlicence"], title: "UK Open Government Licence (OGL)", conditions: &[Attribute],
        addresses: &["nationalarchives.gov.uk/doc/open-government-licence"], before_version: Some("version/"),
    },
    Licence {
        id: "cc-pdm", aliases: &[], title: "Creative Commons Public Domain Mark", conditions: &[],
        addresses: &["creativecommons.org/publicdomain/mark"], before_version: Some(""),
    },
    Licence {
        id: "us-pd", aliases: &[], title: "United States public domain", conditions: &[],
        addresses: &["usa.gov/publicdomain/label", "usa.gov/government-works"], before_version: Some(""),
    },
    Licence {
        id: "dl-de-zero", aliases: &["dlzerode"], title: "Datenlizenz Deutschland Zero", conditions: &[],
        addresses: &["govdata.de/dl-de/zero-2-0"], before_version: None,
    },
    Licence {
        id: "dl-de-by", aliases: &["dlbyde"], title: "Datenlizenz Deutschland Namensnennung", conditions: &[Attribute],
        addresses: &["govdata.de/dl-de/by-2-0", "govdata.de/dl-de/by-1-0"], before_version: None,
    },
    Licence {
        id: "dl-de-by-nc", aliases: &["dlbyncde"], title: "Datenlizenz Deutschland Namensnennung nicht kommerziell", conditions: &[Attribute, NonCommercial],
        addresses: &["govdata.de/dl-de/by-nc-1-0"], before_version: None,
    },
    Licence {
        id: "etalab", aliases: &["frlo", "licenceouverte", "licenceouverte/openlicence"], title: "Licence Ouverte (Etalab)", conditions: &[Attribute], before_version: None,
        addresses: &[
            "etalab.gouv.fr/licence-ouverte-open-licence",
            "etalab.gouv.fr/wp-content/uploads/2014/05/licence_ouverte.pdf",
            "etalab.gouv.fr/wp-content/uploads/2017/04/etalab-licence-ouverte-v2.0.pdf",
            "etalab.gouv.fr/wp-content/uploads/2018/11/open-licence.pdf",
            "github.com/etalab/licence-ouverte/blob/master/lo.md",
            "data.gouv.fr/licence-ouverte-open-licence",
            "wiki.data.gouv.fr/wiki/licence_ouverte_/_open_licence",
            "wiki.data.gouv.fr/images/9/9d/licence_ouverte.pdf",
        ],
    },
    Licence {
        id: "nlod", aliases: &[], title: "Norwegian Licence for Open Government Data (NLOD)", conditions: &[Attribute],
        addresses: &["data.norge.no/nlod"], before_version: Some("en/"),
    },
    Licence {
        id: "ogl-canada", aliases: &["caogllgo"], title: "Open Government Licence - Canada", conditions: &[Attribute],
        addresses: &["open.canada.ca/en/open-government-licence-canada", "ouvert.canada.ca/fr/licence-du-gouvernement-ouvert-canada"], before_version: None,
    },
    Licence {
        id: "iodl-1", aliases: &["iodlv1"], title: "Italian Open Data License 1.0", conditions: &[Attribute, ShareAlike], before_version: None,
        addresses: &["formez.it/iodl", "w3id.org/italia/controlled-vocabulary/licences/a39_iodl10"],
    },
    Licence {
        id: "iodl-2", aliases: &["iodlv2"], title: "Italian Open Data License 2.0", conditions: &[Attribute], before_version: None,
        addresses: &["dati.gov.it/iodl/2.0", "dati.gov.it/content/italian-open-data-license-v20", "w3id.org/italia/controlled-vocabulary/licences/a29_iodl20"],
    },
    Licence {
        id: "modellicentie-gratis-hergebruik", aliases: &[], title: "Modellicentie gratis hergebruik", conditions: &[Attribute], before_version: None,
        addresses: &["data.vlaanderen.be/id/licentie/modellicentie-gratis-hergebruik", "data.vlaanderen.be/doc/licentie/modellicentie-gratis-hergebruik"],
    },
    Licence {
        id: "terms_open", aliases: &[], title: "opendata.swiss: open use", conditions: &[],
        addresses: &["opendata.swiss/terms-of-use#terms_open", "opendata.swiss/en/terms-of-use/#terms_open"], before_version: None,
    },
    Licence {
        id: "terms_by", aliases: &[], title: "opendata.swiss: open use, with the source", conditions: &[Attribute],
        addresses: &["opendata.swiss/terms-of-use#terms_by", "opendata.swiss/en/terms-of-use/#terms_by"], before_version: None,
    },
];
