//! One row of the journal, on its way in and on its way out.

use aws_lc_rs::digest::{Context, SHA256};
use catbridge_model::vocab::cb;
use catbridge_model::{Audience, Dataset, DatasetId, Graph, Record, RecordKind};
use jiff::Timestamp;

use super::sql::{Row, damaged};
use crate::StoreError;

pub(super) const COLUMNS: &str = "revision, dataset, position, first_revision, source, created, changed, \
    audience_before, href_before, audience, href, digest, kind, record_key, record, found_at, parent, part, upstream, \
    checksum, graph";

/// A mapped record, ready to be written.
#[derive(Clone, Debug)]
pub struct Prepared {
    pub(crate) record: Record,
    pub(crate) dataset: Dataset,
    pub(crate) audience: Audience,
    digest: [u8; 16],
}

impl Prepared {
    /// Joins a record, its dataset, and who may see it.
    pub fn new(record: Record, dataset: Dataset, audience: Audience) -> Self {
        let mut prepared = Self {
            record,
            dataset,
            audience,
            digest: [0; 16],
        };
        prepared.digest = match prepared.record.kind {
            RecordKind::Dsp => prepared.hash([prepared.without_fresh_ids().as_bytes()]),
            _ => prepared.checksum(),
        };
        prepared
    }

    /// The dataset's id.
    pub fn id(&self) -> DatasetId {
        self.dataset.id
    }

    /// Equal for two writes exactly when the second changes nothing.
    pub fn digest(&self) -> &[u8; 16] {
        &self.digest
    }

    pub(super) fn checksum(&self) -> [u8; 16] {
        self.hash([self.record.body.as_bytes(), self.dataset.graph.as_bytes()])
    }

    /// A connector makes up new ids for offers and services in each answer, which is no change.
    fn without_fresh_ids(&self) -> String {
        let graph = self.dataset.graph.view();
        let lasting = graph
            .triples()
            .iter()
            .filter(|triple| triple.predicate != cb::ORIGIN_ID || graph.root().contains(triple));
        lasting.map(ToString::to_string).collect()
    }

    fn hash<'a>(&'a self, content: impl IntoIterator<Item = &'a [u8]>) -> [u8; 16] {
        let (record, mut hash) = (&self.record, Context::new(&SHA256));
        // A record that moves from one page of its catalogue to the next has not changed.
        let host = record.found_at.as_ref().map(|url| url.authority());
        let optional = [
            record.parent.as_deref(),
            record.part.as_deref(),
            record.upstream.as_deref(),
            host,
        ]
        .map(Option::unwrap_or_default);
        let texts = [&record.key, &self.dataset.href, self.audience.as_str()]
            .into_iter()
            .chain(optional);
        for part in texts.map(str::as_bytes).chain(content) {
            hash.update(&(part.len() as u64).to_le_bytes());
            hash.update(part);
        }
        hash.finish()
            .as_ref()
            .first_chunk()
            .copied()
            .unwrap_or_default()
    }
}

/// Where a dataset is shown: to whom, and under which href.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) audience: Audience,
    pub(crate) href: String,
}

pub(crate) struct ChangeRow {
    pub(crate) revision: u64,
    pub(crate) id: DatasetId,
    pub(crate) position: u32,
    pub(crate) first_revision: u64,
    pub(crate) source: String,
    pub(crate) created: Timestamp,
    pub(crate) changed: Timestamp,
    pub(crate) before: Option<Place>,
    pub(crate) after: Option<Place>,
    pub(crate) content: Option<Prepared>,
}

impl ChangeRow {
    /// Reads [`COLUMNS`].
    pub(super) fn read(mut row: Row<'_>) -> Result<Self, StoreError> {
        let revision = row.number()?.cast_unsigned();
        let id = read_id(&mut row)?;
        let position = row.number()?.try_into().map_err(|_| damaged())?;
        let first_revision = row.number()?.cast_unsigned();
        let source = row.text()?.to_owned();
        let mut time = || Timestamp::from_millisecond(row.number()?).map_err(|_| damaged());
        let (created, changed) = (time()?, time()?);
        let (before, after) = (read_place(&mut row), read_place(&mut row));
        let content = match row.optional_bytes().zip(after.as_ref()) {
            Some((digest, place)) => {
                Some(read_content(&mut row, id, place, digest).map_err(|_| {
                    StoreError::Damaged(format!("the stored copy of {id} is not as it was written"))
                })?)
            }
            None => None,
        };
        Ok(Self {
            revision,
            id,
            position,
            first_revision,
            source,
            created,
            changed,
            before,
            after,
            content,
        })
    }
}

pub(super) fn read_id(row: &mut Row<'_>) -> Result<DatasetId, StoreError> {
    row.bytes()?
        .try_into()
        .map(DatasetId::from_bytes)
        .map_err(|_| damaged())
}

pub(super) fn read_place(row: &mut Row<'_>) -> Option<Place> {
    let (audience, href) = (row.optional_text(), row.optional_text());
    Some(Place {
        audience: Audience::new(audience?),
        href: href?.into(),
    })
}

fn read_content(
    row: &mut Row<'_>,
    id: DatasetId,
    place: &Place,
    digest: &[u8],
) -> Result<Prepared, StoreError> {
    let kind = RecordKind::named(row.text()?).ok_or_else(damaged)?;
    let mut record = Record::new(kind, row.text()?.into(), row.text()?.into());
    record.found_at = row
        .optional_text()
        .map(str::parse)
        .transpose()
        .map_err(|_| damaged())?;
    record.parent = row.optional_text().map(Into::into);
    record.part = row.optional_text().map(Into::into);
    record.upstream = row.optional_text().map(Into::into);
    let (checksum, graph) = (
        row.bytes()?,
        Graph::from_bytes(row.bytes()?.to_vec()).map_err(|_| damaged())?,
    );
    let (dataset, digest) = (
        Dataset::new(id, place.href.clone(), graph),
        digest.try_into().map_err(|_| damaged())?,
    );
    let content = Prepared {
        record,
        dataset,
        audience: place.audience.clone(),
        digest,
    };
    if content.checksum() == checksum {
        Ok(content)
    } else {
        Err(damaged())
    }
}
