//! The read path of a running store.

use tokio::runtime::Runtime;

use super::*;
use crate::Store;

fn on_both_stores(check: impl AsyncFn(&Store)) {
    let runtime = Runtime::new().unwrap();
    on_both(|address| runtime.block_on(check(&Store::start(address.open().unwrap()).unwrap())));
}

async fn count(store: &Store) -> Result<usize, StoreError> {
    store
        .read(|reader| Ok(reader.processes(ProcessQuery::Kind("negotiation"))?.len()))
        .await
}

async fn add(store: &Store, id: String) {
    store
        .write(move |tx| tx.set_process(&process(&id, None)))
        .await
        .unwrap();
}

/// Gives a function that says when it is called and then blocks, until the sender is dropped.
fn gate() -> (
    impl FnOnce() + Send,
    tokio::sync::oneshot::Receiver<()>,
    mpsc::Sender<()>,
) {
    let (enter, entered) = tokio::sync::oneshot::channel();
    let (release, released) = mpsc::channel();
    let pass = move || {
        enter.send(()).unwrap();
        released.recv().unwrap_err();
    };
    (pass, entered, release)
}

#[test]
fn a_read_sees_every_acknowledged_write_and_cannot_write() {
    on_both_stores(async |store| {
        for number in 1..=20 {
            add(store, number.to_string()).await;
            assert_eq!(count(store).await.unwrap(), number);
        }
        store
            .read(|reader| reader.database.execute("DELETE FROM processes", &[]))
            .await
            .unwrap_err();
        assert_eq!(count(store).await.unwrap(), 20);
        store.close().await;
        count(store).await.unwrap_err();
    });
}

#[test]
fn a_read_does_not_wait_for_a_write_in_hand_or_see_it() {
    on_both_stores(async |store| {
        let (pass, entered, release) = gate();
        let write = store.write(|tx| tx.set_process(&process("p", None)).map(|()| pass()));
        let read = async {
            entered.await.unwrap();
            assert_eq!(count(store).await.unwrap(), 0);
            drop(release);
        };
        tokio::join!(write, read).0.unwrap();
        assert_eq!(count(store).await.unwrap(), 1);
    });
}

#[test]
fn bulk_reads_see_one_moment_and_hold_up_neither_writes_nor_other_reads() {
    on_both_stores(async |store| {
        let mut reads = tokio::task::JoinSet::new();
        let mut entries = tokio::task::JoinSet::new();
        let mut releases = Vec::new();
        for _ in 0..8 {
            let (pass, entered, release) = gate();
            let store = store.clone();
            let twice = |reader: &mut Reader<'_>| {
                let before = reader.processes(ProcessQuery::Id("p"))?.len();
                pass();
                Ok(before == reader.processes(ProcessQuery::Id("p"))?.len())
            };
            reads.spawn(async move { store.read_bulk(twice).await.unwrap() });
            entries.spawn(entered);
            releases.push(release);
        }
        for _ in 0..2 {
            entries.join_next().await.unwrap().unwrap().unwrap();
        }
        add(store, "p".into()).await;
        assert_eq!(count(store).await.unwrap(), 1);
        drop(releases);
        assert_eq!(reads.join_all().await, [true; 8]);
    });
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_read_that_gets_no_answer_fails_and_a_lost_connection_is_made_again() {
    let url = new_schema();
    let name = url.rsplit("%3D").next().unwrap().to_owned();
    let address = JournalAddress::postgres(
        &Secret::new(format!("{url}&application_name={name}")),
        Path::new(""),
    );
    let store = Store::start(address.unwrap().open().unwrap()).unwrap();
    let mut other = ::postgres::Client::connect(&url, ::postgres::NoTls).unwrap();
    let runtime = Runtime::new().unwrap();
    let read_again_and_again =
        || (0..20).for_each(|_| assert_eq!(runtime.block_on(count(&store)).unwrap(), 0));
    read_again_and_again();

    other.batch_execute("BEGIN; LOCK TABLE processes").unwrap();
    assert!(matches!(
        runtime.block_on(count(&store)),
        Err(StoreError::Unavailable(_))
    ));
    other.batch_execute("ROLLBACK").unwrap();

    let cut =
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = $1";
    assert!(other.query(cut, &[&name]).unwrap().len() > 2);
    read_again_and_again();
}
