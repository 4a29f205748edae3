//! Behind a reverse proxy.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::contracts::fixtures::{READINGS, partner, provider};
use crate::support::*;

const THREE_ROWS: &str =
    "HTTP/1.1 200 OK\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n6\r\n1\n2\n3\n\r\n";

/// A request in HTTP/1.0, whose answer ends when its connection does.
fn send_1_0(server: &Server, head: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.address()).unwrap();
    stream
        .write_all(
            head.replacen('\n', " HTTP/1.0\n", 1)
                .replace('\n', "\r\n")
                .as_bytes(),
        )
        .unwrap();
    stream.write_all(b"\r\n").unwrap();
    stream
}

#[test]
fn a_body_that_is_cut_resets_an_http_1_0_connection_and_a_whole_one_closes_it() {
    let ((server, sensor), consumer) = (provider("", ""), partner());
    let (_, address) = consumer.start(&server, &consumer.agree(&server, "feed"));
    let head = format!(
        "GET {}\nauthorization: {}\n",
        address.endpoint.replace(&server.url, ""),
        address.token
    );
    let pull = || std::io::read_to_string(send_1_0(&server, &head));
    sensor.set("/feed", Answer::raw(&format!("{THREE_ROWS}0\r\n\r\n")));
    assert!(pull().unwrap().ends_with("\r\n\r\n1\n2\n3\n"));
    sensor.set("/feed", Answer::raw(THREE_ROWS));
    assert_eq!(
        pull().unwrap_err().kind(),
        std::io::ErrorKind::ConnectionReset
    );
}

/// The packaged config, with no TLS and at the given addresses.
fn packaged(server: &Server) -> Nginx {
    let config = std::fs::read_to_string(project("packaging/nginx.conf")).unwrap();
    let plain: Vec<&str> = config
        .lines()
        .filter(|line| !line.contains("ssl_certificate"))
        .collect();
    Nginx::start(|address| {
        plain
            .join("\n")
            .replace("127.0.0.1:8080", server.address())
            .replace("443 ssl", address)
    })
}

#[test]
#[ignore = "it needs nginx"]
fn a_pull_that_is_cut_never_looks_whole_through_nginx() {
    for start in [|server: &Server| Nginx::passing("/", &server.url), packaged] {
        let ((server, sensor), consumer) = (provider("", ""), partner());
        let nginx = start(&server);
        let agreement = consumer.agree(&server, "feed");
        let new_pull = || {
            let (process, address) = consumer.start(&server, &agreement);
            let path = address.endpoint.replace(&server.url, "");
            (
                process,
                nginx
                    .request("GET", &path)
                    .header("authorization", &address.token),
            )
        };
        assert_eq!(new_pull().1.send().expect(200).text(), READINGS);

        sensor.set("/feed", Answer::raw(THREE_ROWS));
        assert!(
            !new_pull()
                .1
                .try_send()
                .is_ok_and(|reply| reply.status == 200),
            "the source died"
        );

        sensor.set("/feed", Answer::hang_after(THREE_ROWS));
        let cuts: [&dyn Fn(&Process); 2] = [
            &|process| drop(consumer.send(&server, process, "termination")),
            &|_| server.signal("KILL"),
        ];
        for cut in cuts {
            let (process, pull) = new_pull();
            let mut body = pull.stream();
            body.read_exact(&mut [0; 6]).unwrap();
            cut(&process);
            assert!(body.read_to_end(&mut Vec::new()).is_err());
        }
    }
}

#[test]
#[ignore = "it needs nginx"]
fn a_streamed_catalogue_that_is_cut_never_looks_whole_through_nginx() {
    let long = "words ".repeat(20_000);
    let server = Server::of(
        &catalogue((0..300).map(|n| item(&format!("urn:x:{n}"), &long, &[]))),
        "",
        "",
    );
    // Else nginx would have taken all of it to a file before the server is killed.
    let location = format!(
        "location / {{ proxy_pass {}; proxy_max_temp_file_size 0; }}",
        server.url
    );
    let nginx = Nginx::start(|address| format!("server {{ listen {address}; {location} }}"));
    assert_eq!(
        hrefs(&nginx.request("GET", "/cat").send().json()).len(),
        300
    );
    let mut body = nginx.request("GET", "/cat").stream();
    body.read_exact(&mut [0; 6]).unwrap();
    server.signal("KILL");
    assert!(body.read_to_end(&mut Vec::new()).is_err());
}

