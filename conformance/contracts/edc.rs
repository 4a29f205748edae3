//! Agreeing with Eclipse EDC, which compares an agreement with its copy of the offer.

use std::collections::BTreeSet;

use super::fixtures::{READINGS, partner, provider};
use crate::support::*;

const PARTNER: &str = "[[key]]\nname = 'partner'\nsecret = 'urn:key:partner'\n";

fn offer_with(constraint: &str) -> String {
    format!("[[offer]]\npermission = [{{ action = 'use', constraint = [{constraint}] }}]\n")
}

/// A copy of `docs/examples`, in which every item that is on the web is at `sensor` instead.
pub(crate) fn examples(sensor: &Mock) -> Folder {
    let folder = Folder::new();
    for path in std::fs::read_dir(project("docs/examples"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_name().unwrap().to_str().unwrap();
        let content = std::fs::read_to_string(&path).unwrap();
        let Ok(mut catalogue) = content.parse::<Value>() else {
            let lines = content.lines().filter(|line| !line.starts_with("data ="));
            folder.write(
                name,
                lines.map(|line| format!("{line}\n")).collect::<String>(),
            );
            continue;
        };
        for (number, item) in catalogue["items"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .enumerate()
        {
            if text(&item["href"]).starts_with("http") {
                let path = format!("/{name}/{number}");
                sensor.set(&path, Answer::new(200, &[], READINGS));
                item["href"] = sensor.at(&path).into();
            }
        }
        folder.write(name, catalogue);
    }
    folder
}

/// Goes from the catalogue to the bytes for each offer that can be pulled, and says how many there were.
pub(crate) fn pull_everything(server: &Server, consumer: &Consumer) -> usize {
    let catalog = consumer.catalog(server);
    edc::read_catalog(&catalog).unwrap();
    let mut count = 0;
    for dataset in datasets(&catalog)
        .iter()
        .filter(|dataset| dataset.to_string().contains("HttpData-PULL"))
    {
        for offer in list(&dataset["hasPolicy"]) {
            let (_, address) = consumer.start(
                server,
                &consumer.agree_to(server, &catalog, dataset, &offer),
            );
            assert_eq!(address.pull(server).send().expect(200).text(), READINGS);
            count += 1;
        }
    }
    count
}

/// `trust/profiles.rs` does the same for the examples that need a dataspace.
#[test]
fn every_offer_of_the_examples_leads_from_the_catalogue_to_the_bytes() {
    let sensor = Mock::start();
    let folder = examples(&sensor);
    let read = |name: &str| std::fs::read_to_string(folder.path(name)).unwrap();
    let bare = "[[source]]\nlocation = 'city.json'\n".to_owned();
    let mut counts = Vec::new();
    for config in [bare, read("city.toml"), read("region.toml")] {
        let server = folder.serve_config(&format!(
            "outbound.allow = ['127.0.0.1']\n{config}{PARTNER}"
        ));
        counts.push(pull_everything(&server, &partner()));
    }
    let pulled: BTreeSet<String> = sensor
        .seen("/")
        .into_iter()
        .map(|seen| seen.target)
        .collect();
    let on_the_web = ["city.json", "coast.json", "transit.json"]
        .map(|name| read(name).matches(&sensor.url).count());
    assert_eq!(pulled.len(), on_the_web.iter().sum::<usize>(), "{counts:?}");
}

#[test]
fn an_offer_has_only_its_terms_and_the_dataset_has_its_licence_and_name() {
    let folder = Folder::new();
    let config = project("docs/examples/city.toml");
    let server = folder.serve(&["--config", config.to_str().unwrap(), "--data", "data"]);
    let allowed = [
        "@id",
        "@type",
        "assigner",
        "permission",
        "prohibition",
        "obligation",
    ];
    for version in VERSIONS {
        let mut details = Vec::new();
        for dataset in datasets(&server.catalog(version)) {
            let offers = list(term(&dataset, "odrl:hasPolicy"));
            for key in offers
                .iter()
                .flat_map(|offer| offer.as_object().unwrap().keys())
            {
                assert!(
                    allowed.contains(&key.trim_start_matches("odrl:")),
                    "{key} in {version}"
                );
            }
            for one in list(&dataset["urn:X-catbridge:offerDetails"]) {
                assert!(
                    offers
                        .iter()
                        .any(|offer| offer["@id"] == one["urn:X-catbridge:offer"])
                );
                details.push(text(
                    one.get("dct:license")
                        .unwrap_or(&one["urn:X-catbridge:offerName"]),
                ));
            }
        }
        assert!(
            details.contains(&"research".into()) && details.contains(&CC_BY.into()),
            "{details:?}"
        );
    }
    let on_offers = |property: &str| {
        server.select(&format!(
            "SELECT ?v {{ ?d <http://www.w3.org/ns/odrl/2/hasPolicy> ?o . ?o <{property}> ?v }}"
        ))
    };
    server.await_ready();
    assert_eq!(on_offers("urn:X-catbridge:offerName"), ["research"]);
    assert!(on_offers("http://purl.org/dc/terms/license").contains(&CC_BY.into()));
    assert_eq!(
        objects(
            &graph(&server.get("/catalog.ttl").body, "ttl"),
            "cb:offerName"
        ),
        ["research"]
    );
}

#[test]
fn a_request_with_the_members_that_offers_used_to_have_is_agreed() {
    let ((server, _), consumer) = (provider("", ""), partner());
    let members = json!({"dct:license": {"@id": CC_BY}, "urn:X-catbridge:offerName": "research"});
    let process = consumer.ask(&server, &consumer.dataset(&server, "feed"), members);
    assert_eq!(
        consumer.take(&process, "agreement").json()["agreement"]["permission"],
        json!([{"action": "use"}])
    );
}

#[test]
fn every_kind_of_right_operand_is_agreed_in_the_form_that_edc_holds() {
    let operands = [
        "['z', 'a']",
        "['one']",
        "{ '@id' = 'urn:x:de' }",
        "[{ '@id' = 'urn:x:se' }, { '@id' = 'urn:x:dk' }, 'no']",
        "[3, 1.50]",
        "5",
        "true",
        "2030-01-01T00:00:00Z",
        "'[not json'",
    ];
    let atom = |right: &str| {
        format!("{{ leftOperand = 'event', operator = 'isAnyOf', rightOperand = {right} }}")
    };
    let nested = format!(
        "{{ or = [{}, {{ xone = [{}, {}] }}] }}",
        atom("'z'"),
        atom(operands[0]),
        atom("'a'")
    );
    let offers: String = operands
        .map(atom)
        .iter()
        .chain([&nested])
        .map(|one| offer_with(one))
        .collect();
    assert_eq!(
        pull_everything(&provider("", &offers).0, &partner()),
        operands.len() + 1
    );
}

#[test]
fn a_brokers_crawl_keeps_an_offers_licence_and_name_apart_from_its_terms() {
    let folder = Folder::new();
    let config = project("docs/examples/city.toml");
    let origin = folder.serve(&["--config", config.to_str().unwrap(), "--data", "data"]);
    let broker = broker(&source("city", &origin.url, ""));
    let [theirs, ours] =
        [&origin, &broker].map(|server| edc::read_catalog(&server.catalog("2025-1")).unwrap());
    assert_eq!(ours, theirs);
    assert_eq!(
        objects(
            &graph(&broker.get("/catalog.ttl").body, "ttl"),
            "cb:offerName"
        ),
        ["research"]
    );
}
