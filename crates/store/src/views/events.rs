//! What has happened to the items that a viewer sees listed, from any point on.
//!
//! The latest changes are remembered one by one. Before those there is only the journal's compact form, which gives
//! each href's last state: enough to bring any subscriber up to date, with nothing kept for it.

use std::sync::Arc;

use catbridge_hypercat::search::Search;
use imbl::Vector;
use serde::{Deserialize, Serialize};

use super::{Change, Entry, Snapshot, View};
use crate::journal::ChangeRow;

/// The most changes that are remembered one by one, and the most memory that they may hold on to.
const REMEMBERED: (usize, usize) = (2048, 16 << 20);

/// What one revision did to one href, and every dataset that had the href before and after.
struct Step {
    revision: u64,
    href: Arc<str>,
    before: Vec<Arc<Entry>>,
    after: Vec<Arc<Entry>>,
}

impl Step {
    fn weight(&self) -> usize {
        self.before.iter().map(|entry| entry.weight()).sum()
    }
}

/// The steps of an unbroken run of revisions up to the present one.
#[derive(Clone, Default)]
pub(super) struct Recent {
    steps: Vector<Arc<Step>>,
    weight: usize,
}

impl Snapshot {
    pub(super) fn apply_and_remember(&mut self, row: ChangeRow, entry: Option<Entry>) {
        let (revision, is_next) = (row.revision, row.revision == self.datasets.revision + 1);
        let old = self
            .datasets
            .entry(row.position)
            .map(|old| Arc::clone(&old.item.href));
        let new = entry
            .as_ref()
            .map(|new| Arc::clone(&new.item.href))
            .filter(|new| Some(new) != old.as_ref());
        let touched: Vec<_> = old
            .into_iter()
            .chain(new)
            .map(|href| (self.rivals(&href), href))
            .collect();
        self.apply(row, entry);
        if !is_next {
            // Rows were replaced before we read them, so the state before this one is not known.
            return self.recent = Recent::default();
        }
        for (before, href) in touched {
            let step = Step {
                revision,
                after: self.rivals(&href),
                href,
                before,
            };
            self.recent.weight += step.weight();
            self.recent.steps.push_back(step.into());
        }
        let recent = &mut self.recent;
        let mut forgotten = 0;
        while let Some(oldest) = recent.steps.front().filter(|oldest| {
            oldest.revision == forgotten
                || recent.steps.len() > REMEMBERED.0
                || recent.weight > REMEMBERED.1
        }) {
            (forgotten, recent.weight) = (oldest.revision, recent.weight - oldest.weight());
            recent.steps.pop_front();
        }
    }

    fn rivals(&self, href: &Arc<str>) -> Vec<Arc<Entry>> {
        self.index
            .with_href(href)
            .filter_map(|position| self.datasets.entries.get(&position).cloned())
            .collect()
    }
}

/// How far a subscriber has come. Show it only sealed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "(u64, u64, u32)", into = "(u64, u64, u32)")]
pub struct Bookmark {
    revision: u64,
    /// Up to this revision the subscriber may hold an older state than the one before each change.
    behind_until: u64,
    precedence: u32,
}

impl From<(u64, u64, u32)> for Bookmark {
    fn from((revision, behind_until, precedence): (u64, u64, u32)) -> Self {
        Self {
            revision,
            behind_until,
            precedence,
        }
    }
}

impl From<Bookmark> for (u64, u64, u32) {
    fn from(bookmark: Bookmark) -> Self {
        (
            bookmark.revision,
            bookmark.behind_until,
            bookmark.precedence,
        )
    }
}

impl Bookmark {
    /// The latest revision that the subscriber may have seen anything of. Show it only sealed.
    pub fn revision(&self) -> u64 {
        self.revision.max(self.behind_until)
    }
}

/// An href that is listed differently.
#[derive(Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// The href.
    pub href: &'a str,
    /// What is now listed under it and matches the subscriber's search, if anything.
    pub listed: Option<&'a Entry>,
    /// Where to go on from after this event.
    pub bookmark: Bookmark,
}

/// An href that a revision touched, and whether the subscriber may hold an item under it.
struct Touch<'a> {
    revision: u64,
    href: &'a str,
    listed: Option<&'a Entry>,
    may_be_held: bool,
}

