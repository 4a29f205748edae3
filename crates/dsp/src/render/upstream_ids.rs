//! Finds the places where an upstream provider's id can replace ours.

use std::ops::Range;

use catbridge_model::vocab::{self, cb, dcat};
use oxrdf::TripleRef;

use super::fragment::{IdKind, IdSlot, UpstreamId};
use super::writer::{Role, Writer, first_text};

impl Writer<'_> {
    /// Adds a slot for the upstream id of `node`, which was written from `start` on.
    pub(super) fn add_slot(
        &mut self,
        own_id: Option<Range<usize>>,
        start: usize,
        node: &[TripleRef<'_>],
        role: Role,
    ) {
        let Some(own_id) = own_id.filter(|_| self.is_brokered) else {
            return;
        };
        let upstream_id = self.upstream_id(node, role);
        let is_service = role == Role::Connector;
        if upstream_id.is_some() || is_service {
            self.slots.push(IdSlot {
                own_id,
                node: start..self.out.len(),
                upstream_id,
                is_service,
            });
        }
    }

    fn upstream_id(&self, triples: &[TripleRef<'_>], role: Role) -> Option<UpstreamId> {
        let kind = match role {
            Role::Dataset => IdKind::Dataset,
            Role::Offer | Role::Distribution => IdKind::Offer,
            Role::Connector => IdKind::Service(first_text(triples, dcat::ENDPOINT_URL)?.into()),
            Role::Rule | Role::Other => return None,
        };
        let id = first_text(triples, cb::ORIGIN_ID)?;
        // A keyword, a blank node or a prefixed name would mean something else under our context.
        let is_prefixed = id.split_once(':').is_some_and(|(start, _)| {
            start == "_" || vocab::PREFIXES.iter().any(|(prefix, _)| *prefix == start)
        });
        let is_usable = !id.starts_with('@')
            && !is_prefixed
            && self.renderer.own_ids.iter().all(|own| own != id);
        is_usable.then(|| UpstreamId {
            id: id.into(),
            kind,
        })
    }
}
