//! The config file, variables and flags.

use crate::support::*;

#[test]
fn a_mistake_stops_start_up_with_its_line() {
    let folder = Folder::new();
    let rule = |constraint: &str| {
        format!("[[offer]]\npermission = [\n{{ action = 'use', constraint = [{constraint}] }}]")
    };
    for (config, line, cause) in [
        ("\n\nlisen = 'x'".into(), 3, "unknown field `lisen`"),
        ("\ncatalog = { page_size = 0 }".into(), 2, "nonzero"),
        ("[[source]]\nlocation = 'a'\nevery = 'often'".into(), 3, "\"5m\""),
        ("\n[[source]]\nlocation = 'a'\nname = 'local'".into(), 2, "is taken"),
        ("[[source]]\nlocation = 'a.json'\n[[source]]\nlocation = 'b/a.json'".into(), 3, "both named"),
        (
            "\n[[source]]\nlocation = 'http://127.0.0.1:1/'\ncredentials = { kind = 'token', secret = 'x' }".into(),
            2,
            "must name its `audience`",
        ),
        ("\n[[offer]]\nname = 'empty'".into(), 2, "needs a `permission`"),
        ("[[offer]]\npermission = [\n{ action = 'us' }]".into(), 3, "not an ODRL action"),
        (rule("{ leftOperand = 'purpose', operator = 'equals', rightOperand = 'x' }"), 3, "not an ODRL operator"),
        (rule("{ leftOperand = 'cx:Member', operator = 'eq', rightOperand = 'x' }"), 3, "full IRI"),
        (rule("{ leftOperand = 'dateTime', operator = 'lt', rightOperand = '01/02/2030' }"), 3, "day/month"),
        (rule("\n{ leftOperand = 'purpose' }"), 4, "a constraint has either"),
        ("\n[[offer]]\nwhen.source = 'typo'\npermission = [{ action = 'use' }]".into(), 2, "no source named \"typo\""),
        ("[[offer]]\nwhen.search = '?vall=x'".into(), 2, "not a search parameter"),
        ("\n[[rule]]\nrel = 'x'\nproperty = 'odrl:hasPolicy'".into(), 2, "no rel can set"),
        (
            "[[rule]]\nrel = 'x'\nproperty = 'dct:title'\n[[rule]]\nrel = 'x'\nproperty = 'nope'".into(),
            4,
            "not a property",
        ),
    ] {
        folder
            .write("c.toml", config)
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&[&format!("c.toml, line {line},"), cause]);
    }
    assert!(!folder.path("catbridge-data").exists());
}

#[test]
fn an_error_never_repeats_a_secret() {
    let folder = Folder::new();
    for config in [
        "secert = 'hunter2'",
        "[[source]]\nlocation = 'http://u:hunter2@127.0.0.1/'",
        "data = 'hunter2",
    ] {
        let run = folder
            .write("c.toml", config)
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&["line"]);
        assert!(!run.err.contains("hunter2"), "{run:?}");
    }
}

#[test]
fn flags_override_variables_which_override_the_file() {
    let folder = Folder::embedded();
    folder.write(
        "etc/c.toml",
        "\u{feff}base_url = 'http://file.test'\r\ndata = 'here'\r\n",
    );
    let endpoint = |variable: Option<&str>, flags: &[&str]| {
        let mut command = folder.command(&[&["serve"], flags].concat());
        command
            .env("CATBRIDGE_CONFIG", "etc/c.toml")
            .envs(variable.map(|url| ("CATBRIDGE_BASE_URL", url)));
        text(&Server::start(command).catalog("2025-1")["service"][0]["endpointURL"])
    };
    assert_eq!(endpoint(None, &[]), "http://file.test/2025-1");
    assert_eq!(
        endpoint(Some("http://variable.test"), &[]),
        "http://variable.test/2025-1"
    );
    assert_eq!(
        endpoint(
            Some("http://variable.test"),
            &["--base-url", "http://flag.test"]
        ),
        "http://flag.test/2025-1"
    );
    assert!(folder.path("etc/here/journal.sqlite").exists());
}

#[test]
fn an_operator_s_policy_is_carried_whole_in_every_version() {
    let offer = "[[offer]]\nname = 'trial'\nprohibition = [{ action = 'sell' }]\npermission = [{ action = 'use', \
        duty = [{ action = 'inform' }, { action = 'delete' }], constraint = [{ or = [\
        { leftOperand = 'dateTime', operator = 'lt', rightOperand = 2030-01-01T00:00:00Z }, \
        { leftOperand = 'https://o.test/calls', operator = 'lteq', rightOperand = 500 }] }] }]";
    let server = Server::of(&numbered(0..1), "participant.id = 'did:web:c.test'", offer);
    for version in VERSIONS {
        let catalog = server.catalog(version);
        validate_if_shared(&catalog, version, "catalog/catalog");
        let offer = term(&datasets(&catalog)[0], "odrl:hasPolicy").to_string();
        for part in [
            "did:web:c.test",
            "odrl:sell",
            "odrl:inform",
            "odrl:delete",
            "https://o.test/calls",
            r#""xsd:integer","@value":"500""#,
            r#""xsd:dateTime","@value":"2030-01-01T00:00:00Z""#,
        ] {
            assert!(offer.contains(part), "{version}: {part} is not in {offer}");
        }
    }
}
