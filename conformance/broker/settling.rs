//! Files that are still being written.

use std::io::Write;
use std::thread::JoinHandle;
use std::time::Duration;

use crate::settings::{MEMBERS, assert_no_event, members_titles};
use crate::support::*;

const RESTRICT: &str = "[[restrict]]\nwhen.search = '?val=secret'\naudience = 'members'\n";

/// N-Triples in pieces, each of which ends a valid document. Only the last restricts the dataset.
fn triples(title: &str) -> Vec<String> {
    let about =
        |property: &str, object: &str| format!("<http://s.test/{title}> <{property}> {object} .\n");
    let start = about(
        "http://www.w3.org/1999/02/22-rdf-syntax-ns#type",
        "<http://www.w3.org/ns/dcat#Dataset>",
    ) + &about("http://purl.org/dc/terms/title", &format!("\"{title}\""));
    let keyword = |word: &str| about("http://www.w3.org/ns/dcat#keyword", &format!("\"{word}\""));
    [start]
        .into_iter()
        .chain(["a", "b", "c", "d", "secret"].map(keyword))
        .collect()
}

/// Writes the first piece in place, and the others as a slow exporter would.
fn write_slowly(folder: &Folder, name: &str, pieces: Vec<String>) -> JoinHandle<()> {
    let mut file = std::fs::File::create(folder.path(name)).unwrap();
    file.write_all(pieces[0].as_bytes()).unwrap();
    std::thread::spawn(move || {
        for piece in &pieces[1..] {
            std::thread::sleep(Duration::from_millis(500));
            file.write_all(piece.as_bytes()).unwrap();
        }
    })
}

#[test]
fn half_written_n_triples_are_not_served_at_a_start_or_after_an_edit() {
    may_log(&["[no-distribution]"]);
    let folder = Folder::new();
    let writer = write_slowly(&folder, "s.nt", triples("first"));
    let server = folder.serve_config(&format!(
        "{}{RESTRICT}{MEMBERS}{WRITER}",
        source("s", "s.nt", "")
    ));
    assert_eq!(
        (server.titles(), members_titles(&server)),
        (vec![], vec!["first".into()])
    );
    writer.join().unwrap();

    let mut events = server.subscribe("", "");
    write_slowly(&folder, "s.nt", triples("second"))
        .join()
        .unwrap();
    eventually("the edit is in", || members_titles(&server) == ["second"]);
    assert_no_event(&server, &mut events);
}

#[test]
fn harvest_waits_for_files_that_are_being_written() {
    let folder = Folder::new();
    let json = numbered(0..2).to_string();
    let writers = [
        write_slowly(&folder, "s.nt", triples("first")),
        write_slowly(
            &folder,
            "t.json",
            vec![json[..50].into(), json[50..99].into(), json[99..].into()],
        ),
    ];
    let config = format!(
        "{}{}{RESTRICT}{MEMBERS}",
        source("s", "s.nt", ""),
        source("t", "t.json", "")
    );
    folder
        .write("c.toml", &config)
        .run(&["harvest", "--config", "c.toml"])
        .succeeds();
    writers
        .into_iter()
        .for_each(|writer| writer.join().unwrap());
    // What is served is then what was harvested.
    may_log(&["cannot read s.nt", "cannot read t.json"]);
    ["s.nt", "t.json"]
        .into_iter()
        .for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    let server = folder.serve_config(&config);
    assert_eq!(server.titles(), ["0", "1"]);
    assert_eq!(members_titles(&server), ["0", "1", "first"]);
}
