//! The SPARQL 1.1 query protocol, and its limits.

use crate::support::*;

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?dataset a dcat:Dataset }";

fn ask(server: &Server, query: &str, accept: &str) -> Reply {
    server
        .request("POST", "/sparql")
        .header("accept", accept)
        .body("application/sparql-query", query)
        .send()
}

#[test]
fn a_query_comes_by_get_by_form_or_directly_and_results_go_in_every_standard_format() {
    let server = Server::city();
    assert_eq!(server.select(COUNT), ["5"]);
    let by_form = server
        .request("POST", "/sparql")
        .body(
            "application/x-www-form-urlencoded",
            parameter("query", COUNT),
        )
        .send();
    assert_eq!(rows(&by_form.json()), ["5"]);
    for (accept, part) in [
        ("text/csv", "n\r\n5\r\n"),
        ("text/tab-separated-values", "?n\n5\n"),
        ("application/sparql-results+xml", ">5</literal>"),
    ] {
        let reply = ask(&server, COUNT, accept);
        assert!(
            reply.header("content-type").starts_with(accept) && reply.text().contains(part),
            "{reply:?}"
        );
    }
    assert_eq!(
        ask(&server, "ASK { ?s dcat:keyword 'noise' }", "*/*").json()["boolean"],
        true
    );
    let describe = "DESCRIBE ?offer { ?offer a odrl:Offer }";
    let graphs = [
        ("text/turtle", "ttl"),
        ("application/rdf+xml", "rdf"),
        ("application/ld+json", "jsonld"),
        ("application/n-triples", "nt"),
    ];
    for (accept, extension) in graphs {
        assert_eq!(
            objects(
                &graph(&ask(&server, describe, accept).body, extension),
                "odrl:action"
            )
            .len(),
            8
        );
    }
    ask(&server, COUNT, "text/turtle").expect(406);
    server
        .request("POST", "/sparql")
        .body("text/plain", COUNT)
        .send()
        .expect(415);
    assert!(
        ask(&server, "SELECT *\n{ ?s ?p }", "*/*")
            .expect(400)
            .text()
            .contains("2:")
    );
}

#[test]
fn each_dataset_is_a_named_graph_and_from_chooses_among_them() {
    let server = Server::of(&numbered(0..3), "", "");
    let [a, b] = [0, 1].map(|n| text(&server.datasets()[n]["@id"]));
    assert_eq!(
        server.select("SELECT (COUNT(DISTINCT ?g) AS ?n) { GRAPH ?g { ?s ?p ?o } }"),
        ["3"]
    );
    assert_eq!(
        server.select(&format!(
            "SELECT ?t FROM <{a}> FROM <{b}> FROM <{a}> {{ ?s dct:title ?t }} ORDER BY ?t"
        )),
        ["0", "1"]
    );
    assert_eq!(
        server.select(&format!(
            "SELECT ?g ?t FROM NAMED <{b}> {{ {{ ?s dct:title ?t }} UNION {{ GRAPH ?g {{ }} }} }}"
        )),
        [&*b]
    );
    let query = parameter(
        "query",
        &format!("SELECT ?t FROM <{a}> {{ ?s dct:title ?t }}"),
    );
    assert_eq!(
        rows(
            &server
                .get(&format!("/sparql?{query}&default-graph-uri={b}"))
                .json()
        ),
        ["1"]
    );
}

#[test]
fn sparql_counts_the_same_datasets_as_dsp_after_writes_and_deletes() {
    let server = Server::of(&numbered(0..3), "", WRITER);
    for step in 0..30 {
        let href = format!("urn:x:{}", step * 5 % 7);
        if step % 3 == 2 {
            server.delete(&href)
        } else {
            server.add(&item(&href, &step.to_string(), &[]))
        };
        let mut titles = server.titles();
        titles.sort();
        assert_eq!(server.select(COUNT), [titles.len().to_string()]);
        assert_eq!(
            server.select("SELECT ?t { ?s dct:title ?t } ORDER BY STR(?t)"),
            titles
        );
    }
}

#[test]
fn the_guards_change_no_answer() {
    let server = Server::city();
    let deep = format!("{}VALUES ?n {{ 7 }}{}", "{ ".repeat(14), " }".repeat(14));
    for (query, expected) in [
        (
            "SELECT (COUNT(DISTINCT *) AS ?n) { { VALUES ?x { 1 } } UNION { SELECT (1 AS ?x) {} } }",
            "1",
        ),
        (
            "SELECT DISTINCT * { { VALUES ?x { 1 } } UNION { VALUES ?x { 1 } } MINUS { VALUES ?y { 1 } } }",
            "1",
        ),
        (
            "SELECT ?x { BIND('(((' AS ?t) BIND(IF(IF(?t IN ('a', '((('), 'x', 'y') IN ('x', 'z'), CONCAT(?t, ')'), '') AS ?x) }",
            "((()",
        ),
        (&format!("SELECT * {{ {deep} }}"), "7"),
    ] {
        assert_eq!(server.select(query), [expected], "{query}");
    }
}

