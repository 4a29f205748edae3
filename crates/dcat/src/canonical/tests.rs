use catbridge_model::policy::{Offer, Rule};
use catbridge_model::vocab::{dcat, dct};
use catbridge_model::{DatasetId, Description, Statement};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::limits::{MAX_DEPTH, MAX_PERMUTED, MAX_STEPS_PER_NODE};
use super::*;
use crate::testing::{normalize_with_sophia, site};

/// N-Triples from triples between commas, in which `:a` is short for `<http://example.com/#a>`.
fn ntriples(short: &str) -> String {
    let expand = |term: &str| match term.strip_prefix(':') {
        Some(name) => format!("<http://example.com/#{name}> "),
        None => format!("{term} "),
    };
    let line = |triple: &str| triple.split_whitespace().map(expand).collect::<String>() + ".\n";
    short.split(',').map(line).collect()
}

fn canonical(short: &str) -> Result<String, CanonicalizeError> {
    canonicalize(&ntriples(short), Limits::DATASET).map(|nquads| nquads.to_string())
}

fn constraint(value: impl ToString) -> Value {
    json!({"leftOperand": "purpose", "operator": "eq", "rightOperand": value.to_string()})
}

fn offer(permissions: Vec<Value>) -> Offer {
    let rules: Vec<Rule> = serde_json::from_value(permissions.into()).unwrap();
    Offer::new(None, rules, Vec::new(), Vec::new()).unwrap()
}

/// A permission whose constraints and duty are the same in every dataset.
fn usual_permission() -> Value {
    json!({
        "action": "use",
        "constraint": [{"and": [constraint("a"), {"or": [constraint("b"), constraint("c")]}]}],
        "duty": [{"action": "attribute"}],
    })
}

fn described(number: usize, places: usize, offer: &Offer) -> Dataset {
    let key = number.to_string();
    let mut description = Description::new(DatasetId::new("s", &key), None);
    for (property, text) in [
        (dct::TITLE, key.as_str()),
        (dct::PUBLISHER, "The city"),
        (dct::LICENSE, "CC-BY-4.0"),
        (dct::TEMPORAL, "2020/2021"),
        (dct::FORMAT, "text/csv"),
        (dcat::KEYWORD, "air"),
        (dcat::CONTACT_POINT, "data@city.test"),
    ] {
        description.state(Statement::new(property, text));
    }
    for _ in 0..places {
        description.state(Statement::new(dct::SPATIAL, "POINT(1 2)"));
    }
    description.distribute_by_media_type(None);
    description.finish(key.clone(), &key, &[offer]).dataset
}

fn catalog<'a>(
    datasets: impl IntoIterator<Item = &'a Dataset>,
) -> Result<String, CanonicalizeError> {
    let site = site();
    let mut catalog = Catalog::new(&site);
    for dataset in datasets {
        catalog.add(dataset, None)?;
    }
    Ok(catalog.finish()?.to_string())
}

fn feed(datasets: &[Dataset]) -> String {
    let site = site();
    let mut text = String::new();
    let mut feed = Feed::start(Syntax::NTriples, &site, &mut text);
    feed.catalog(datasets.iter().map(|dataset| dataset.id), &mut text);
    for dataset in datasets {
        feed.dataset(dataset, None, &mut text);
    }
    feed.finish(&mut text);
    text
}

/// The two examples in https://www.w3.org/TR/rdf-canon/#canon-algo-examples.
#[test]
fn the_examples_of_the_standard_get_its_labels() {
    let unique_hashes = ":p :q _:e0, :p :r _:e1, _:e0 :s :u, _:e1 :t :u";
    let expected = ":p :q _:c14n0, :p :r _:c14n1, _:c14n0 :s :u, _:c14n1 :t :u";
    assert_eq!(canonical(unique_hashes), Ok(ntriples(expected)));

    let shared_hashes = ":p :q _:e0, :p :q _:e1, _:e0 :p _:e2, _:e1 :p _:e3, _:e2 :r _:e3";
    let expected = ":p :q _:c14n2, :p :q _:c14n3, _:c14n0 :r _:c14n1, \
                    _:c14n2 :p _:c14n1, _:c14n3 :p _:c14n0";
    assert_eq!(canonical(shared_hashes), Ok(ntriples(expected)));
}

