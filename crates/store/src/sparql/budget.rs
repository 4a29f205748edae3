//! Bounds a query's time and memory from inside the evaluator.
//!
//! The evaluator checks for cancellation only when it reads a quad, and a join can make billions of rows without
//! reading one. But it cannot make a row without cloning its terms. So terms are ours: each clone is counted while it
//! lives and looks at the clock, and past a limit it unwinds the evaluating thread, which holds nothing but a read lock.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use catbridge_model::text_of;
use oxrdf::Term;

use super::{Sparql, SparqlError};

/// The most bytes that the rows in hand may take, by estimate.
pub(super) const MAX_MEMORY: usize = 256 << 20;
/// What a term takes beside its text.
const TERM_OVERHEAD: usize = 128;

/// Ends the query. This is no panic, so nothing is logged.
pub(super) fn give_up(reason: impl Into<String>) -> ! {
    std::panic::resume_unwind(Box::new(SparqlError::TooCostly(reason.into())))
}

pub(super) struct Budget {
    timeout: Duration,
    deadline: Instant,
    cancelled: Arc<AtomicBool>,
    /// What one clone is taken to cost, which is its share of a row.
    per_clone: usize,
    used: Cell<usize>,
    work: Cell<usize>,
}

impl Budget {
    /// `width` is how many variables a row may have.
    pub(super) fn new(request: &Sparql, deadline: Instant, width: usize) -> Rc<Self> {
        let (timeout, cancelled) = (request.timeout, Arc::clone(&request.cancelled));
        Rc::new(Self {
            timeout,
            deadline,
            cancelled,
            per_clone: 32 + 8 * width,
            used: Cell::new(0),
            work: Cell::new(0),
        })
    }

    /// Notes work in proportion to `bytes`, and now and then looks at the clock.
    pub(super) fn tick(&self, bytes: usize) {
        self.work.set(self.work.get() + bytes + 64);
        if self.work.get() > 16 * 1024 {
            self.work.set(0);
            if Instant::now() > self.deadline || self.cancelled.load(Ordering::Relaxed) {
                give_up(format!("took over {:?}", self.timeout));
            }
        }
    }

    fn take(&self, bytes: usize) {
        self.tick(0);
        self.used.set(self.used.get() + bytes);
        if self.used.get() > MAX_MEMORY {
            give_up(format!("needs over {} MiB of memory", MAX_MEMORY >> 20));
        }
    }
}

/// A term that is paid for while it lives.
pub(super) struct Counted(Rc<(Term, Rc<Budget>)>);

impl Counted {
    pub(super) fn new(term: Term, budget: &Rc<Budget>) -> Self {
        budget.take(budget.per_clone + size(&term));
        Self(Rc::new((term, Rc::clone(budget))))
    }

    pub(super) fn term(&self) -> &Term {
        self.0.1.tick(size(&self.0.0));
        &self.0.0
    }
}

fn size(term: &Term) -> usize {
    let datatype = if let Term::Literal(literal) = term {
        literal.datatype().as_str().len()
    } else {
        0
    };
    TERM_OVERHEAD + datatype + text_of(term.as_ref()).len()
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        self.0.1.take(self.0.1.per_clone);
        Self(Rc::clone(&self.0))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        let (term, budget) = &*self.0;
        let freed = budget.per_clone
            + if Rc::strong_count(&self.0) == 1 {
                size(term)
            } else {
                0
            };
        budget.used.set(budget.used.get().saturating_sub(freed));
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        self.term() == other.term()
    }
}

impl Eq for Counted {}

impl Hash for Counted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.term().hash(state);
    }
}