#[test]
fn updates_load_and_service_are_refused() {
    let (server, other) = (Server::city(), Mock::start());
    let url = other.at("/sparql");
    for (query, cause) in [
        ("CLEAR ALL".into(), "read-only"),
        (format!("LOAD <{url}>"), "read-only"),
        (
            format!("SELECT * {{ SERVICE SILENT <{url}> {{ ?s ?p ?o }} }}"),
            "SERVICE is refused",
        ),
        (
            format!("ASK {{ FILTER NOT EXISTS {{ SERVICE <{url}> {{ }} }} }}"),
            "SERVICE is refused",
        ),
    ] {
        assert!(
            ask(&server, &query, "*/*")
                .expect(400)
                .text()
                .contains(cause),
            "{query}"
        );
    }
    server
        .request("POST", "/sparql")
        .body("application/sparql-update", "CLEAR ALL")
        .send()
        .expect(400);
    assert!(
        server
            .select(&format!("SELECT * FROM <{url}> {{ ?s ?p ?o }}"))
            .is_empty()
            && other.seen("/").is_empty()
    );
    assert_eq!(server.select(COUNT), ["5"]);
}

#[test]
fn a_query_that_is_too_slow_or_too_large_ends_with_an_error_status() {
    let hasty = Server::of(&numbered(0..20), "limits.sparql_timeout = '500ms'", "");
    // On a busy machine a short deadline would pass before another limit is reached.
    let patient = Server::of(&numbered(0..20), "limits.sparql_timeout = '60s'", "");
    let repeat =
        |count: usize, part: &dyn Fn(usize) -> String| (0..count).map(part).collect::<String>();
    let count = |pattern: String| format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
    for (query, cause) in [
        (
            count(repeat(6, &|n| format!("?s{n} ?p{n} ?o{n} ."))),
            "took over",
        ),
        (
            count(repeat(12, &|n| {
                format!("VALUES ?v{n} {{ 1 2 3 4 5 6 7 8 9 }}")
            })),
            "took over",
        ),
        (
            count(repeat(20, &|_| {
                "VALUES () { () () () () () () () () () }".into()
            })),
            "took over",
        ),
        (
            count(repeat(38, &|_| "{ {} UNION {} }".into())),
            "the query",
        ),
        (
            format!(
                "SELECT * {{ BIND('xx' AS ?v0) {} }}",
                repeat(40, &|n| format!(
                    "BIND(CONCAT(?v{n}, ?v{n}) AS ?v{})",
                    n + 1
                ))
            ),
            "the query",
        ),
        (
            format!(
                "ASK {{ FILTER({}'x'{}) }}",
                "REPLACE(".repeat(9),
                format!(", '.+', '{}')", "$0".repeat(50)).repeat(9)
            ),
            "string function",
        ),
        (
            format!(
                "ASK {{ FILTER({}1{}) }}",
                "(".repeat(9000),
                ")".repeat(9000)
            ),
            "nests deeper",
        ),
        (
            format!(
                "ASK {{ FILTER({}'a'{}) }}",
                "!REGEX(".repeat(14),
                ", 'a')".repeat(14)
            ),
            "too deeply",
        ),
        (
            format!(
                "ASK {{ FILTER(EXISTS {{ VALUES ?a {{ {} }} }} IN ({})) }}",
                "1 ".repeat(9000),
                ["1"; 2000].join(",")
            ),
            "BIND it first",
        ),
        (
            format!("ASK {{ FILTER({}) }}", ["1"; 20_000].join("+")),
            "terms",
        ),
        (
            count(repeat(200, &|n| format!("?s ?p ?o{n} ."))),
            "patterns",
        ),
    ] {
        let may_time_out = matches!(cause, "took over" | "the query");
        let server = if may_time_out { &hasty } else { &patient };
        let reason = ask(server, &query, "*/*").expect(422).text();
        assert!(reason.contains(cause), "{query:.200}: {reason}");
    }
    assert_eq!(hasty.select(COUNT), ["20"]);
    assert_eq!(patient.select(COUNT), ["20"]);
}

#[test]
fn memory_and_result_size_are_bounded_apart_from_time() {
    let server = Server::of(
        &catalogue([item(
            "urn:x:a",
            "A",
            &[("urn:x:bulk", &"x".repeat(900_000))],
        )]),
        "limits.sparql_timeout = '80s'",
        "",
    );
    let product = "?s <urn:x:bulk> ?bulk . ?a ?b ?c . ?d ?e ?f . ?g ?h ?i";
    for (query, cause) in [
        (format!("SELECT ?bulk {{ {product} }}"), "use LIMIT"),
        (
            format!(
                "SELECT * {{ {product} BIND(STRLANG(?bulk, IF(BOUND(?i) && BOUND(?f) && BOUND(?c), 'en', 'de')) AS ?copy) }} ORDER BY ?a"
            ),
            "of memory",
        ),
        (
            format!("SELECT (GROUP_CONCAT(?bulk) AS ?all) {{ {product} }}"),
            "aggregates",
        ),
    ] {
        let reason = ask(&server, &query, "text/csv").expect(422).text();
        assert!(reason.contains(cause), "{query}: {reason}");
    }
}

#[test]
fn the_queries_in_the_manual_run_and_find_something() {
    let (server, manual) = (
        Server::city(),
        std::fs::read_to_string(project("docs/dcat.md")).unwrap(),
    );
    let queries: Vec<&str> = manual
        .split("```sparql\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap())
        .collect();
    let first_rows: Vec<String> = queries
        .iter()
        .map(|query| server.select(query).remove(0))
        .collect();
    assert_eq!(
        first_rows,
        [
            "traffic 2",
            "Bicycles counted on the ring road 54.3402 10.1187",
            "Bicycles counted on the ring road http://www.w3.org/ns/odrl/2/attribute"
        ]
    );
}