#[test]
fn terms_are_respelt_and_repeats_dropped() {
    let given = r#":s :p "\u0041\u007f\u0009", :s :p "a"@EN, :s :p "a", :s :p "a"@en"#;
    let expected = r#":s :p "A\u007F\t", :s :p "a", :s :p "a"@en"#;
    assert_eq!(canonical(given), Ok(ntriples(expected)));
}

#[test]
fn a_dataset_has_the_triples_of_its_own_document() {
    let site = site();
    let one = described(0, 1, &offer(vec![usual_permission()]));
    let then = "2026-01-01T00:00:00Z".parse().unwrap();
    let times = Some(Times {
        created: then,
        changed: then,
    });
    let mut text = String::new();
    Feed::start(Syntax::NTriples, &site, &mut text).dataset(&one, times, &mut text);
    assert_eq!(
        dataset(&one, times, &site).unwrap().to_string(),
        normalize_with_sophia(&text)
    );
}

#[test]
fn a_catalogue_is_canonical_as_a_whole_in_any_order() {
    let offer = offer(vec![usual_permission()]);
    let datasets: Vec<Dataset> = (0..12).map(|n| described(n, n % 3, &offer)).collect();
    let expected = normalize_with_sophia(&feed(&datasets));
    assert_eq!(catalog(&datasets).unwrap(), expected);
    assert_eq!(catalog(datasets.iter().rev()).unwrap(), expected);
    assert_eq!(catalog([]).unwrap(), normalize_with_sophia(&feed(&[])));
}

#[test]
fn hundreds_of_identical_places_rules_and_constraints_are_labelled() {
    let mut permissions = vec![usual_permission(); 100];
    permissions.push(json!({"action": "use", "constraint": vec![constraint("same"); 100]}));
    let partners: Vec<Value> = (0..100).map(constraint).collect();
    permissions.push(json!({"action": "use", "constraint": [{"or": partners}]}));
    let offer = offer(permissions);
    let datasets = [described(0, 200, &offer), described(1, 200, &offer)];
    assert_eq!(
        catalog(&datasets).unwrap(),
        normalize_with_sophia(&feed(&datasets))
    );
}

/// Datasets share no blank node, so quads and steps grow in proportion to their number.
#[test]
fn a_hundred_thousand_usual_datasets_are_well_within_the_limits() {
    let offer = offer(vec![usual_permission()]);
    let datasets: Vec<Dataset> = (0..100).map(|n| described(n, 1, &offer)).collect();
    let mut graph = InternedGraph::new(Limits::CATALOG);
    graph.add(&feed(&datasets)).unwrap();
    let (terms, triples) = graph.finish();
    let steps = work::check(&terms, &triples, u64::MAX).unwrap();
    assert!(
        steps > 0 && steps * 1000 < Limits::CATALOG.steps / 10,
        "{steps}"
    );
    assert!(triples.len() * 1000 < Limits::CATALOG.quads / 2);
}

/// Two equal trees of blank nodes, so that no node has a unique hash.
fn twin_trees(width: usize, depth: usize) -> String {
    let mut triples = Vec::new();
    let mut level = vec!["_:a".to_owned(), "_:b".to_owned()];
    for _ in 0..depth {
        for parent in std::mem::take(&mut level) {
            for _ in 0..width {
                let child = format!("_:n{}", triples.len());
                triples.push(format!("{parent} :p {child}"));
                level.push(child);
            }
        }
    }
    triples.join(",")
}

