//! RDFC-1.0 canonical N-Quads.

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, Quad};
use oxrdfio::{RdfFormat, RdfParser};

use crate::support::*;

/// The graph with labels that depend on nothing but its shape, by another implementation than the product's.
fn relabelled(format: RdfFormat, text: &str) -> Dataset {
    let quads: Vec<Quad> = RdfParser::from_format(format)
        .for_slice(text)
        .map(Result::unwrap)
        .collect();
    let mut dataset = Dataset::from_iter(quads);
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

#[track_caller]
fn assert_canonical_form_of(quads: &str, triples: &str) {
    assert!(
        quads.contains("_:c14n0 ") && quads.lines().is_sorted(),
        "{quads}"
    );
    assert_eq!(
        relabelled(RdfFormat::NQuads, quads),
        relabelled(RdfFormat::NTriples, triples)
    );
}

#[test]
fn a_dataset_is_served_as_the_canonical_form_of_its_triples() {
    let server = Server::of(&numbered(0..1), "", "");
    let path = format!("/datasets/{}", server.ids()[0].replace("urn:uuid:", ""));
    let reply = server.get(&format!("{path}.nq")).expect(200);
    assert_eq!(reply.header("content-type"), "application/n-quads");
    assert_canonical_form_of(&reply.text(), &server.get(&format!("{path}.nt")).text());

    let negotiated = server
        .request("GET", &path)
        .header("accept", "application/n-quads");
    assert_eq!(negotiated.send().text(), reply.text());
    let again = server.request("GET", &format!("{path}.nq"));
    again
        .header("if-none-match", reply.header("etag"))
        .send()
        .expect(304);
}

#[test]
fn a_catalogue_converts_to_the_same_bytes_whatever_the_order_of_its_items() {
    let folder = Folder::embedded();
    let convert = |format| {
        folder
            .run(&["convert", "s.json", "--to", format])
            .succeeds()
            .out
    };
    folder.write("s.json", numbered([0, 1, 2]));
    let quads = convert("nquads");
    assert_canonical_form_of(&quads, &convert("ntriples"));
    folder.write("s.json", numbered([2, 0, 1]));
    assert_eq!(convert("nquads"), quads);
}
