//! Turns relations into statements: by the operator's rules, else by the table, else under their rels.

use catbridge_model::property::{self, ValueKind};
use catbridge_model::{PropertyList, Statement, iri};
use oxrdf::NamedNode;
use url::Url;

use super::rule::Rule;
use super::table;
use crate::Relation;
use crate::item::links;

pub(super) fn statements(relations: &[Relation], rules: &[Rule]) -> Vec<Statement> {
    let mut statements = Vec::with_capacity(relations.len());
    for Relation { rel, val } in relations {
        let mut has_rule = false;
        for rule in rules
            .iter()
            .filter(|rule| rule.rel.eq_ignore_ascii_case(rel))
        {
            has_rule = true;
            Target::of_rule(rule).push(val, &mut statements);
        }
        if !has_rule {
            Target::of_rel(rel).push(val, &mut statements);
        }
    }
    statements
}

/// A note of each val that is a relative link, with what it resolves to.
pub(super) fn relative_links(relations: &[Relation], rules: &[Rule], base: &Url) -> PropertyList {
    let takes_link = |statement: &Statement| {
        let known = property::exact(statement.property.as_ref());
        let kind = known.map_or(statement.kind, |known| known.kind);
        matches!(kind, ValueKind::Link | ValueKind::Licence)
    };
    let note = |relation: &Relation| {
        let link = iri::link(&relation.val, Some(base))
            .filter(|_| iri::absolute(&relation.val).is_none())?;
        let statements = statements(std::slice::from_ref(relation), rules);
        statements
            .iter()
            .any(takes_link)
            .then(|| links::note(relation, link))
    };
    PropertyList(relations.iter().filter_map(note).collect())
}

/// What a val becomes.
struct Target<'a> {
    property: NamedNode,
    language: Option<String>,
    kind: ValueKind,
    separator: Option<&'a str>,
}

impl<'a> Target<'a> {
    fn of_rule(rule: &'a Rule) -> Self {
        Self {
            property: rule.property.clone(),
            language: rule.language.clone(),
            kind: rule.kind,
            separator: rule.split.as_deref(),
        }
    }

    fn of_rel(rel: &str) -> Self {
        if let Some(row) = table::lookup(rel) {
            return Self {
                property: row.property.into(),
                language: row.language,
                kind: ValueKind::Text,
                separator: row.separator,
            };
        }
        Self {
            property: iri::resolve(rel, None).unwrap_or_else(|| iri::own("rel", rel)),
            language: None,
            kind: ValueKind::Text,
            separator: None,
        }
    }

    /// Appends a statement for each value in `val`.
    fn push(self, val: &str, statements: &mut Vec<Statement>) {
        let property = match property::lookup(self.property.as_str()) {
            Some(known) => known.iri.clone(),
            None => self.property,
        };
        let mut push = |property: NamedNode, text: &str, language: Option<String>| {
            let mut statement = Statement::new(property, text).in_language(language);
            statement.kind = self.kind;
            statements.push(statement);
        };
        let Some(separator) = self.separator else {
            return push(property, val, self.language);
        };
        for part in val.split(separator).map(str::trim) {
            if !part.is_empty() {
                push(property.clone(), part, self.language.clone());
            }
        }
    }
}
