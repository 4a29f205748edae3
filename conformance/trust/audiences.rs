//! Warnings of audiences that are probably misspelt.

use crate::support::*;

const MEMBERS: &str = "[[audience]]\nname = 'members'\n";
const KEY_OF_A_MEMBER: &str = "[[key]]\nsecret = 'urn:key:a'\naudiences = ['members']\n";

/// The log of a server, where `tables` follow its source's.
fn log(top: &str, tables: &str) -> String {
    Server::of(&numbered(0..1), top, tables).log()
}

#[test]
fn an_audience_that_is_not_defined_is_warned_of_wherever_it_is_named() {
    may_log(&["no [[audience]] is named", "restricts nothing"]);
    let places = [
        ("catalog.audience = 'Members'", ""),
        ("", "audience = 'Members'\n"),
        ("", "[[restrict]]\naudience = 'Members'\n"),
        (
            "",
            "[[offer]]\naudience = 'Members'\npermission = [{ action = 'use' }]\n",
        ),
        (
            "",
            "[[key]]\nsecret = 'urn:key:b'\naudiences = ['Members']\n",
        ),
    ];
    for (top, table) in places {
        let log = log(top, &format!("{table}{MEMBERS}{KEY_OF_A_MEMBER}"));
        assert_eq!(
            log.matches("no [[audience]] is named \"Members\"").count(),
            1,
            "{log}"
        );
        assert!(
            log.contains("there are: \"members\", \"public\"")
                && log.contains("catbridge.toml, line"),
            "{log}"
        );
    }
}

#[test]
fn an_audience_that_restricts_nothing_or_admits_nobody_is_warned_of() {
    may_log(&[
        "restricts nothing",
        "nobody can belong to",
        "admit nobody until",
    ]);
    let used = "audience = 'members'\n";
    let (top, dcp) = Dataspace::new(false).config();
    let cases = [
        (
            format!("{MEMBERS}{KEY_OF_A_MEMBER}"),
            "\"members\" restricts nothing",
        ),
        (
            format!("{used}{MEMBERS}"),
            "nobody can belong to \"members\"",
        ),
        (
            format!("{used}{MEMBERS}claims = {{ role = 'a' }}\n"),
            "`claims` of \"members\" admit nobody",
        ),
        (
            format!("{used}{dcp}{MEMBERS}claims = {{ role = 'a' }}\n"),
            "`claims` of \"members\" admit nobody",
        ),
        (
            format!("{used}{MEMBERS}credentials = ['A']\n"),
            "`credentials` of \"members\" admit nobody",
        ),
    ];
    for (tables, warning) in cases {
        let log = log(&top, &tables);
        assert!(log.contains(warning), "{warning} is not in {log}");
    }
    for sound in [
        format!("{used}{MEMBERS}{KEY_OF_A_MEMBER}"),
        format!("{used}{dcp}{MEMBERS}credentials = ['A']\n"),
    ] {
        let log = log(&top, &sound);
        assert!(!log.contains("\"members\""), "{log}");
    }
}

#[test]
fn every_command_that_maps_datasets_warns_of_a_misspelt_audience() {
    let folder = Folder::new();
    folder
        .write("s.json", numbered(0..1))
        .write("c.toml", source("s", "s.json", "audience = 'membres'"));
    for command in [
        &["harvest"][..],
        &["check", "s.json"],
        &["convert", "s.json", "--to", "hypercat"],
    ] {
        let run = folder
            .run(&[command, &["--config", "c.toml"]].concat())
            .succeeds();
        assert!(
            run.err.contains("no [[audience]] is named \"membres\""),
            "{run:?}"
        );
    }
}