impl View {
    /// The bookmark of someone who holds exactly this view.
    pub fn bookmark(&self) -> Bookmark {
        Bookmark {
            revision: self.revision(),
            behind_until: 0,
            precedence: self.snapshot.fixed.settings.precedence(),
        }
    }

    /// Whether `bookmark` is from a later state than this one, as from a quicker node.
    pub fn is_before(&self, bookmark: Bookmark) -> bool {
        self.snapshot.datasets.revision < bookmark.revision()
    }

    /// The events that bring a subscriber from `from` to this view, in order. A change that is not its concern gives
    /// `Err` with the bookmark after it, so that the caller can pause anywhere.
    pub fn events_after<'a>(
        &'a self,
        from: Bookmark,
        search: &'a Search,
    ) -> impl Iterator<Item = Result<Event<'a>, Bookmark>> {
        let now = self.bookmark();
        // Sources in another order settle clashes differently, with no revision to say so.
        let is_reordered = from.precedence != now.precedence
            && !self.snapshot.index.contested.is_disjoint(&self.visible);
        let start = if is_reordered { 0 } else { from.revision };
        let steps = &self.snapshot.recent.steps;
        let is_remembered = !is_reordered
            && steps
                .front()
                .is_some_and(|oldest| oldest.revision <= start + 1);
        let behind_until = if is_remembered {
            from.behind_until
        } else {
            now.revision
        };
        let touches: Box<dyn Iterator<Item = Touch<'a>>> = match is_remembered {
            true => Box::new(self.remembered(start, behind_until, search)),
            false => Box::new(self.compacted(start)),
        };
        let mut touches = touches.peekable();
        std::iter::from_fn(move || {
            let Touch {
                revision,
                href,
                listed,
                may_be_held,
            } = touches.next()?;
            // A revision that moves an item has two events, and is not passed until both are.
            let revision =
                revision - u64::from(touches.peek().is_some_and(|next| next.revision == revision));
            let bookmark = Bookmark {
                revision,
                behind_until: if revision < behind_until {
                    behind_until
                } else {
                    0
                },
                ..now
            };
            let listed = listed.filter(|entry| search.matches(&entry.item));
            Some(if listed.is_some() || may_be_held {
                Ok(Event {
                    href,
                    listed,
                    bookmark,
                })
            } else {
                Err(bookmark)
            })
        })
    }

    fn remembered<'a>(
        &'a self,
        start: u64,
        behind_until: u64,
        search: &'a Search,
    ) -> impl Iterator<Item = Touch<'a>> {
        let steps = &self.snapshot.recent.steps;
        let first =
            steps.binary_search_by(|step| step.revision.cmp(&start).then(std::cmp::Ordering::Less));
        (first.unwrap_or_else(|at| at)..)
            .map_while(|at| steps.get(at))
            .filter_map(move |step| {
                let [before, listed] = [&step.before, &step.after]
                    .map(|rivals| self.winner(rivals.iter().map(Arc::as_ref)));
                let has_changed =
                    before.map(|entry| entry.revision) != listed.map(|entry| entry.revision);
                let may_be_held = step.revision <= behind_until
                    || before.is_some_and(|old| search.matches(&old.item));
                has_changed.then_some(Touch {
                    revision: step.revision,
                    href: &step.href,
                    listed,
                    may_be_held,
                })
            })
    }

    fn compacted(&self, start: u64) -> impl Iterator<Item = Touch<'_>> {
        self.changes_after(start)
            .filter_map(move |change| match change {
                Change::Left(left) => {
                    // A dataset that has taken the href since then comes with its own event.
                    let listed = self
                        .listed_at(&left.href)
                        .filter(|entry| entry.revision <= left.revision);
                    Some(Touch {
                        revision: left.revision,
                        href: &left.href,
                        listed,
                        may_be_held: true,
                    })
                }
                Change::Became(entry) => {
                    let has_rival = self
                        .snapshot
                        .index
                        .with_href(&entry.item.href)
                        .filter_map(|at| self.at(at))
                        .nth(1)
                        .is_some();
                    let is_listed = self
                        .listed_at(&entry.item.href)
                        .is_some_and(|winner| winner.position == entry.position);
                    let may_be_held = has_rival || entry.first_revision <= start;
                    is_listed.then_some(Touch {
                        revision: entry.revision,
                        href: &entry.item.href,
                        listed: Some(entry),
                        may_be_held,
                    })
                }
            })
    }
}
