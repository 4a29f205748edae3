//! The attempts that would take minutes or hours against a real server.

use catbridge_dsp::provider::{Process, ProcessKind, Role};
use catbridge_store::{Journal, StoreError, Transaction};

use super::*;

/// Fails the process's first message with `status` until it is given up, and says how often that took.
fn fail_until_given_up(tx: &mut Transaction<'_>, id: &str, status: u16) -> Result<i64, StoreError> {
    let sequence = tx.reader().callbacks_of(id)?[0].sequence;
    let mut attempts = 0;
    while tx
        .reader()
        .callbacks_of(id)?
        .iter()
        .any(|one| one.sequence == sequence)
    {
        tx.reschedule(sequence, attempts, 0)?;
        let queued = tx.claim_callbacks(1, 0)?.remove(0);
        let failure = Failure {
            status: Some(status),
            is_final: false,
            ..Failure::permanent("the wallet is down")
        };
        store_outcome(tx, &queued, Outcome::Failed(failure))?;
        attempts += 1;
    }
    Ok(attempts)
}

#[test]
fn a_message_that_is_never_taken_terminates_its_process_and_the_other_party_is_told() {
    let folder = tempfile::tempdir().unwrap();
    let mut journal = Journal::open(folder.path()).unwrap();
    for (status, expected) in [(503, 60), (400, 10)] {
        let id = crate::id::new_id().unwrap();
        let mut process = Process::new(ProcessKind::Transfer, Role::Provider, id.clone(), "");
        process.state = ProcessState::Requested;
        let mut stored = StoredProcess::addressed_to("consumer".into(), process);
        stored.enqueue(Outgoing::Start);
        stored.enqueue(Outgoing::Completion);
        let work = |tx: &mut Transaction<'_>| {
            stored.save(tx)?;
            assert_eq!(fail_until_given_up(tx, &id, status)?, expected);
            let ended = StoredProcess::get(&mut tx.reader(), &id)?.unwrap();
            assert_eq!(ended.process.state, ProcessState::Terminated);
            let reason = ended.process.reason.as_deref();
            assert_eq!(
                reason,
                Some("the consumer did not take a TransferStartMessage")
            );
            assert!(
                ended.decisions[0]
                    .reason
                    .as_ref()
                    .unwrap()
                    .contains("wallet")
            );
            assert_eq!(
                Vec::from_iter(ended.queue.iter().map(|one| &one.message)),
                [&Outgoing::Termination]
            );

            fail_until_given_up(tx, &id, status)?;
            assert!(tx.reader().callbacks_of(&id)?.is_empty());
            Ok(())
        };
        journal.write(work).unwrap();
    }
}
