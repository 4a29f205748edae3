//! The steps that are taken with no operator. None of them takes on terms other than the ones that we put forward.

use catbridge_dsp::provider::{ProcessState, Proposal, Role};
use catbridge_store::View;
use catbridge_trust::{Caller, Trust};
use jiff::Timestamp;

use crate::access::{self, Rejection};
use crate::action::{Action, Actor, Approval, Instruction};
use crate::error::ContractError;
use crate::stored::StoredProcess;

impl StoredProcess {
    /// Notes the terms that the other party has put forward, and how they differ from ours.
    pub(crate) fn note_their_terms(&mut self, mut theirs: Proposal) {
        self.negotiation.difference = match &self.negotiation.ours {
            Some(ours) => {
                theirs.borrow_spelling(ours);
                theirs
                    .difference(ours)
                    .or_else(|| self.hidden_difference(&theirs, ours))
            }
            None => None,
        };
        self.negotiation.theirs = Some(theirs);
    }

    /// What a provider's policy changes outside the terms that are compared. A consumer's needs no such check, since
    /// it is we who write the agreement.
    fn hidden_difference(&self, theirs: &Proposal, ours: &Proposal) -> Option<String> {
        if self.process.role == Role::Provider {
            return None;
        }
        let is_other = |named: &Option<String>, party: &str| {
            !party.is_empty() && named.as_ref().is_some_and(|named| named != party)
        };
        let [provider, consumer] = self.parties();
        if is_other(&theirs.assigner, provider) {
            Some("assigner".into())
        } else if is_other(&theirs.assignee, consumer) {
            Some("assignee".into())
        } else {
            theirs.opaque_member(ours).map(Into::into)
        }
    }

    /// As the provider, fails if not even the operator could give the consumer the terms that are on the table.
    pub(crate) fn screen(
        &self,
        trust: &Trust,
        view: &View,
        caller: &Caller,
    ) -> Result<(), Rejection> {
        let Some(terms) = self.terms_to_agree() else {
            return Ok(());
        };
        let ours = self.negotiation.ours.as_ref();
        if ours.is_some_and(|ours| ours.target != terms.target) {
            return Err(Rejection::OtherDataset);
        }
        terms.check_parties(self.parties())?;
        let trial = terms.agree(String::new(), self.parties(), Timestamp::now())?;
        let entry = access::check(trust, view, caller, &trial, &self.eligibility)?;
        access::check_negotiated_here(entry, view.site())
    }

    /// Terminates it with the reason, unless a termination is queued already.
    pub(crate) fn refuse(&mut self, rejection: &Rejection) {
        self.end(Some(&rejection.to_string()), &Actor::Automatic);
    }

    /// Takes our next step in a negotiation, unless that is for the operator.
    pub(crate) fn advance(&mut self) -> Result<(), ContractError> {
        let details = &self.negotiation;
        if details.approval == Approval::Manual || !self.is_waiting() {
            return Ok(());
        }
        let are_our_terms = details.ours.is_some() && details.difference.is_none();
        let action = match self.process.state {
            ProcessState::Requested if are_our_terms => Action::Agree,
            ProcessState::Offered if are_our_terms => Action::Accept,
            ProcessState::Accepted => Action::Agree,
            ProcessState::Agreed if are_our_terms => Action::Verify,
            ProcessState::Verified => Action::Finalize,
            _ => return Ok(()),
        };
        self.act(Instruction::new(action), Actor::Automatic)
    }
}
