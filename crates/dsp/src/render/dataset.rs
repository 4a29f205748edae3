//! One dataset, as a fragment of a catalogue or as a document of its own.

use catbridge_model::vocab::odrl;
use catbridge_model::{Dataset, Graph};

use super::writer::{Role, Writer};
use super::{CatalogScope, Fragment, Renderer, UpstreamId, projection};
use crate::merge_outcome::MergeOutcome;

impl Renderer {
    /// Renders a dataset.
    pub fn render(&self, dataset: &Dataset) -> Fragment {
        let stored = dataset.graph.view();
        let projected = projection::of(&stored);
        let graph = projected.as_ref().map_or(stored, Graph::view);
        let root = graph.root_node();
        let mut writer = Writer::new(self, dataset, &graph);
        writer.node(root.triples(), Role::Dataset, 0);
        writer.slots.sort_unstable_by_key(|slot| slot.own_id.start);
        writer
            .scoped_ranges
            .sort_unstable_by_key(|scoped| scoped.range.start);
        let is_left_out = |offer| MergeOutcome::of(offer).is_left_out();
        let has_no_merged_offer =
            writer.is_brokered && root.values(odrl::HAS_POLICY).all(is_left_out);
        Fragment {
            bytes: writer.out.as_slice().into(),
            slots: writer.slots.into(),
            scoped_ranges: writer.scoped_ranges.into(),
            has_no_merged_offer,
        }
    }

    /// A dataset of the merged catalogue as a document of its own.
    pub fn document(&self, fragment: &Fragment, may_use: impl Fn(&UpstreamId) -> bool) -> Vec<u8> {
        self.document_in(CatalogScope::Merged, fragment, may_use)
    }

    /// A dataset of `scope` as a document of its own.
    pub fn document_in(
        &self,
        scope: CatalogScope,
        fragment: &Fragment,
        may_use: impl Fn(&UpstreamId) -> bool,
    ) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.opening.len() + fragment.size() + 256);
        out.extend_from_slice(self.opening.trim_end_matches(',').as_bytes());
        let brace = out.len();
        fragment.write_in(scope, &mut out, may_use);
        // The fragment's members continue the object that `@context` began.
        if let Some(byte) = out.get_mut(brace) {
            *byte = b',';
        }
        out
    }
}
