//! A source's next copy, and the one loop that writes it.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;

use catbridge_model::{Audience, Dataset, DatasetId, Description, Found, Mapped, Record};
use catbridge_store::{Outcome, Prepared, SourceState, StoreError, Transaction};

use crate::Mapper;
use crate::crawl::digest;

/// The `mapped_with` of a source that has hidden records, which no mapper's digest equals.
pub(crate) const UNMAPPED: &str = "unmapped";

/// How many datasets a reading created, changed and deleted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    created: usize,
    updated: usize,
    deleted: usize,
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if *self == Self::default() {
            return f.write_str("unchanged");
        }
        write!(
            f,
            "{} new, {} changed, {} deleted",
            self.created, self.updated, self.deleted
        )
    }
}

/// Deletes and puts datasets of one source.
pub(crate) fn write(
    transaction: &mut Transaction<'_>,
    source: &str,
    deleted: &[DatasetId],
    changed: &[Prepared],
) -> Result<Tally, StoreError> {
    let mut tally = Tally {
        deleted: transaction.delete_many(deleted)?,
        ..Tally::default()
    };
    for outcome in transaction.put_all(source, changed)? {
        match outcome {
            Outcome::Created => tally.created += 1,
            Outcome::Updated => tally.updated += 1,
            Outcome::Unchanged => {}
        }
    }
    Ok(tally)
}

/// A record that is kept for a later mapping, and shown to nobody. Its dataset is a placeholder, so no settings are
/// needed to make it.
pub(crate) fn hidden(source: &str, record: Record) -> Prepared {
    let id = DatasetId::new(source, &record.key);
    // The journal tells DSP records apart by their graphs, so the placeholder must differ when the record does.
    let title = digest(record.body.as_bytes());
    let placeholder = Description::new(id, None).finish(id.to_string(), &title, &[]);
    Prepared::new(record, placeholder.dataset, Audience::nobody())
}

/// A record whose parent has not come yet.
struct Orphan {
    record: Record,
    dataset: Dataset,
    own_audience: Audience,
    parent: DatasetId,
}

/// A source's next copy. Only the datasets that differ from the stored ones are held.
pub(crate) struct Stage {
    /// The stored datasets, in the catalogue's order.
    pub(crate) stored: Vec<DatasetId>,
    digests: HashMap<DatasetId, [u8; 16]>,
    /// The stored records, if those that differ are to be hidden and the others left alone.
    unchanged_records: Option<HashMap<DatasetId, Record>>,
    /// Each dataset so far, with its audience.
    seen: HashMap<DatasetId, Audience>,
    orphans: Vec<Orphan>,
    changed: Vec<Prepared>,
    pub(crate) state: SourceState,
}

impl Stage {
    pub(crate) fn new(
        digests: Vec<(DatasetId, [u8; 16])>,
        mapper: &Mapper,
        mut state: SourceState,
    ) -> Self {
        state.generation += 1;
        state.mapped_with = mapper.digest().into();
        state.report = Default::default();
        state.unrestricted = 0;
        state.has_nested_items = false;
        Self {
            stored: digests.iter().map(|(id, _)| *id).collect(),
            digests: digests.into_iter().collect(),
            unchanged_records: None,
            seen: HashMap::new(),
            orphans: Vec::new(),
            changed: Vec::new(),
            state,
        }
    }

    /// Publishes nothing: a record that is not among `stored` is kept hidden, for a server to map.
    pub(crate) fn hide_changes(&mut self, source: &str, stored: Vec<Record>) {
        let by_id = stored
            .into_iter()
            .map(|record| (DatasetId::new(source, &record.key), record));
        self.unchanged_records = Some(by_id.collect());
        self.state.mapped_with = UNMAPPED.into();
    }

    /// Maps and holds what `crawl` finds.
    pub(crate) fn fill<T>(
        &mut self,
        mapper: &Mapper,
        crawl: impl FnOnce(&mut dyn FnMut(Found)) -> T,
    ) -> T {
        let take = |outcome| {
            match outcome {
                Ok((record, mapped)) => self.take(mapper, record, mapped),
                Err(diagnostic) => self.state.report.add(diagnostic),
            }
            Ok::<_, Infallible>(())
        };
        let Ok(crawled) = mapper.map_all(
            |give| crawl(&mut |found| give(found).unwrap_or_default()),
            take,
        );
        self.place_orphans(mapper);
        self.state.datasets = self.seen.len();
        crawled
    }

    fn take(&mut self, mapper: &Mapper, record: Record, mapped: Mapped) {
        self.state.unrestricted += usize::from(mapped.is_unrestricted);
        self.state.has_nested_items |= record.parent.is_some() && record.part.is_none();
        let dataset = mapped.dataset;
        if let Some(stored) = &self.unchanged_records {
            self.seen.insert(dataset.id, Audience::nobody());
            if stored.get(&dataset.id) != Some(&record) {
                self.changed.push(hidden(mapper.source(), record));
            }
            return;
        }
        let own_audience = mapper.audience_of(&record, &dataset);
        let Some(parent_key) = record.parent.as_ref().filter(|_| mapper.restricts_items()) else {
            return self.place(record, dataset, own_audience);
        };
        let parent = DatasetId::new(mapper.source(), parent_key);
        match self.seen.get(&parent) {
            Some(inherited) => self.place(record, dataset, own_audience.and(inherited)),
            None => self.orphans.push(Orphan {
                record,
                dataset,
                own_audience,
                parent,
            }),
        }
    }

