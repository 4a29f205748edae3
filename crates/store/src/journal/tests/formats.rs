//! Migrations, and what a restore does to revisions.

use catbridge_dsp::provider::{ProcessKind, ProcessState, Role};

use super::*;
use crate::views::{PageCursor, PageRequest};
use crate::{Store, ViewSettings};

/// Runs `check` on a journal of format 1 of each kind, which owes a callback.
fn on_both_in_format_1(check: impl Fn(&JournalAddress)) {
    // The consumer's id imitates another state.
    let rows = r#"INSERT INTO processes VALUES ('p', 'negotiations', 'consumer', 'c', 'deal', 1,
        '{"consumer_pid":"\",\"state\":\"TERMINATED\",\"agreement\":","state":"AGREED","agreement":{}}');
        INSERT INTO outbox VALUES (1, 'p', 0, 2, 'message');"#;
    let script = migrations::script(0, 1) + rows;
    let folder = tempfile::tempdir().unwrap();
    let stamp =
        "PRAGMA application_id = 0x63617462; PRAGMA user_version = 1; PRAGMA journal_mode = WAL;";
    let sqlite = rusqlite::Connection::open(folder.path().join(Journal::FILE)).unwrap();
    sqlite.execute_batch(&format!("{stamp} {script}")).unwrap();
    drop(sqlite);
    check(&JournalAddress::folder(folder.path()));

    if !has_postgres() {
        return;
    }
    let url = new_schema();
    let stamp = "CREATE TABLE catbridge_format AS SELECT 1::BIGINT AS number;";
    let mut client = ::postgres::Client::connect(&url, ::postgres::NoTls).unwrap();
    client
        .batch_execute(&format!("{stamp} {}", postgres::in_dialect(&script)))
        .unwrap();
    check(&JournalAddress::postgres(&Secret::new(url), Path::new("")).unwrap());
}

fn format_of(address: &JournalAddress) -> i64 {
    address
        .connect(OpenMode::Existing)
        .unwrap()
        .format()
        .unwrap()
}

#[track_caller]
fn assert_migrated(address: &JournalAddress) {
    assert_eq!(format_of(address), FORMAT);
    let mut agreed = ProcessFilter::new(ProcessKind::Negotiation, 9);
    agreed.role = Some(Role::Provider);
    agreed.state = Some(ProcessState::Agreed);
    agreed.is_waiting = Some(false);
    let found = |tx: &mut Transaction<'_>| {
        assert_eq!(tx.reader().process_page(&agreed)?.len(), 1);
        Ok((
            tx.pending_callbacks("consumer")?,
            tx.processes(ProcessQuery::Negotiation("deal"))?.len(),
        ))
    };
    assert_eq!(address.open().unwrap().write(found).unwrap(), (1, 1));
}

#[test]
fn nodes_that_start_together_make_or_migrate_one_journal() {
    let start_together = |address: &JournalAddress| {
        let barrier = std::sync::Barrier::new(6);
        std::thread::scope(|scope| {
            for _ in 0..6 {
                scope.spawn(|| {
                    barrier.wait();
                    address.open().unwrap();
                });
            }
        });
    };
    on_both(start_together);
    on_both_in_format_1(|address| {
        start_together(address);
        assert_migrated(address);
    });
}

#[test]
fn a_migration_that_stops_at_its_last_step_leaves_format_1_as_it_was() {
    on_both_in_format_1(|address| {
        let run = |sql| {
            address
                .connect(OpenMode::Existing)
                .unwrap()
                .execute(sql, &[])
                .unwrap()
        };
        let before = dump(address);
        run("CREATE TABLE processes_waiting (obstacle TEXT)");
        assert!(address.open().is_err());
        assert_eq!((format_of(address), dump(address)), (1, before));
        run("DROP TABLE processes_waiting");
        address.open().unwrap();
        assert_migrated(address);
    });
}

#[test]
fn format_1_is_read_and_backed_up_as_it_is_and_its_backup_restores() {
    on_both_in_format_1(|from| {
        let folder = tempfile::tempdir().unwrap();
        let backup = folder.path().join(Journal::FILE);
        assert_eq!(
            from.read(|reader| reader.processes(ProcessQuery::Kind("negotiations")))
                .unwrap()
                .len(),
            1
        );
        let callbacks = from.read(|reader| reader.callbacks_of("p")).unwrap();
        assert_eq!(callbacks[0].message, "message");
        from.back_up(&backup).unwrap();
        on_both(|to| {
            to.restore(&backup).unwrap();
            assert_migrated(to);
        });
        assert_eq!(
            [
                format_of(from),
                format_of(&JournalAddress::folder(folder.path()))
            ],
            [1, 1]
        );
    });
}

#[test]
fn a_cursor_from_after_a_backup_is_lost_in_each_restore_of_it_and_an_earlier_one_is_not() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    // Adds two datasets, and gives the cursor between them.
    let grow = |address: &JournalAddress| {
        let store = Store::start(address.open().unwrap()).unwrap();
        let site = catbridge_model::Site::new(&"http://c.test".parse().unwrap(), "urn:x:me".into())
            .unwrap();
        runtime
            .block_on(store.follow(ViewSettings::new(site, ["s".into()])))
            .unwrap();
        let all = || {
            store
                .view(&catbridge_model::Viewer::anonymous())
                .unwrap()
                .all()
        };
        let count = all().len();
        let contents = [count, count + 1].map(|key| item(key, key, "", "public"));
        runtime
            .block_on(store.write(move |tx| tx.put_all("s", &contents)))
            .unwrap();
        let cursor = all()
            .page(&PageRequest {
                cursor: PageCursor::Offset(count),
                size: 1,
            })
            .next
            .unwrap();
        (store, cursor)
    };
    on_both(|original| {
        let folder = tempfile::tempdir().unwrap();
        let backup = folder.path().join("backup");
        let (_, kept) = grow(original);
        original.back_up(&backup).unwrap();
        let lost = std::cell::RefCell::new(vec![grow(original).1]);
        for _ in 0..2 {
            on_both(|restored| {
                restored.restore(&backup).unwrap();
                let (store, own) = grow(restored);
                assert!(!store.has_lost(kept.revision()) && !store.has_lost(own.revision()));
                assert!(
                    lost.borrow()
                        .iter()
                        .all(|cursor| store.has_lost(cursor.revision()))
                );
                lost.borrow_mut().push(own);
            });
        }
    });
}

#[test]
fn a_cursor_of_format_1_still_opens() {
    let cursor: PageCursor = serde_json::from_str(r#"{"After":[null,7]}"#).unwrap();
    assert_eq!(cursor.revision(), 0);
}

#[test]
fn a_page_cursor_is_written_as_it_is_read() {
    for json in [r#"{"After":["a",7,9]}"#, r#"{"Before":[null,7,9]}"#] {
        let cursor: PageCursor = serde_json::from_str(json).unwrap();
        assert_eq!(cursor.revision(), 9);
        assert_eq!(serde_json::to_string(&cursor).unwrap(), json);
    }
}
