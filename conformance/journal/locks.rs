//! Reads while another process holds the write lock.

use crate::support::*;

#[test]
fn dataset_pages_and_listings_do_not_wait_for_the_write_lock() {
    let ((server, _), consumer) = (
        crate::contracts::fixtures::provider("", ""),
        crate::contracts::fixtures::partner(),
    );
    consumer.start(&server, &consumer.agree(&server, "feed"));
    let (folder, page) = (
        server.folder(),
        format!(
            "/datasets/{}",
            server.ids()[0].trim_start_matches("urn:uuid:")
        ),
    );
    let variables = folder.command(&[]);
    let database = variables
        .get_envs()
        .find_map(|(name, url)| url.filter(|_| name == "CATBRIDGE_DATABASE"));
    let address = match database {
        Some(url) => {
            let url = catbridge_base::Secret::new(url.to_string_lossy());
            catbridge_store::JournalAddress::postgres(&url, &folder.path("")).unwrap()
        }
        None => catbridge_store::JournalAddress::folder(folder.path("catbridge-data")),
    };
    let while_locked = |_: &mut catbridge_store::Transaction<'_>| {
        eventually("the page has the record as received", || {
            server
                .request("GET", &page)
                .header("accept", "text/html")
                .send()
                .text()
                .contains("item-metadata")
        });
        assert!(
            folder
                .run(&["agreements"])
                .succeeds()
                .out
                .contains("FINALIZED")
        );
        assert!(
            folder
                .run(&["transfers"])
                .succeeds()
                .out
                .contains("STARTED")
        );
        Ok(())
    };
    address.open().unwrap().write(while_locked).unwrap();
}
