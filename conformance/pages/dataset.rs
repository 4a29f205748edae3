//! The page of one dataset.

use super::*;

#[test]
fn a_dataset_page_has_its_terms_record_markup_and_other_formats() {
    let server = Server::city();
    let url = first_hit(&server, "/?q=harbour");
    let html = page(&server, &url);
    for expected in [
        "You may use the data. For that, you must credit the source.",
        "2 Mar 2026, 09:00 UTC",
        "Source read",
    ] {
        assert!(
            words(&html).contains(expected),
            "{expected} is not in {}",
            words(&html)
        );
    }
    let city: Value = std::fs::read_to_string(project("docs/examples/city.json"))
        .unwrap()
        .parse()
        .unwrap();
    assert_eq!(
        unescaped(between(&html, "<pre>", "</pre>")[0])
            .parse::<Value>()
            .unwrap(),
        city["items"][0]
    );

    let markup = markup(&html);
    assert_eq!(
        (&markup["@type"], &markup["url"], &markup["license"]),
        (&json!("Dataset"), &json!(url), &json!([CC_BY]))
    );
    assert_eq!(markup["distribution"][1]["encodingFormat"], "text/csv");
    assert_eq!(markup["spatialCoverage"]["geo"]["latitude"], 54.3212);

    let formats = links(&html, "<a class=\"format\"");
    assert_eq!(formats.len(), 11);
    for (name, url) in formats {
        let reply = browse(&server, &url).expect(200);
        assert!(
            !reply.header("content-type").contains("html")
                && reply.text().contains("Harbour air quality"),
            "{name}"
        );
    }
}

#[test]
fn an_offer_keeps_every_condition_in_words() {
    may_log(&["EDC cannot take up the offer"]);
    let offer = "[[offer]]\nname = 'study'\nprohibition = [{ action = 'https://terms.test/use' }]\n\
        [[offer.permission]]\naction = 'use'\nduty = [{ action = 'compensate', constraint = [\
          { leftOperand = 'payAmount', operator = 'eq', rightOperand = '5', unit = 'https://units.test/euro' }] }]\n\
        constraint = [{ or = [{ leftOperand = 'purpose', operator = 'isAnyOf', rightOperand = ['research', 'teaching'] }, \
          { leftOperand = 'dateTime', operator = 'lt', rightOperand = '2030-01-01T00:00:00Z' }] }]";
    let server = Server::of(&numbered([1]), "", offer);
    let html = page(&server, &first_hit(&server, "/"));
    assert_eq!(
        words(between(&html, "<ul class=\"terms\">", "</ul>")[0]),
        "You may use the data, if (the purpose is any of research, teaching or the time is before 2030-01-01T00:00:00Z). \
         For that, you must pay, if the pay amount is 5 (unit: https://units.test/euro). \
         You may not https://terms.test/use."
    );
}

#[test]
fn a_brokered_dataset_names_its_provider_and_connector() {
    let (provider, folder) = (
        Server::of(&numbered([1]), "participant.id = 'urn:x:provider'", ""),
        Folder::new(),
    );
    let broker = folder.serve_config(&format!(
        "[[source]]\nname = 'up'\nkind = 'dsp'\nlocation = '{}'",
        provider.url
    ));
    let shown = words(&page(broker.await_ready(), &first_hit(&broker, "/")));
    let connector = format!("Negotiate with the connector at {}/2025-1", provider.url);
    for expected in [
        &connector,
        "Assigner: urn:x:provider",
        "DSP dataset",
        &text(&provider.datasets()[0]["@id"]),
    ] {
        assert!(shown.contains(expected), "{expected} is not in {shown}");
    }
}

#[test]
fn a_dataset_page_is_served_while_the_journal_is_locked() {
    let folder = Folder::embedded();
    let server = folder
        .serve(&[project("docs/examples/city.json").to_str().unwrap()])
        .owning(folder);
    let url = first_hit(&server, "/");
    let mut journal =
        catbridge_store::Journal::open(&server.folder().path("catbridge-data")).unwrap();
    let html = journal.write(|_| Ok(page(&server, &url))).unwrap();
    assert!(html.contains("Harbour air quality") && !html.contains("cannot be read just now"));
}
