//! Escaping, and what a viewer may not see.

use super::*;

#[test]
fn text_stays_text_and_scripts_are_never_linked() {
    may_log(&["[unsafe-href]", "[unfit-value]"]);
    let script = "javascript:x()";
    let more = [
        ("tags", MARKUP),
        ("hasHomepage", script),
        ("hasLicense", script),
        ("acquireCredential", "ms-msdt:/id"),
        ("dct:publisher", MARKUP),
        ("lastUpdated", MARKUP),
        ("hasLatitude", "1"),
        ("hasLongitude", "2"),
    ];
    let items = [
        item(script, MARKUP, &more),
        item("file:///home/secret", "On disk", &[]),
    ];
    let server = Server::of(&catalogue(items), "", "");
    server.await_ready();
    let dataset = first_hit(&server, "/");
    assert_eq!(markup(&page(&server, &dataset))["name"], MARKUP);
    assert!(!page(&server, &first_hit(&server, "/?q=disk")).contains("/home/secret"));
    let query =
        format!("SELECT * {{ {{ ?s ?p ?o }} UNION {{ BIND(<{script}> AS ?o) }} }} # {MARKUP}");
    let targets = [
        "/".into(),
        format!(
            "/?{}&{}",
            parameter("q", MARKUP),
            parameter("keyword", MARKUP)
        ),
        dataset,
        "/sources".into(),
        format!("/sparql?{}", parameter("query", &query)),
        format!("/sparql?{}", parameter("query", MARKUP)),
    ];
    for target in targets {
        let reply = browse(&server, &target);
        let (html, policy) = (reply.text(), reply.header("content-security-policy"));
        assert!(
            html.contains("&#60;svg onload") && !html.contains("<svg onload"),
            "{target}: {html}"
        );
        for url in between(&html, "href=\"", "\"") {
            assert!(
                url.starts_with("http") || url.starts_with('#'),
                "{target} links to {url}"
            );
        }
        assert!(
            policy.starts_with("default-src 'none';") && !policy.contains("unsafe"),
            "{policy}"
        );
    }
}

#[test]
fn what_a_viewer_may_not_see_is_on_no_page() {
    let folder = Folder::new();
    let hidden = item(
        "http://s.test/h",
        "Hush",
        &[
            ("tags", "hush"),
            ("hasLatitude", "1"),
            ("hasLongitude", "2"),
        ],
    );
    folder
        .write("open.json", numbered([1]))
        .write("hush.json", catalogue([hidden]));
    let sources = "[[source]]\nlocation = 'open.json'\n[[source]]\nlocation = 'hush.json'\naudience = 'members'\n";
    let server = folder.serve_config(&format!("{sources}{MEMBER}[[audience]]\nname = 'members'"));
    server.await_ready();
    let as_member = |target: &str| {
        server
            .request("GET", target)
            .header("accept", BROWSER)
            .header("x-api-key", KEY)
            .send()
            .expect(200)
            .text()
    };
    let dataset = link(&as_member("/"), "Hush");
    let titles = format!(
        "/sparql?{}",
        parameter("query", "SELECT ?t { ?d dct:title ?t }")
    );
    for target in ["/", "/sources", &titles, &dataset] {
        assert!(
            as_member(target).to_lowercase().contains("hush"),
            "{target}"
        );
        let html = browse(&server, target).text();
        assert!(
            !html.to_lowercase().contains("hush") && !html.contains("class=\"plot"),
            "{target}"
        );
    }
    let unknown = browse(&server, "/datasets/00000000-0000-5000-8000-000000000000").expect(404);
    assert_eq!(browse(&server, &dataset).expect(404).text(), unknown.text());
}
