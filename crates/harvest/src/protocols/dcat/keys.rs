//! Keeps apart the records of a source that share an identifier.
//!
//! The first to have an identifier is keyed by it, and a later one by its IRI. That one stays so
//! when the first is gone or comes second, or its id would pass from one dataset to another.

use std::collections::{BTreeSet, HashMap, HashSet};

use catbridge_model::{DatasetId, Record};
use catbridge_store::SourceState;

use crate::crawl::Crawled;
use crate::digest::digest;

/// A hash of a text, in less memory than the text.
type Hash = DatasetId;

fn hash(text: &str) -> Hash {
    DatasetId::new("", text)
}

pub(super) struct Keys {
    /// The [second key](catbridge_dcat::read::second_key) of the record that has each key.
    owners: HashMap<Hash, Hash>,
    second_keys: HashSet<Hash>,
    /// Digests of the longer keys that records had in the previous crawl, and have in this one.
    longer_before: BTreeSet<String>,
    longer: BTreeSet<String>,
}

impl Keys {
    pub(super) fn after(previous: &SourceState) -> Self {
        let root = previous.parts.get("");
        Self {
            owners: HashMap::new(),
            second_keys: HashSet::new(),
            longer_before: root
                .map(|root| root.longer_keys.clone())
                .unwrap_or_default(),
            longer: BTreeSet::new(),
        }
    }

    /// Gives `record` a longer key if its own is another record's.
    pub(super) fn assign(&mut self, record: &mut Record, second_key: &str) {
        let own = hash(second_key);
        self.second_keys.insert(own);
        let is_iri = !second_key.contains('\n');
        let longer = if is_iri {
            second_key.to_owned()
        } else {
            format!("{}\n{second_key}", record.key)
        };
        let had_longer = !self.longer_before.is_empty()
            && self.longer_before.contains(&digest(longer.as_bytes()));
        if had_longer || *self.owners.entry(hash(&record.key)).or_insert(own) != own {
            self.longer.insert(digest(longer.as_bytes()));
            record.key = longer;
        }
    }

    /// Takes note of a record of the last good copy, whose key is settled.
    pub(super) fn note_stored(&mut self, record: &Record, second_key: &str) {
        self.second_keys.insert(hash(second_key));
        self.owners
            .entry(hash(&record.key))
            .or_insert(hash(second_key));
        self.longer.extend(
            self.longer_before
                .get(&digest(record.key.as_bytes()))
                .cloned(),
        );
    }

    /// Whether a record so far has this IRI.
    pub(super) fn has_iri(&self, iri: &str) -> bool {
        self.second_keys.contains(&hash(iri.trim()))
    }

    pub(super) fn store_in(self, crawled: &mut Crawled) {
        if let Some(root) = crawled.parts.get_mut("") {
            root.longer_keys = self.longer;
        }
    }
}
