//! Starting, stopping, and the limits on clients.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::support::*;

/// Sends `bytes`, and gives all that the server says before it hangs up.
fn raw(server: &Server, bytes: &str) -> String {
    let mut stream = TcpStream::connect(server.address()).unwrap();
    stream
        .set_read_timeout(Some(std::time::Duration::from_secs(90)))
        .unwrap();
    stream.write_all(bytes.as_bytes()).unwrap();
    std::io::read_to_string(stream).unwrap()
}

#[test]
#[ignore = "it needs curl"]
fn start_up_ends_with_a_curl_line_that_works() {
    let server = Server::city();
    let output = Command::new("sh")
        .args(["-c", &server.suggestion])
        .env("no_proxy", "*")
        .output()
        .unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&output.stdout).unwrap(),
        server.catalog("2025-1")
    );
}

#[test]
fn a_restart_gives_the_same_ids_bytes_and_tokens() {
    let folder = Folder::new();
    folder.write("s.json", numbered(0..150));
    let start = || folder.serve(&["s.json", "--base-url", "https://c.test"]);
    let pages = |server: &Server| {
        VERSIONS
            .map(|v| server.post("/catalog/request", &catalog_request(v)))
            .map(|page| (page.link("next").unwrap(), page.body))
    };
    let mut first = start();
    let before = pages(&first);
    assert!(first.stop().success());
    assert!(!folder.path("catbridge-data/journal.sqlite-wal").exists());

    let second = start();
    assert_eq!(pages(&second), before);
    assert_eq!(
        titles(
            &second
                .get(before[0].0.trim_start_matches("https://c.test"))
                .json()
        )[0],
        "100"
    );
    // The id that uuid5 gives for "catbridge:s\nhttp://s.test/0" in the URL namespace.
    assert_eq!(
        second.datasets()[0]["@id"],
        "urn:uuid:36c3464a-660a-548c-a468-d2de8e4110aa"
    );
}

#[test]
fn sigterm_lets_a_request_in_hand_finish() {
    let mut server = Server::city();
    let (mut stream, body) = (
        TcpStream::connect(server.address()).unwrap(),
        catalog_request("2025-1").to_string(),
    );
    let head = format!(
        "POST /catalog/request HTTP/1.1\r\nhost: c\r\nexpect: 100-continue\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n",
        body.len()
    );
    stream.write_all(head.as_bytes()).unwrap();
    stream
        .read_exact(&mut [0; b"HTTP/1.1 100 Continue\r\n\r\n".len()])
        .unwrap();
    server.signal("TERM");
    eventually("it stops listening", || {
        TcpStream::connect(server.address()).is_err()
    });
    stream.write_all(body.as_bytes()).unwrap();
    assert!(
        std::io::read_to_string(stream)
            .unwrap()
            .contains("Harbour air quality")
    );
    assert!(server.stop().success());
}

#[test]
fn a_second_server_on_the_same_data_or_port_is_refused() {
    let folder = Folder::embedded();
    let server = folder.serve(&[project("docs/examples/city.json").to_str().unwrap()]);
    folder
        .run(&["serve"])
        .fails_with(&["another catbridge", "catbridge-data"]);
    Folder::new()
        .run(&["serve", "--listen", server.address()])
        .fails_with(&["cannot listen", "--listen"]);
    assert_eq!(server.datasets().len(), 5);
}

#[test]
fn a_newer_or_damaged_journal_is_refused_by_name_and_left_untouched() {
    let folder = Folder::embedded();
    folder
        .write("s.json", numbered(0..50))
        .serve(&["s.json"])
        .stop();
    let name = "catbridge-data/journal.sqlite";
    let good = std::fs::read(folder.path(name)).unwrap();
    let mut newer = good.clone();
    // The last byte of SQLite's `user_version`.
    newer[63] = 99;
    for (bytes, cause) in [
        (&newer[..], "format 99"),
        (&good[..good.len() / 2], "damaged"),
        (&[7; 5000], "damaged"),
    ] {
        folder
            .write_bytes(name, bytes)
            .run(&["serve", "s.json"])
            .fails_with(&[name, cause]);
        assert!(std::fs::read(folder.path(name)).unwrap() == bytes);
    }
}

#[test]
fn a_face_answers_503_until_the_catalogue_is_whole() {
    let (folder, hub) = (Folder::new(), Mock::start());
    hub.set(
        "/cat",
        Answer::hang_after("HTTP/1.1 200 OK\r\n\r\n{\"items\":["),
    );
    let address = format!("127.0.0.1:{}", free_port());
    let mut child = folder
        .command(&["serve", &hub.at("/cat"), "--listen", &address])
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    eventually("it reads the source", || !hub.seen("/cat").is_empty());
    let [health, ready] = ["healthz", "readyz"].map(|path| {
        Request::new("GET", &format!("http://{address}/{path}"))
            .send()
            .status
    });
    let catalog = Request::new("POST", &format!("http://{address}/catalog/request"))
        .json(&catalog_request("v0.8"))
        .send();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(
        (health, ready, catalog.header("retry-after")),
        (200, 503, "1")
    );
    catalog.catalog_error(503, "v0.8");
}

