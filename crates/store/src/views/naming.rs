//! Who is listed under another provider's ids.
//!
//! Ids are unique only within a provider, and in JSON-LD two nodes with one id are one node. So an id goes to the
//! dataset that came first among those that the viewer can see, and never to another's when it is one of catbridge's.

use std::sync::Arc;

use catbridge_dsp::{Claim, Claimed};
use catbridge_model::DatasetId;

use super::{Entry, Selection};

impl Selection {
    /// Whether `entry` is served with the id that it claims.
    pub fn grants(&self, entry: &Entry, claim: &Claim) -> bool {
        // One source alone is shown as it came, as far as its datasets can be told apart.
        if self.source.is_some() && claim.kind != Claimed::Dataset {
            return true;
        }
        let first = self
            .claimants(&claim.id)
            .next()
            .and_then(|first| Some((first, first.claims().find(|own| own.id == claim.id)?)));
        let is_first = first.is_none_or(|(first, theirs)| match claim.kind {
            Claimed::Service(_) => theirs.kind == claim.kind,
            _ => first.position == entry.position && theirs.kind == claim.kind,
        });
        is_first && !self.is_ours(&claim.id, entry)
    }

    /// The id that `entry` is listed under, if that is not its catbridge id.
    pub fn their_id<'a>(&self, entry: &'a Entry) -> Option<&'a str> {
        entry
            .claims()
            .find(|claim| claim.kind == Claimed::Dataset)
            .filter(|claim| self.grants(entry, claim))
            .map(|claim| &*claim.id)
    }

    /// The datasets that are listed under their catbridge id because their provider's is taken, each with that id.
    pub fn renamed(&self, source: &str) -> Vec<(&Entry, &str)> {
        let positions = self
            .view
            .snapshot
            .by_source
            .get(source)
            .filter(|_| !self.view.snapshot.claims.is_empty());
        let entries = positions
            .into_iter()
            .flat_map(|positions| positions.iter())
            .filter_map(|position| self.in_scope(position));
        let claims = entries.filter_map(|entry| {
            Some((
                entry,
                entry
                    .claims()
                    .find(|claim| claim.kind == Claimed::Dataset)?,
            ))
        });
        claims
            .filter(|(entry, claim)| !self.grants(entry, claim))
            .map(|(entry, claim)| (entry, &*claim.id))
            .collect()
    }

    /// The dataset that is listed under `id`, or whose catbridge id it is.
    pub fn find(&self, id: &str) -> Option<&Entry> {
        let own = DatasetId::parse(id)
            .and_then(|id| self.in_scope(*self.view.snapshot.datasets.positions.get(&id)?));
        let theirs = || {
            self.claimants(&id.into())
                .next()
                .filter(|entry| self.their_id(entry) == Some(id))
        };
        if id.starts_with("urn:uuid:") {
            own.or_else(theirs)
        } else {
            theirs().or(own)
        }
    }

    fn claimants<'a>(&'a self, id: &Arc<str>) -> impl Iterator<Item = &'a Entry> + use<'a> {
        let id = Arc::clone(id);
        let run = self
            .view
            .snapshot
            .claims
            .range((Arc::clone(&id), 0)..)
            .take_while(move |(claimed, _)| *claimed == id);
        run.filter_map(|(_, position)| self.in_scope(*position))
    }

    /// Whether `id` is that of a dataset here other than `entry`, present or deleted, or of a part of one.
    fn is_ours(&self, id: &str, entry: &Entry) -> bool {
        let Some(id) = DatasetId::parse(id).filter(|_| id.starts_with("urn:uuid:")) else {
            return false;
        };
        let mut owners = self
            .view
            .snapshot
            .datasets
            .positions
            .range(id.owners())
            .filter(|(_, at)| **at != entry.position);
        owners.any(|(owner, at)| {
            self.in_scope(*at).is_some()
                || (self.source.is_none() && self.view.tombstone(*owner).is_some())
        })
    }

    /// A dataset of the view or of its one source, whatever has been filtered out since.
    pub(super) fn in_scope(&self, position: u32) -> Option<&Entry> {
        self.view.at(position).filter(|entry| {
            self.source
                .as_ref()
                .is_none_or(|source| *source == entry.source)
        })
    }
}
