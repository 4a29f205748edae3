//! The example configs of Catena-X and the Mobility Data Space, with their URLs turned to mocks.

use super::services::{Client, DAPS_SCOPE, Daps, Div, guarded_connector, guarded_source};
use super::tokens::seen;
use crate::contracts::edc::{examples, pull_everything};
use crate::support::*;

const CATENA_X_DID: &str = "did:web:wallet.example.org:BPNL000000000001";
const CATENA_X_TYPES: [&str; 3] = [
    "BpnCredential",
    "DataExchangeGovernanceCredential",
    MEMBERSHIP,
];
const MDS_ID: &str = "MDSL1234XX.C1234XX";
const TITLE: &str = "Harbour air quality";

/// Serves an example with `edits` made to it, and `city.json` with its sensors on a mock.
fn serve_example(folder: Folder, name: &str, edits: &[(&str, &str)], more: &str) -> Server {
    let read = |folder: &Folder, name: &str| std::fs::read_to_string(folder.path(name)).unwrap();
    let sensors = Mock::start();
    folder.write("city.json", read(&examples(&sensors), "city.json"));
    let local = [
        ("../../catbridge-data", "data"),
        (
            "base_url = \"https://catalog.example.org\"",
            "outbound.allow = ['127.0.0.1']",
        ),
    ];
    let mut config = std::fs::read_to_string(project(&format!("docs/examples/{name}"))).unwrap();
    for (old, new) in local.iter().chain(edits) {
        assert!(config.contains(old), "{old} is not in {name}");
        config = config.replace(old, new);
    }
    folder.write("catbridge.toml", format!("{config}{more}"));
    let mut command = folder.command(&["serve", "--config", "catbridge.toml"]);
    command.env("WALLET_SECRET", "div-secret");
    let server = Server::start(command).owning(folder);
    server.await_ready();
    server
}

/// Goes from the catalogue to the data for every offer, and gives one agreement.
fn pull(server: &Server, consumer: &Consumer) -> Value {
    let catalog = consumer
        .request(server, "POST", "catalog/request")
        .json(&catalog_request("2025-1"))
        .send();
    let offered = datasets(&catalog.expect(200).json());
    assert!(
        offered.iter().any(|dataset| dataset["@id"] == "guarded"),
        "the upstream is crawled: {}",
        server.log()
    );
    assert_eq!(pull_everything(server, consumer), 4);
    consumer.agree(server, TITLE)
}

/// Makes the sensors' names their titles, so that a dataset can be found by one.
const TITLES: &str = "[[rule]]\nrel = 'urn:X-example:rels:name'\nproperty = 'dct:title'\n";

fn serve_catena_x(space: &Dataspace, div: &Div, dcp_keys: &str, more: &str) -> Server {
    let credential = |kind: &str| {
        let subject = json!({"holderIdentifier": "BPNL000000000002", "contractVersion": "1.0"});
        space.credential(
            &space.issuer,
            json!({"type": ["VerifiableCredential", kind], "credentialSubject": subject}),
        )
    };
    space.present(
        &space.holder,
        &CATENA_X_TYPES.map(credential),
        json!({"aud": CATENA_X_DID}),
    );
    let dcp = format!("[dcp]\ninsecure_http = true\n{dcp_keys}");
    let edits = [
        ("https://login.example.org", &*div.login.url),
        ("https://wallet.example.org", &div.wallet.url),
        ("did:web:issuer.example.org", &space.issuer.did),
        ("[dcp]", &dcp),
    ];
    serve_example(Folder::new(), "catena-x.toml", &edits, more)
}

#[test]
fn the_catena_x_example_serves_a_member_and_crawls_another_through_a_div_wallet() {
    may_log(&["[offset-ignored]"]);
    let (space, div) = (
        Dataspace::new(false),
        Div::start("example-city", CATENA_X_DID),
    );
    let upstream = guarded_connector("did:web:up.test", |header| {
        edc_admits("did:web:up.test", header)
    });
    let crawled = guarded_source(&upstream, "kind = 'dcp', audience = 'did:web:up.test'");
    let server = serve_catena_x(&space, &div, "", &format!("{TITLES}{crawled}"));
    let holder = space.holder.clone();
    let consumer = Consumer::new(move || holder.token(json!({"aud": CATENA_X_DID})));
    assert_eq!(pull(&server, &consumer)["assigner"], CATENA_X_DID);

    let scopes = CATENA_X_TYPES.map(|kind| format!("org.eclipse.tractusx.vc.type:{kind}:read"));
    assert_eq!(
        space.mock.seen("/holder/presentations/query")[0].json()["scope"],
        json!(scopes)
    );
    for callback in consumer.mock.seen("/") {
        let header = callback.header("authorization");
        assert!(
            edc_admits(&space.holder.did, header) && header.contains(&scopes.join(" ")),
            "{header}"
        );
    }
    let stated = list(&server.get("/.well-known/dspace-trust").json()["credentialsSupported"]);
    assert_eq!(
        stated
            .iter()
            .map(|one| text(&one["types"][1]))
            .collect::<Vec<_>>(),
        CATENA_X_TYPES
    );
    server
        .post("/2025-1/catalog/request", &catalog_request("2025-1"))
        .expect(401);
}

