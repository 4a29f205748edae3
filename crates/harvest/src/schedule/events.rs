//! Applies the events of a Hypercat source to its stored copy.

use std::collections::HashMap;

use catbridge_model::{DatasetId, Record};
use catbridge_store::{Outcome, Prepared, SourceState, StoreError, Transaction};

use crate::Mapper;
use crate::settings::Standing;
use crate::stage;

pub(super) enum Change {
    /// An item, and what it maps to if it is at the top of the catalogue.
    Put(Box<(Record, Prepared)>),
    /// The first of these that exists is deleted.
    Delete(Vec<DatasetId>),
}

/// How much of a batch of events is in the stored copy. The rest takes a crawl.
pub(super) enum Applied {
    All,
    Part,
}

pub(super) fn apply(
    transaction: &mut Transaction<'_>,
    mapper: &Mapper,
    changes: Vec<Change>,
) -> Result<Applied, StoreError> {
    if changes.is_empty() {
        return Ok(Applied::All);
    }
    let source = mapper.source();
    let mut state = transaction.source(source)?.unwrap_or_default();
    if Standing::in_journal(&mut transaction.reader(), mapper, &state)? != Standing::Current {
        return Ok(Applied::Part);
    }
    let may_inherit = state.has_nested_items || (mapper.restricts_items() && state.parts.len() > 1);
    // The copy is no longer that of the document, so the next poll must compare all of it.
    state
        .parts
        .entry(String::new())
        .or_default()
        .forget_document();
    if may_inherit {
        return apply_in_tree(transaction, mapper, state, changes);
    }
    let mut has_changed = false;
    for change in changes {
        has_changed |= match change {
            Change::Put(item) => transaction.put(source, &item.1)? != Outcome::Unchanged,
            Change::Delete(ids) => delete_first(transaction, ids)?,
        };
    }
    if has_changed {
        state.generation += 1;
        transaction.set_source(source, &state)?;
    }
    Ok(Applied::All)
}

fn delete_first(
    transaction: &mut Transaction<'_>,
    ids: Vec<DatasetId>,
) -> Result<bool, StoreError> {
    for id in ids {
        if transaction.delete(id)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// An event does not say what its item is nested in. So a known item keeps its parent, and the whole source is mapped
/// again for the sake of its descendants.
fn apply_in_tree(
    transaction: &mut Transaction<'_>,
    mapper: &Mapper,
    mut state: SourceState,
    changes: Vec<Change>,
) -> Result<Applied, StoreError> {
    let id_of = |record: &Record| DatasetId::new(mapper.source(), &record.key);
    let stored = transaction.records(mapper.source())?;
    let mut order: Vec<DatasetId> = stored.iter().map(id_of).collect();
    let mut records: HashMap<DatasetId, Record> = order.iter().copied().zip(stored).collect();
    let mut applied = Applied::All;
    for change in changes {
        match change {
            Change::Put(item) => {
                let (mut record, _) = *item;
                let id = id_of(&record);
                if let Some(old) = records.get(&id) {
                    record.parent.clone_from(&old.parent);
                } else {
                    // Only a crawl can tell what a new item is nested in, and so who may see it.
                    applied = Applied::Part;
                    if mapper.restricts_items() {
                        continue;
                    }
                    order.push(id);
                }
                records.insert(id, record);
            }
            Change::Delete(ids) => {
                if let Some(id) = ids.iter().find(|id| records.contains_key(id)) {
                    records.remove(id);
                    applied = Applied::Part;
                }
            }
        }
    }
    let records = order.iter().filter_map(|id| records.remove(id)).collect();
    stage::remap(transaction, mapper, &mut state, records)?;
    Ok(applied)
}
