//! The policies of Catena-X, as Tractus-X EDC writes and enforces them.

use super::edc::pull_everything;
use super::fixtures::{offer, partner, provider};
use crate::support::*;

const CX: &str = "https://w3id.org/catenax/2025/9/policy/";
const GOVERNANCE: &str = "DataExchangeGovernanceCredential";

/// A provider under the profile, and a consumer that has these credentials.
fn dataspace(offers: &str, credentials: &[(&str, &str)]) -> (Server, Consumer) {
    let space = Dataspace::new(false);
    let credential = |(kind, version): &(&str, &str)| {
        let changes = json!({"type": ["VerifiableCredential", kind], "credentialSubject": {"contractVersion": version}});
        space.credential(&space.issuer, changes)
    };
    space.present(
        &space.holder,
        &credentials.iter().map(credential).collect::<Vec<_>>(),
        json!({}),
    );
    let (top, dcp) = space.config();
    let (server, _) = provider(
        &format!("profile = 'catena-x'\n{top}"),
        &format!("{dcp}{offers}"),
    );
    (server, Consumer::new(move || space.holder.token(json!({}))))
}

#[test]
fn the_profile_writes_catena_x_terms_bare_with_no_assigner_and_agrees_to_them() {
    let offers = [
        offer("Membership", "eq", "active"),
        offer("cx-policy:UsagePurpose", "isAnyOf", "cx.core:1"),
    ]
    .concat();
    let (server, consumer) = dataspace(&offers, &[(MEMBERSHIP, "")]);
    let catalog = consumer.catalog(&server);
    validate_if_shared(&catalog, "2025-1", "catalog/catalog");
    assert_eq!(catalog["@context"], json!([CONTEXT, CATENA_X]));
    let offer = &catalog["dataset"][0]["hasPolicy"][0];
    assert_eq!(
        Vec::from_iter(offer.as_object().unwrap().keys()),
        ["@id", "@type", "permission"]
    );
    assert_eq!(
        offer["permission"][0]["constraint"][0]["leftOperand"],
        "Membership"
    );
    assert_eq!(pull_everything(&server, &consumer), 2);

    // This request copies the bare term, and not the context that defines it.
    let process = consumer.ask(&server, &catalog["dataset"][0], json!({}));
    assert!(
        consumer
            .take(&process, "agreement")
            .body
            .contains(&format!("{CX}Membership"))
    );
}

#[test]
fn membership_the_framework_agreement_and_the_end_date_are_enforced() {
    let offers = [
        ("Membership", "active"),
        ("FrameworkAgreement", "DataExchangeGovernance:1.0"),
        ("FrameworkAgreement", "dataExchangeGovernance"),
        ("DataUsageEndDate", "2999-01-01T00:00:00Z"),
        ("DataUsageEndDate", "2020-01-01T00:00:00Z"),
    ];
    let offers = offers
        .map(|(left, right)| offer(left, "eq", right))
        .concat();
    for (credentials, expected) in [
        (
            &[(MEMBERSHIP, ""), (GOVERNANCE, "1.0")][..],
            [true, true, true, true, false],
        ),
        (&[(GOVERNANCE, "0.9")], [false, false, true, true, false]),
        (&[(MEMBERSHIP, "1.0")], [true, false, false, true, false]),
    ] {
        let (server, consumer) = dataspace(&offers, credentials);
        let catalog = consumer.catalog(&server);
        let dataset = &catalog["dataset"][0];
        let is_agreed = |offer: &Value| {
            consumer.is_agreed(&consumer.ask_as_edc(&server, &catalog, dataset, offer).0)
        };
        assert_eq!(
            list(&dataset["hasPolicy"])
                .iter()
                .map(is_agreed)
                .collect::<Vec<_>>(),
            expected,
            "{credentials:?}"
        );
    }
}

#[test]
fn with_no_profile_a_request_may_use_the_catena_x_context_or_one_of_the_operators() {
    let folder = Folder::new();
    folder.write(
        "own.jsonld",
        json!({"@context": {"Tier": "https://policy.test/Tier"}}),
    );
    let top = format!(
        "contexts.'https://policy.test/context' = '{}'",
        folder.path("own.jsonld").display()
    );
    let offers = [
        offer("https://policy.test/Tier", "eq", "gold"),
        offer(&format!("{CX}UsagePurpose"), "eq", "a"),
    ];
    let ((server, _), consumer) = (provider(&top, &offers.concat()), partner());
    assert_eq!(pull_everything(&server, &consumer), 2);

    let mut request = consumer.contract_request(&consumer.dataset(&server, "feed"), json!({}));
    request["@context"] = json!([CONTEXT, "https://policy.test/context"]);
    request["offer"]["permission"][0]["constraint"][0]["leftOperand"] = "Tier".into();
    let agreement = consumer
        .take(&consumer.open(&server, NEGOTIATIONS, request), "agreement")
        .json();
    assert_eq!(
        agreement["agreement"]["permission"][0]["constraint"][0]["leftOperand"],
        "https://policy.test/Tier"
    );
}

#[test]
fn the_start_says_what_is_not_enforced_and_what_edc_cannot_take_up() {
    may_log(&["EDC cannot take up the offer"]);
    let limit =
        "{ leftOperand = 'count', operator = 'lt', rightOperand = 5, unit = 'urn:x:calls' }";
    let awkward = format!(
        "[[offer]]\nname = 'x'\npermission = [{{ action = 'use', constraint = [{{ andSequence = [{limit}] }}] }}]\n"
    );
    let offers = [
        offer("Membership", "eq", "active"),
        offer("UsagePurpose", "eq", "a"),
        awkward,
    ]
    .concat();
    let log = dataspace(&offers, &[]).0.log();
    let lines = |words: &str| {
        log.lines()
            .filter(|line| line.contains(words))
            .collect::<Vec<_>>()
    };
    let [sequence, unit] = lines("EDC cannot take up the offer \"x\"")[..] else {
        panic!("{log}")
    };
    assert!(sequence.contains("`andSequence`") && unit.contains("`unit`") && unit.contains("WARN"));
    let [purpose, count] = lines("recorded but not enforced")[..] else {
        panic!("{log}")
    };
    assert!(
        purpose.ends_with("/UsagePurpose") && count.ends_with(": count") && count.contains("line")
    );
}