#[test]
fn https_is_served_when_tls_is_set() {
    let (folder, pair) = (
        Folder::new(),
        rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap(),
    );
    folder
        .write("etc/cert.pem", pair.cert.pem())
        .write("etc/c.toml", "tls = { cert = 'cert.pem', key = 'key.pem' }");
    folder
        .run(&["serve", "--config", "etc/c.toml"])
        .fails_with(&["etc/key.pem"]);
    let server = folder
        .write("etc/key.pem", pair.signing_key.serialize_pem())
        .serve(&["--config", "etc/c.toml"]);
    Request::trusting(
        &pair.cert.pem(),
        &format!("https://{}/.well-known/dspace-version", server.address()),
    )
    .send()
    .expect(200);
    assert!(
        Request::new("GET", &format!("http://{}/healthz", server.address()))
            .try_send()
            .is_err()
    );
}

/// The PEM of a root, an intermediate, a certificate for 127.0.0.1, and that one's key.
fn certificate_chain() -> [String; 4] {
    use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
    let authority = |name: &str| {
        let mut parameters = CertificateParams::default();
        parameters.distinguished_name.push(DnType::CommonName, name);
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        parameters
    };
    let key = || KeyPair::generate().unwrap();
    let root = CertifiedIssuer::self_signed(authority("root"), key()).unwrap();
    let intermediate = CertifiedIssuer::signed_by(authority("intermediate"), key(), &root).unwrap();
    let own_key = key();
    let own = CertificateParams::new(["127.0.0.1".into()])
        .unwrap()
        .signed_by(&own_key, &intermediate)
        .unwrap();
    [
        root.pem(),
        intermediate.pem(),
        own.pem(),
        own_key.serialize_pem(),
    ]
}

const TLS: &str = "tls = { cert = 'cert.pem', key = 'key.pem' }";

#[test]
fn tls_files_work_with_byte_order_marks_in_utf_16_and_with_the_chain_in_any_order() {
    let [root, intermediate, own, key] = certificate_chain();
    let utf_16 = |text: String, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    for (cert, key) in [
        (
            format!("\u{feff}{own}\u{feff}{intermediate}").into_bytes(),
            format!("\u{feff}{key}").into_bytes(),
        ),
        (
            utf_16(
                format!("\u{feff}{own}{intermediate}").replace('\n', "\r\n"),
                u16::to_le_bytes,
            ),
            utf_16(format!("\u{feff}{key}"), u16::to_be_bytes),
        ),
        (
            format!("{root}{intermediate}{own}").into_bytes(),
            key.clone().into_bytes(),
        ),
        (
            [
                b"Z\xfcrich\n",
                format!("{intermediate}{own}{root}").as_bytes(),
            ]
            .concat(),
            key.clone().into_bytes(),
        ),
    ] {
        let folder = Folder::new();
        let server = folder
            .write_bytes("cert.pem", &cert)
            .write_bytes("key.pem", &key)
            .serve_config(TLS);
        Request::trusting(&root, &format!("https://{}/healthz", server.address()))
            .send()
            .expect(200);
    }
}

#[test]
fn a_tls_error_names_the_file_that_is_wrong() {
    let [_, intermediate, own, key] = certificate_chain();
    let block = |label: &str| catbridge_base::pem::encode(b"nonsense", label);
    let folder = Folder::new();
    for (cert, key, complaint) in [
        (
            &intermediate,
            &key,
            "cert.pem for TLS: no certificate in it is for the key in",
        ),
        (
            &block("CERTIFICATE"),
            &key,
            "cert.pem for TLS: certificate 1 in it is not a valid",
        ),
        (&key, &own, "cert.pem for TLS: it holds no certificate"),
        (&own, &own, "key.pem for TLS: it holds no private key"),
        (
            &own,
            &block("ENCRYPTED PRIVATE KEY"),
            "key.pem for TLS: the key is encrypted",
        ),
        (&own, &block("PRIVATE KEY"), "key.pem for TLS"),
    ] {
        folder
            .write("cert.pem", cert)
            .write("key.pem", key)
            .write("c.toml", TLS);
        folder
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&[complaint]);
    }
}