#[test]
fn poison_graphs_are_refused() {
    let too_many_steps = Err(CanonicalizeError::TooManySteps(MAX_STEPS_PER_NODE));
    // No list is longer than sophia's default limit in these two, but the lists nest.
    assert_eq!(canonical(&twin_trees(5, 4)), too_many_steps);
    let pairs = (0..7).flat_map(|a| (0..7).map(move |b| (a, b)));
    let clique: Vec<String> = pairs
        .filter(|(a, b)| a != b)
        .map(|(a, b)| format!("_:e{a} :p _:e{b}"))
        .collect();
    assert_eq!(canonical(&clique.join(",")), too_many_steps);

    assert_eq!(
        canonical(&twin_trees(MAX_PERMUTED + 2, 1)),
        Err(CanonicalizeError::TooManyPermutations(MAX_PERMUTED))
    );
    assert_eq!(
        canonical(&twin_trees(1, 2 * MAX_DEPTH + 2)),
        Err(CanonicalizeError::TooDeep(MAX_DEPTH))
    );
}

#[test]
fn a_poison_policy_is_refused_in_a_dataset_and_in_its_catalogue() {
    let nested = (0..4).fold(constraint("x"), |inner, _| json!({"or": vec![inner; 5]}));
    let poisoned = described(
        0,
        0,
        &offer(vec![
            json!({"action": "use", "constraint": [nested, nested]}),
        ]),
    );
    let expected = CanonicalizeError::TooManySteps(MAX_STEPS_PER_NODE);
    assert_eq!(dataset(&poisoned, None, &site()).unwrap_err(), expected);
    assert_eq!(catalog([&poisoned]), Err(expected));
}

#[test]
fn the_deepest_recursion_fits_on_a_default_stack() {
    // Each link has its own predicate, so the recursion starts from one node of each chain.
    let chain =
        |name: char| (1..MAX_DEPTH).map(move |n| format!("_:{name}{} :p{n} _:{name}{n}", n - 1));
    let triples: Vec<String> = chain('a').chain(chain('b')).collect();
    assert_eq!(
        canonical(&triples.join(",")).unwrap().lines().count(),
        triples.len()
    );
}

#[test]
fn quads_and_steps_are_limited_for_the_whole_graph() {
    let text = ntriples(&twin_trees(3, 1));
    let within = |quads, steps| canonicalize(&text, Limits { quads, steps }).map(drop);
    assert_eq!(within(6, 1000), Ok(()));
    assert_eq!(within(5, 1000), Err(CanonicalizeError::TooManyQuads(5)));
    assert_eq!(within(6, 30), Err(CanonicalizeError::TooManySteps(30)));
}

/// A forest: each blank node hangs from an earlier one or from an IRI, and may have a literal.
fn forest() -> impl Strategy<Value = Vec<String>> {
    let node = (0..12_usize, 0..2_u8, prop::option::of(0..2_u8));
    prop::collection::vec(node, 1..12).prop_map(|nodes| {
        let mut triples = Vec::new();
        for (n, (parent, predicate, literal)) in nodes.into_iter().enumerate() {
            let parent = if parent < n {
                format!("_:{parent}x")
            } else {
                ":root".into()
            };
            triples.push(format!("{parent} :p{predicate} _:{n}x"));
            triples.extend(literal.map(|value| format!("_:{n}x :value \"{value}\"")));
        }
        triples
    })
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(128))]
    #[test]
    fn labels_and_order_make_no_difference(
        (triples, shuffled) in forest().prop_flat_map(|t| (Just(t.clone()), Just(t).prop_shuffle())),
        labels in Just(Vec::from_iter(0..12)).prop_shuffle(),
    ) {
        let mut relabelled = shuffled.join(",");
        for (old, new) in labels.iter().enumerate() {
            relabelled = relabelled.replace(&format!("_:{old}x"), &format!("_:y{new}"));
        }
        let expected = normalize_with_sophia(&ntriples(&triples.join(",")));
        assert_eq!(canonical(&relabelled).unwrap(), expected);
    }
}
