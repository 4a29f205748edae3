//! `convert` and `check`.

use crate::support::*;

fn city() -> String {
    project("docs/examples/city.json").to_str().unwrap().into()
}

#[test]
fn convert_writes_what_the_server_serves() {
    let folder = Folder::new();
    folder.write(
        "c.toml",
        "base_url = 'http://c.test'\nparticipant.id = 'urn:x:me'",
    );
    let server = folder.serve(&[&city(), "--config", "c.toml"]);
    for (format, version) in [
        ("dsp", "2025-1"),
        ("dsp-2024-1", "2024-1"),
        ("dsp-0.8", "v0.8"),
    ] {
        let run = folder
            .run(&["convert", &city(), "--to", format, "--config", "c.toml"])
            .succeeds();
        assert_eq!(run.out.parse::<Value>().unwrap(), server.catalog(version));
    }
}

#[test]
fn convert_upgrades_an_old_catalogue_from_standard_input_to_a_strictly_valid_one() {
    let old = r#"[{"items": [{"href": "/a", "i-object-metadata": [{"rel": "urn:X-tsbiot:rels:hasHomePage", "val": "/"}, {"rel": "urn:x:n", "val": 1.50}]}], "item-metadata": []}]"#;
    let folder = Folder::new();
    let run = folder
        .pipe(
            &[
                "convert",
                "-",
                "--to",
                "hypercat",
                "--base",
                "http://h.test/",
            ],
            old.as_bytes(),
        )
        .succeeds();
    assert!(run.err.contains("Hypercat 1.1"));
    let relations = json!([{"rel": format!("{REL}hasHomepage"), "val": "http://h.test/"}, {"rel": "urn:x:n", "val": "1.50"}, {"rel": format!("{REL}hasDescription:en"), "val": "/a"}]);
    assert_eq!(
        run.out.parse::<Value>().unwrap()["items"],
        json!([{"href": "http://h.test/a", "item-metadata": relations}])
    );
    folder
        .pipe(
            &["check", "-", "--strict", "--base", "http://h.test/"],
            run.out.as_bytes(),
        )
        .succeeds();
}

#[test]
fn convert_to_ntriples_gives_each_dataset_s_graph() {
    let run = Folder::new()
        .run(&["convert", &city(), "--to", "ntriples"])
        .succeeds();
    assert_eq!(
        run.out
            .matches("<http://www.w3.org/ns/dcat#Dataset> .\n")
            .count(),
        5
    );
    assert!(
        run.out
            .contains("\"Stündliche NO2- und PM2.5-Werte am Fährterminal\"@de .\n")
    );
}

#[test]
fn a_file_gives_the_same_result_however_it_was_saved() {
    let (folder, clean) = (Folder::new(), std::fs::read_to_string(city()).unwrap());
    let convert = |bytes: &[u8], flags: &[&str]| {
        folder
            .write_bytes("s.json", bytes)
            .run(&[&["convert", "s.json", "--to", "dsp"], flags].concat())
    };
    let expected = convert(clean.as_bytes(), &[]).succeeds().out;
    let utf16: Vec<u8> = format!("\u{feff}{clean}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let respelt = clean
        .replace("54.3212", "54,3212")
        .replace("2026-03-02T09:00:00Z", "02.03.2026 09:00")
        .replace("hasLicense", "HASLICENSE");
    for bytes in [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).as_bytes(),
        &utf16,
        respelt.as_bytes(),
    ] {
        assert_eq!(convert(bytes, &[]).succeeds().out, expected);
    }
    let latin: Vec<u8> = clean.chars().map(|c| c as u8).collect();
    convert(&latin, &[]).fails_with(&["s.json", "line 12", "--encoding"]);
    assert_eq!(
        convert(&latin, &["--encoding", "windows-1252"])
            .succeeds()
            .out,
        expected
    );
}

#[test]
fn check_names_each_flaw_and_strict_fails_on_any() {
    let folder = Folder::new();
    assert_eq!(
        folder.run(&["check", &city(), "--strict"]).succeeds().out,
        "city: 5 datasets, 0 set aside, 0 repairs, 0 warnings\n"
    );
    folder.write(
        "s.json",
        catalogue([
            item("/a", "A", &[("lastUpdated", "06/05/2009")]),
            item("/a", "B", &[]),
        ]),
    );
    let report = folder.run(&["check", "s.json"]).succeeds().out;
    for line in [
        "s: warning: item 1 \"/a\": the href is not",
        "could be day/month",
        "s: set aside: item 2 \"/a\"",
        "1 datasets, 1 set aside",
    ] {
        assert!(report.contains(line), "{line} is not in {report}");
    }
    assert_eq!(
        folder
            .run(&["check", "s.json", "--strict"])
            .fails_with(&["departs"])
            .out,
        report
    );
    folder.write(
        "s.json",
        catalogue(["/a", "http://s.test/a"].map(|href| item(href, "A", &[]))),
    );
    assert!(
        folder
            .run(&["check", "s.json", "--base", "http://s.test/"])
            .out
            .contains("resolves to the same URL")
    );
    folder
        .write("s.json", "{\"items\":\n[}")
        .run(&["check", "s.json"])
        .fails_with(&["s.json", "line 2"]);
    assert!(!folder.path("catbridge-data").exists());
}