#[test]
fn a_base_url_with_a_path_is_in_every_link_whether_or_not_the_proxy_strips_it() {
    let server = Server::of(
        &numbered(0..101),
        "base_url = 'https://c.test/catalog/'",
        "",
    );
    for path in [
        "/2025-1/catalog/request",
        "/catalog/2025-1/catalog/request",
        "/catalog/request",
        "/catalog/catalog/request",
    ] {
        let page = server
            .request("POST", path)
            .header("host", "evil.test")
            .json(&catalog_request("2025-1"))
            .send()
            .expect(200);
        assert!(
            page.link("next")
                .unwrap()
                .starts_with("https://c.test/catalog/2025-1/catalog/request?")
        );
        assert_eq!(
            page.json()["service"][0]["endpointURL"],
            "https://c.test/catalog/2025-1"
        );
    }
    server
        .get("/catalog/.well-known/dspace-version")
        .expect(200);
}

#[test]
fn a_large_body_is_refused_before_it_is_sent_and_slow_clients_are_dropped() {
    let server = Server::of(&numbered(0..1), "limits.client_timeout = '1s'", "");
    let head = |length| {
        format!(
            "POST /catalog/request HTTP/1.1\r\nhost: c\r\ncontent-type: application/json\r\ncontent-length: {length}\r\n\r\n"
        )
    };
    for (request, status) in [(head(9_000_000), "413"), (head(9) + "{", "408")] {
        let answer = raw(&server, &request);
        assert!(
            answer.starts_with(&format!("HTTP/1.1 {status}")) && answer.contains("CatalogError"),
            "{answer}"
        );
    }
    assert_eq!(raw(&server, "POST /catalog/requ"), "");
}

#[test]
fn a_client_that_stops_reading_gives_up_its_connection() {
    let large = (0..12).map(|n| {
        item(
            &format!("http://s.test/{n}"),
            "A",
            &[("urn:x:a", &"x".repeat(900_000))],
        )
    });
    let server = Server::of(
        &catalogue(large),
        "limits = { client_timeout = '1s', connections = 1 }",
        "",
    );
    let (mut stalled, body) = (
        TcpStream::connect(server.address()).unwrap(),
        catalog_request("2025-1").to_string(),
    );
    write!(stalled, "POST /catalog/request HTTP/1.1\r\nhost: c\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n{body}", body.len()).unwrap();
    server.get("/healthz").expect(200);
    let mut received = Vec::new();
    let _ = stalled.read_to_end(&mut received);
    assert!(received.starts_with(b"HTTP/1.1 200") && !received.ends_with(b"0\r\n\r\n"));
}

#[test]
fn the_query_forms_download_stays_text_in_a_spreadsheet_and_the_api_stays_as_the_standard_says() {
    let server = Server::of(&catalogue([item("urn:x:a", "=1+1", &[])]), "", "");
    server.await_ready();
    let download = |query: &str, extension: &str| {
        let form = server.request("GET", &format!("/sparql?{}", parameter("query", query)));
        let page = form.header("accept", "text/html").send().expect(200).text();
        let link = page
            .split('"')
            .find(|link| link.ends_with(&format!("download={extension}")))
            .unwrap();
        let file = server
            .request("GET", &link.replace("&#38;", "&"))
            .header("accept", "text/html")
            .send()
            .expect(200);
        assert!(file.header("content-disposition").starts_with("attachment"));
        file.text().strip_prefix('\u{feff}').unwrap().to_owned()
    };
    for (value, cell) in [
        ("'+1'", "\"'+1\""),
        ("'-1+1'@en", "\"'-1+1\""),
        ("'@SUM(A1)'", "\"'@SUM(A1)\""),
        (r"'\tx'", "\"'\tx\""),
        (r"'\rx'", "\"'\rx\""),
        ("' =1'", "\"' =1\""),
        ("'＝1'", "\"'＝1\""),
        ("'-1+1'^^xsd:integer", "\"'-1+1\""),
        ("'-INF'^^xsd:double", "\"'-INF\""),
        ("'a\",=1'", "\"a\"\",=1\""),
        ("-5", "-5"),
        ("-1.5", "-1.5"),
        ("UNDEF", ""),
    ] {
        let query = format!("SELECT ?a ?b {{ VALUES (?a ?b) {{ ({value} 1) }} }}");
        assert_eq!(
            download(&query, "csv"),
            format!("\"a\",\"b\"\r\n{cell},1\r\n")
        );
        assert_eq!(
            download(&query, "tsv"),
            format!("\"a\"\t\"b\"\r\n{cell}\t1\r\n")
        );
    }
    assert!(download("CONSTRUCT WHERE { ?s dct:title ?o }", "csv").ends_with(",\"'=1+1\"\r\n"));
    assert_eq!(download("ASK {}", "csv"), "\"answer\"\r\ntrue\r\n");

    let titles = format!(
        "/sparql?{}",
        parameter("query", "SELECT ?t { ?s a dcat:Dataset ; dct:title ?t }")
    );
    assert_eq!(
        server
            .request("GET", &titles)
            .header("accept", "text/csv")
            .send()
            .text(),
        "t\r\n=1+1\r\n"
    );
    server.get(&format!("{titles}&download=xls")).expect(400);
}
