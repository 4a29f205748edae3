//! Fair shares of callbacks, and look-ups that must not grow with other people's rows.

use super::*;

fn owe(
    tx: &mut Transaction<'_>,
    owner: &str,
    count: usize,
    delay_ms: i64,
) -> Result<(), StoreError> {
    for number in 0..count {
        let id = format!("{owner}{number}");
        tx.set_process(&ProcessRow {
            owner: owner.into(),
            ..process(&id, None)
        })?;
        tx.enqueue_callback(&id, "first", delay_ms)?;
        tx.enqueue_callback(&id, "second", delay_ms)?;
    }
    Ok(())
}

#[test]
fn the_owner_with_the_fewest_in_flight_goes_first_and_none_passes_its_cap() {
    on_both(|address| {
        let mut journal = address.open().unwrap();
        journal.write(|tx| owe(tx, "a", 300, -9000)).unwrap();
        journal
            .write(|tx| owe(tx, "b", 2, -1000).and_then(|()| owe(tx, "later", 1, 999_000)))
            .unwrap();
        let mut claim = |total, per_owner, in_flight: &[(&str, usize)]| {
            let mut quota = CallbackQuota::new(total, per_owner);
            quota.in_flight.extend(
                in_flight
                    .iter()
                    .map(|(owner, count)| ((*owner).into(), *count)),
            );
            let is_any_due = address
                .read(|reader| reader.has_due_callbacks(&quota))
                .unwrap();
            let claimed = journal
                .write(|tx| tx.claim_callbacks_within(&quota, 999_000))
                .unwrap();
            assert_eq!(is_any_due, !claimed.is_empty());
            assert!(
                claimed
                    .iter()
                    .all(|one| one.message == "first" && one.process.starts_with(&one.owner))
            );
            claimed
                .into_iter()
                .map(|queued| queued.process)
                .collect::<Vec<_>>()
        };
        assert_eq!(claim(3, 9, &[]), ["a0", "b0", "a1"]);
        assert_eq!(
            claim(3, 9, &[("a", 2), ("b", 1)]),
            [""; 0],
            "there is no room"
        );
        assert_eq!(claim(3, 9, &[("a", 2)]), ["b1"]);
        assert_eq!(claim(99, 4, &[("a", 2)]), ["a2", "a3"]);
        assert_eq!(
            claim(99, 4, &[("a", 4)]),
            [""; 0],
            "the only owner with any due is at its cap"
        );
        assert_eq!(claim(usize::MAX, usize::MAX, &[]).len(), 296);
        assert_eq!(claim(99, 99, &[]), [""; 0], "all are leased");
        assert_eq!(journal.write(|tx| tx.pending_callbacks("b")).unwrap(), 4);
    });
}

#[test]
fn an_agreements_negotiation_is_found_without_its_transfers() {
    on_both(|address| {
        let row = |id, kind: &str, agreement| ProcessRow {
            kind: kind.into(),
            ..process(id, Some(agreement))
        };
        let rows = [
            row("t", "transfers", "deal"),
            row("n", "negotiations", "deal"),
            row("o", "negotiations", "other"),
        ];
        let mut journal = address.open().unwrap();
        journal
            .write(|tx| rows.iter().try_for_each(|row| tx.set_process(row)))
            .unwrap();
        let found = journal
            .write(|tx| tx.processes(ProcessQuery::Negotiation("deal")))
            .unwrap();
        assert_eq!(found.iter().map(|row| &row.id).collect::<Vec<_>>(), ["n"]);

        let explain = if journal.is_shared() {
            "EXPLAIN"
        } else {
            "EXPLAIN QUERY PLAN"
        };
        let mut plan = |query: &str| {
            let lines = journal
                .database
                .all(&format!("{explain} {query}"), &[], |row| {
                    Ok(format!("{:?}", row.cells()))
                });
            lines.unwrap().concat()
        };
        let negotiation = plan(
            "SELECT * FROM processes WHERE agreement = 'a' AND kind = 'k' ORDER BY created, id",
        );
        assert!(
            negotiation.contains("processes_by_agreement") && negotiation.contains("kind"),
            "{negotiation}"
        );
        assert!(!negotiation.contains("Filter"), "{negotiation}");
        assert!(plan("SELECT count(*) FROM outbox WHERE owner = 'a'").contains("outbox_by_owner"));
    });
}

#[test]
fn a_callback_may_have_arrived_until_every_claim_of_it_is_noted_as_undelivered() {
    on_both(|address| {
        let mut journal = address.open().unwrap();
        let counts = journal.write(|tx| {
            let sequence = tx.enqueue("q", Some("owner"), "message", -9)?;
            let mut counts = Vec::new();
            for is_claim in [true, true, false, false, false] {
                if is_claim {
                    assert_eq!(tx.claim_callbacks(1, -9)?[0].owner, "owner");
                } else {
                    tx.note_undelivered(sequence)?;
                }
                counts.push(tx.reader().callbacks_of("q")?[0].unanswered);
            }
            Ok(counts)
        });
        assert_eq!(counts.unwrap(), [1, 2, 1, 0, 0]);
    });
}