#[test]
fn keys_override_the_catena_x_profile() {
    let (space, div) = (
        Dataspace::new(false),
        Div::start("example-city", CATENA_X_DID),
    );
    let server = serve_catena_x(
        &space,
        &div,
        "scope_alias = 'org.eclipse.edc.vc.type'\ncredentials = []\n",
        "",
    );
    assert_eq!(
        seen(&server, &space.holder.token(json!({"aud": CATENA_X_DID}))),
        Ok(5)
    );
    let asked = space.mock.seen("/holder/presentations/query")[0].json()["scope"].clone();
    assert_eq!(
        asked,
        json!([format!("org.eclipse.edc.vc.type:{MEMBERSHIP}:read")])
    );
}

fn serve_mds(client: &Client, daps: &Daps, edits: &[(&str, &str)], more: &str) -> Server {
    let folder = Folder::new();
    folder
        .write("daps-key.pem", &client.key_pem)
        .write("daps-certificate.pem", &client.certificate_pem);
    serve_example(
        folder,
        "mds.toml",
        &[edits, &[("https://daps.example.org", &daps.mock.url)]].concat(),
        more,
    )
}

#[test]
fn the_mds_example_calls_back_any_member_and_crawls_another_with_our_bare_daps_token() {
    may_log(&["[offset-ignored]"]);
    let client = Client::new(MDS_ID);
    let daps = Daps::start(&client);
    let verifier = daps.clone();
    let upstream = guarded_connector("MDSL0.C0", move |header| verifier.bearer(header).is_some());
    let token_url = daps.mock.at("/realms/DAPS/protocol/openid-connect/token");
    let credentials = format!(
        "kind = 'oauth2', token_url = '{token_url}', client_id = '{MDS_ID}', key = 'daps-key.pem', certificate = 'daps-certificate.pem'"
    );
    let key = "[[key]]\nname = 'local'\nsecret = 'urn:key:local'\naudiences = ['members']\n";
    let server = serve_mds(
        &client,
        &daps,
        &[],
        &format!("{TITLES}{key}{}", guarded_source(&upstream, &credentials)),
    );
    for id in ["MDSL1.C1", "MDSL2.C2"] {
        let token = daps.token(id, json!({}));
        let consumer = Consumer::new(move || token.clone());
        let agreement = pull(&server, &consumer);
        assert_eq!(
            [&agreement["assigner"], &agreement["assignee"]],
            [MDS_ID, id]
        );
        for callback in consumer.mock.seen("/") {
            assert_eq!(
                daps.bearer(callback.header("authorization")).as_deref(),
                Some(MDS_ID)
            );
        }
    }
    assert!(
        seen(&server, &daps.token("MDSL1.C1", json!({"aud": MDS_ID})))
            .unwrap_err()
            .contains("aud")
    );

    let outsider = Consumer::with_key("urn:key:local");
    let process = outsider.ask(&server, &outsider.dataset(&server, TITLE), json!({}));
    let callback = outsider.take(&process, "agreement");
    let token = callback
        .header("authorization")
        .strip_prefix("Bearer ")
        .unwrap();
    assert_eq!(
        daps.bearer(token),
        None,
        "only the DAPS's own callers get its token"
    );
}

#[test]
fn keys_override_the_mds_profile() {
    let client = Client::new(MDS_ID);
    let daps = Daps::start(&client);
    let edits = [
        ("[[issuer]]", "[[issuer]]\naud = 'ours'\nid_claim = 'sub'"),
        (
            "[issuer.credentials]",
            "[issuer.credentials]\nbearer = true",
        ),
        (
            "aud = \"idsc:IDS_CONNECTORS_ALL\"",
            &format!("scope = '{DAPS_SCOPE}'"),
        ),
    ];
    let server = serve_mds(&client, &daps, &edits, TITLES);
    assert!(
        seen(&server, &daps.token("MDSL1.C1", json!({})))
            .unwrap_err()
            .contains("its aud is not ours")
    );
    let token = daps.token("MDSL1.C1", json!({"aud": "ours"}));
    let consumer = Consumer::new(move || token.clone());
    let callback = consumer.take(
        &consumer.ask(&server, &consumer.dataset(&server, TITLE), json!({})),
        "agreement",
    );
    assert_eq!(callback.json()["agreement"]["assignee"], "an-internal-id");
    assert!(
        daps.bearer(
            callback
                .header("authorization")
                .strip_prefix("Bearer ")
                .unwrap()
        )
        .is_some()
    );
}
