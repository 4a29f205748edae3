//! Commands whose settings are not the journal's.

use super::*;

const REFUSAL: &[&str] = &["restrictions", "--config"];

#[test]
fn harvest_with_no_config_is_refused_beside_a_server_that_restricts_the_source() {
    let server = Server::of(
        &numbered(0..2),
        "",
        &format!("audience = 'members'\n{MEMBERS}"),
    );
    server
        .folder()
        .run(&["harvest", "s.json"])
        .fails_with(REFUSAL);
    assert_eq!(
        (server.titles().len(), members_titles(&server).len()),
        (0, 2)
    );
}

#[test]
fn no_config_is_refused_after_each_kind_of_restriction_until_a_config_lifts_it() {
    may_log(&["no longer a source"]);
    let file = "[[source]]\nlocation = 's.json'\n";
    for config in [
        format!("{file}audience = 'members'\n"),
        RESTRICT.into(),
        format!("{file}[[offer]]\naudience = 'members'\npermission = [{{ action = 'use' }}]\n"),
        "catalog.audience = 'members'\n".into(),
    ] {
        let folder = Folder::new();
        folder
            .write("s.json", numbered(0..1))
            .write("other.json", numbered(1..2));
        folder.serve_config(&format!("{config}{MEMBERS}")).stop();
        folder.run(&["harvest", "other.json"]).fails_with(REFUSAL);
        // The port is free, so only the refusal ends it.
        folder.run(&["serve", "other.json"]).fails_with(REFUSAL);
        folder.serve_config("").stop();
        assert_eq!(folder.serve(&["other.json"]).titles(), ["1"], "{config}");
    }
}

#[test]
fn no_config_is_refused_for_a_restricted_source_that_was_only_harvested_or_has_been_withdrawn() {
    may_log(&["no longer a source"]);
    let folder = Folder::new();
    folder
        .write("s.json", numbered(0..1))
        .write("c.toml", source("s", "s.json", "audience = 'members'"));
    folder.run(&["harvest", "--config", "c.toml"]).succeeds();
    folder.run(&["harvest", "s.json"]).fails_with(REFUSAL);
    folder.serve_config("").stop();
    folder.run(&["harvest", "s.json"]).fails_with(REFUSAL);
    folder.run(&["serve", "s.json"]).fails_with(REFUSAL);
}

#[test]
fn no_config_is_refused_by_a_journal_of_the_first_release_that_has_restricted_rows() {
    let folder = Folder::embedded();
    let journal = std::fs::read(project("conformance/data/format-1/journal.sqlite")).unwrap();
    folder
        .write_bytes("catbridge-data/journal.sqlite", &journal)
        .write("s.json", numbered(0..1));
    folder
        .run(&["harvest", "s.json"])
        .fails_with(REFUSAL)
        .fails_with(&["\"portal\""]);
    // What is left has restricted offers alone.
    folder.write(
        "c.toml",
        "source = [{ name = 'portal', location = 's.json' }]",
    );
    folder.run(&["harvest", "--config", "c.toml"]).succeeds();
    folder
        .run(&["harvest", "s.json"])
        .fails_with(REFUSAL)
        .fails_with(&["\"sensors\""]);
}

#[test]
fn what_is_harvested_under_another_config_is_never_public_and_the_server_maps_it_by_its_own() {
    let hub = Mock::start();
    hub.set("/cat", Answer::json(&catalogue([open("a"), secret("b")])));
    let table = format!(
        "[[source]]\nname = 's'\nlocation = '{}'\nevery = '1h'\n",
        hub.at("/cat")
    );
    let server = broker(&format!("{table}{RESTRICT}{MEMBERS}{WRITER}"));
    let mut events = server.subscribe("", "");
    hub.set(
        "/cat",
        Answer::json(&catalogue([open("a"), secret("b"), secret("c")])),
    );
    let folder = server
        .folder()
        .write("lax.toml", table)
        .write("unnamed.json", catalogue([secret("d")]));
    let run = folder
        .run(&["harvest", "unnamed.json", "--config", "lax.toml"])
        .succeeds();
    assert_no_event(&server, &mut events);
    assert!(run.out.contains("other settings"), "{run:?}");
    eventually("the server has mapped it", || {
        members_titles(&server) == ["a", "b", "c", "marker"]
    });
    assert_eq!(server.titles(), ["a", "marker"]);
}

#[test]
fn a_server_follows_a_harvest_of_a_further_source_under_its_own_config() {
    let server = Server::of(&numbered(0..1), "", &format!("{RESTRICT}{MEMBERS}"));
    let folder = server
        .folder()
        .write("more.json", catalogue([open("a"), secret("b")]));
    folder
        .run(&["harvest", "more.json", "--config", "catbridge.toml"])
        .succeeds();
    server.await_titles(&["0", "a"]);
}
