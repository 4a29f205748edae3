//! The properties under which a provider's own values are kept, where the standard property holds
//! a normalised value or none.
//!
//! | Property | Holds | Shown |
//! |---|---|---|
//! | [`given`] | A value that was normalised into other words, or whose place is catbridge's | On every face |
//! | [`unfit`] | A value that DCAT-AP does not allow there | On every face |
//! | [`as_sent`] | The values exactly as the provider had them | In their place, to filters and to DSP consumers of a brokered dataset |

use oxrdf::{NamedNode, NamedNodeRef};
use percent_encoding::percent_decode_str;

use crate::iri;
use crate::vocab::cb;

const GIVEN: &str = "given";
const UNFIT: &str = "unfit";
const AS_SENT: &str = "sent:as";

/// `cb:given:` and the property.
pub fn given(property: NamedNodeRef<'_>) -> NamedNode {
    iri::own(GIVEN, property.as_str())
}

/// `cb:unfit:` and the property.
pub fn unfit(property: NamedNodeRef<'_>) -> NamedNode {
    iri::own(UNFIT, property.as_str())
}

/// `cb:sent:as:` and the property.
pub fn as_sent(property: NamedNodeRef<'_>) -> NamedNode {
    iri::own(AS_SENT, property.as_str())
}

/// The inverse of [`as_sent`].
pub fn sent_property(kept_as: NamedNodeRef<'_>) -> Option<NamedNode> {
    property_in(AS_SENT, kept_as)
}

/// The inverse of [`given`] and of [`unfit`].
pub fn displaced_property(kept_as: NamedNodeRef<'_>) -> Option<NamedNode> {
    property_in(GIVEN, kept_as).or_else(|| property_in(UNFIT, kept_as))
}

fn property_in(group: &str, kept_as: NamedNodeRef<'_>) -> Option<NamedNode> {
    let name = kept_as.as_str().strip_prefix(cb::NS)?;
    let name = name.strip_prefix(group)?.strip_prefix(':')?;
    iri::absolute(&percent_decode_str(name).decode_utf8().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(128))]
        #[test]
        fn a_property_is_read_back_from_each_of_its_forms(name in "(dct:|cb:rel:|urn:x:|http://p\\.test/a#)[a-z][a-zé%:/]{0,6}") {
            let property = iri::absolute(&name).unwrap();
            let property = property.as_ref();
            assert_eq!(sent_property(as_sent(property).as_ref()).unwrap(), property);
            assert_eq!(displaced_property(given(property).as_ref()).unwrap(), property);
            assert_eq!(displaced_property(unfit(property).as_ref()).unwrap(), property);
            assert_eq!(sent_property(given(property).as_ref()), None);
        }
    }
}