#[test]
#[ignore = "it needs nginx"]
fn the_packaged_config_keeps_a_browsers_subscription_while_the_server_is_down() {
    let mut server = Server::of(&numbered(0..1), "", WRITER);
    let nginx = packaged(&server);
    let mut events = Events::open(nginx.request("GET", "/cat/events"));
    server.add(&item("urn:x:new", "New", &[])).expect(201);
    assert_eq!(events.change().0, "urn:x:new");
    server.stop();
    let reply = nginx.request("GET", "/cat/events").send().expect(200);
    assert_eq!(
        (reply.header("content-type"), &*reply.text()),
        ("text/event-stream", "retry: 2000\n\n")
    );
}

/// What tells the home page, the catalogue, a dataset's page and its DSP document from one another.
fn check_routes(get: impl Fn(&str) -> Reply) {
    let id = text(&get("/rest/dataset/index.json").json()[0]["id"]).replace("urn:uuid:", "");
    assert!(
        get("/")
            .expect(200)
            .header("content-type")
            .starts_with("text/html")
    );
    assert_eq!(hrefs(&get("/cat").expect(200).json()).len(), 1);
    assert_eq!(hrefs(&get("/cat/").expect(200).json()).len(), 1);
    assert!(
        get(&format!("/datasets/{id}"))
            .expect(200)
            .header("content-type")
            .starts_with("text/turtle")
    );
    assert_eq!(
        get(&format!("/catalog/datasets/urn:uuid:{id}"))
            .expect(200)
            .json()["@type"],
        "Dataset"
    );
}

#[test]
fn the_base_path_catalog_needs_no_word_on_the_proxy() {
    let server = Server::of(
        &numbered(0..1),
        "base_url = 'http://proxy.test/catalog'",
        "",
    );
    for prefix in ["", "/catalog"] {
        check_routes(|route| server.get(&format!("{prefix}{route}")));
    }
    let urn = &server.ids()[0];
    let get = |id: &str, accept| {
        server
            .request("GET", &format!("/catalog/datasets/{id}"))
            .header("accept", accept)
            .send()
    };
    assert!(
        get(urn, "text/html")
            .expect(200)
            .header("content-type")
            .starts_with("text/html")
    );
    assert_eq!(
        get(&urn.replace("urn:uuid:", ""), "application/json")
            .expect(200)
            .json()["@type"],
        "Dataset"
    );
}

#[test]
fn a_base_path_that_is_also_a_route_is_served_once_the_proxys_way_is_known() {
    for path in ["/datasets", "/cat", "/2025-1", "/rest/api"] {
        let folder = Folder::new();
        let config =
            format!("base_url = 'http://proxy.test{path}'\nsource = [{{ location = 's.json' }}]\n");
        folder
            .write("s.json", numbered(0..1))
            .write("c.toml", &config);
        folder
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&[path, "proxy.strips_path"]);
        for (strips, prefix) in [(true, ""), (false, path)] {
            let server = folder.serve_config(&format!("{config}proxy.strips_path = {strips}"));
            check_routes(|route| server.get(&format!("{prefix}{route}")));
            server.get("/healthz").expect(200);
        }
    }
}

#[test]
#[ignore = "it needs nginx"]
fn a_base_path_works_through_nginx_whether_it_is_stripped_or_passed_on() {
    for (strips, end) in [(true, "/"), (false, "")] {
        let top = format!("base_url = 'http://proxy.test/catalog'\nproxy.strips_path = {strips}");
        let server = Server::of(&numbered(0..1), &top, "");
        let nginx = Nginx::passing("/catalog/", &format!("{}{end}", server.url));
        check_routes(|route| nginx.request("GET", &format!("/catalog{route}")).send());
    }
}

#[test]
fn every_line_of_a_header_that_is_a_list_is_read() {
    let server = Server::of(&numbered(0..1), "", "");
    let page = format!("/datasets/{}", server.ids()[0].replace("urn:uuid:", ""));
    let reply = server
        .request("GET", &page)
        .header("accept", "image/png")
        .header("accept", "application/rdf+xml")
        .send();
    assert!(
        reply
            .expect(200)
            .header("content-type")
            .starts_with("application/rdf+xml")
    );
    let etag = server.get("/cat").header("etag").to_owned();
    server
        .request("GET", "/cat")
        .header("if-none-match", "\"other\"")
        .header("if-none-match", &etag)
        .send()
        .expect(304);
}
