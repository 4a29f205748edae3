//! The values that the matches have, with their counts.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::facet::Facet;
use super::query::Query;
use super::summary::Summary;
use crate::pages::words;

/// How many values of a facet are in sight, and how many with those that are folded away.
const SHOWN: usize = 6;
const LISTED: usize = 40;

pub(super) struct Group {
    pub(super) title: &'static str,
    pub(super) shown: Vec<Choice>,
    pub(super) folded: Vec<Choice>,
}

pub(super) struct Choice {
    pub(super) value: String,
    pub(super) count: String,
    pub(super) is_chosen: bool,
    /// The search with this value added, or taken away if it is chosen.
    pub(super) url: String,
}

pub(super) fn groups(matches: &[&Summary], query: &Query, base: &str) -> Vec<Group> {
    let mut counts = Facet::ALL.map(|facet| (facet, HashMap::<&str, usize>::new()));
    for (facet, value) in matches.iter().flat_map(|summary| &summary.values) {
        if let Some((_, counts)) = counts.iter_mut().find(|(known, _)| known == facet) {
            *counts.entry(value).or_default() += 1;
        }
    }
    let group = |(facet, counts): (Facet, HashMap<&str, usize>)| {
        let rank = |(value, count)| (!query.has(facet, value), Reverse(count), value);
        let mut ranked: Vec<_> = counts.into_iter().map(rank).collect();
        if ranked.len() > LISTED {
            ranked.select_nth_unstable(LISTED);
            ranked.truncate(LISTED);
        }
        ranked.sort_unstable();
        let mut choices = ranked
            .into_iter()
            .map(|(is_open, Reverse(count), value)| Choice {
                value: words::cut(value, 100),
                count: words::number(count),
                is_chosen: !is_open,
                url: query.toggling(facet, value).url(base),
            });
        Group {
            title: facet.title(),
            shown: choices.by_ref().take(SHOWN).collect(),
            folded: choices.collect(),
        }
    };
    counts
        .into_iter()
        .filter(|(_, counts)| !counts.is_empty())
        .map(group)
        .collect()
}