    fn place(&mut self, record: Record, dataset: Dataset, audience: Audience) {
        self.seen.insert(dataset.id, audience.clone());
        let prepared = Prepared::new(record, dataset, audience);
        if self.digests.get(&prepared.id()) != Some(prepared.digest()) {
            self.changed.push(prepared);
        }
    }

    /// Gives their audiences to the records that came before their parents. An ancestor that never came, because it
    /// was set aside, might have had any audience.
    fn place_orphans(&mut self, mapper: &Mapper) {
        let orphans = std::mem::take(&mut self.orphans);
        let links: HashMap<DatasetId, (DatasetId, Audience)> = orphans
            .iter()
            .map(|orphan| {
                (
                    orphan.dataset.id,
                    (orphan.parent, orphan.own_audience.clone()),
                )
            })
            .collect();
        let narrowest = mapper.narrowest_audience();
        for Orphan {
            record,
            dataset,
            own_audience,
            parent,
        } in orphans
        {
            let mut audience = own_audience;
            let mut ancestor = parent;
            let mut visited = HashSet::new();
            while !self.seen.contains_key(&ancestor)
                && visited.insert(ancestor)
                && let Some((next, inherited)) = links.get(&ancestor)
            {
                audience = audience.and(inherited);
                ancestor = *next;
            }
            let audience = audience.and(self.seen.get(&ancestor).unwrap_or(&narrowest));
            self.place(record, dataset, audience);
        }
    }

    /// The stored datasets that the next copy lacks.
    pub(crate) fn lost(&self) -> Vec<DatasetId> {
        self.stored
            .iter()
            .copied()
            .filter(|id| !self.seen.contains_key(id))
            .collect()
    }

    /// Writes the datasets. The caller stores the state.
    pub(crate) fn write(
        &self,
        transaction: &mut Transaction<'_>,
        source: &str,
    ) -> Result<Tally, StoreError> {
        write(transaction, source, &self.lost(), &self.changed)
    }
}

/// Makes `records` a source's copy, with no fetching, and stores `state` as it then is.
pub(crate) fn remap(
    transaction: &mut Transaction<'_>,
    mapper: &Mapper,
    state: &mut SourceState,
    records: Vec<Record>,
) -> Result<Tally, StoreError> {
    let source = mapper.source();
    let mut stage = Stage::new(transaction.digests(source)?, mapper, state.clone());
    stage.fill(mapper, |give| {
        records
            .into_iter()
            .for_each(|record| give(Found::Record(record, String::new())))
    });
    let tally = stage.write(transaction, source)?;
    // Only a reading can make the whole report again.
    stage.state.report = std::mem::take(&mut state.report);
    *state = stage.state;
    transaction.set_source(source, state)?;
    Ok(tally)
}

#[cfg(test)]
mod tests {
    use catbridge_model::RecordKind;
    use proptest::prelude::*;

    use super::*;
    use crate::Terms;

    proptest! {
        #![proptest_config(catbridge_testing::seeded(64))]
        #[test]
        fn an_item_has_the_audiences_of_all_its_ancestors_in_any_order(
            tree in prop::collection::vec((0..3_usize, any::<prop::sample::Index>()), 12),
            order in Just(Vec::from_iter(0..12_usize)).prop_shuffle(),
        ) {
            let audience = |mark: usize| Audience::new(["public", "a", "b"][mark]);
            let mut terms = Terms::default();
            for mark in [1, 2] {
                terms.add_restriction(None, format!("?rel=urn:x:mark&val={mark}").parse().unwrap(), audience(mark));
            }
            let key = |n: usize| format!("urn:x:{n}");
            let parent = |n: usize| Some(tree[n].1.index(n + 1)).filter(|parent| *parent < n);
            let record = |n: usize| {
                let item = serde_json::json!({"href": key(n), "item-metadata": [{"rel": "urn:x:mark", "val": tree[n].0.to_string()}]});
                let mut record = Record::new(RecordKind::Hypercat, key(n), item.to_string());
                record.parent = parent(n).map(key);
                Found::Record(record, String::new())
            };
            let mapper = Mapper::local(&terms);
            let mut stage = Stage::new(Vec::new(), &mapper, SourceState::default());
            stage.fill(&mapper, |give| order.iter().for_each(|n| give(record(*n))));
            for n in 0..12 {
                let line = std::iter::successors(Some(n), |n| parent(*n));
                let expected = line.fold(Audience::default(), |all, n| all.and(&audience(tree[n].0)));
                prop_assert_eq!(&stage.seen[&DatasetId::new(mapper.source(), &key(n))], &expected);
            }
        }
    }
}
