//! Finds out which protocol a bare URL or file speaks.

use catbridge_dcat::Syntax;
use catbridge_model::expanded::members;
use serde_json::Value;

use super::document::{Document, MAX_WHOLE};
use super::fetch::under;
use super::{Crawl, invalid};
use crate::{HarvestError, Kind};

/// What a text looks like from its start.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Look {
    Json,
    Html,
    Rdf(Syntax),
}

pub(super) fn look(start: &str) -> Look {
    let lower = start
        .trim_start()
        .chars()
        .take(1024)
        .collect::<String>()
        .to_ascii_lowercase();
    // Turtle may start with an IRI, which has no spaces, or with a blank node.
    let is_tag = lower.starts_with('<')
        && lower.split('>').next().is_some_and(|first| {
            first.contains(char::is_whitespace) || !first.contains([':', '/', '#'])
        });
    let after_bracket = lower.strip_prefix('[').map(str::trim_start);
    match after_bracket {
        _ if is_tag
            && !lower.contains("<rdf:rdf")
            && ["<html", "<!doctype html", "<body", "<h1"]
                .iter()
                .any(|tag| lower.contains(tag)) =>
        {
            Look::Html
        }
        _ if is_tag => Look::Rdf(Syntax::RdfXml),
        Some(rest) if rest.starts_with(['{', '"', '[']) || matches!(rest.trim_end(), "]" | "") => {
            Look::Json
        }
        _ if lower.is_empty() || lower.starts_with('{') => Look::Json,
        _ => Look::Rdf(Syntax::Turtle),
    }
}

pub(super) fn refuse_html(document: &Document) -> Result<(), HarvestError> {
    match look(&document.start(None)?) {
        Look::Html => Err(invalid("it is an HTML page, not a catalogue")),
        _ => Ok(()),
    }
}

impl Crawl<'_> {
    /// The kind, and the catalogue's first document if that has been fetched on the way.
    pub(super) fn detect(&mut self) -> Result<(Kind, Option<Document>), HarvestError> {
        let Some(url) = self.source.url() else {
            let document = self.open(None)?;
            refuse_html(&document)?;
            // What is no other kind gets the errors of the Hypercat reader.
            return Ok((
                self.kind_of(&document)?.unwrap_or(Kind::Hypercat),
                Some(document),
            ));
        };
        // A connector answers a GET of its base with a refusal, and a portal with a page for people.
        let home = match self.open(None) {
            Err(error) if !matches!(error.status(), Some(400..=406 | 415 | 501)) => {
                return Err(error);
            }
            other => other,
        };
        let home = match home {
            Ok(document) => match self.kind_of(&document)? {
                Some(kind) => return Ok((kind, Some(document))),
                None => Ok(document),
            },
            refused => refused,
        };
        if !self.discover(url).is_empty() {
            return Ok((Kind::Dsp, None));
        } else if home.as_ref().is_ok_and(|home| {
            home.start(None)
                .is_ok_and(|start| start.contains("dcip-basic-rest-endpoint"))
        }) || self.probe(&under(url, "/dataset/"), Kind::Dcip).is_some()
        {
            return Ok((Kind::Dcip, None));
        } else if self.first_page(url).is_ok() {
            return Ok((Kind::Dsp, None));
        }
        let home = home?;
        refuse_html(&home)?;
        Ok((Kind::Hypercat, Some(home)))
    }

    fn probe(&mut self, url: &url::Url, kind: Kind) -> Option<()> {
        let document = self.get(url, Some(kind)).ok()?;
        (self.kind_of(&document).ok()? == Some(kind)).then_some(())
    }

    fn kind_of(&self, document: &Document) -> Result<Option<Kind>, HarvestError> {
        let start = document.start(self.source.encoding)?;
        match look(&start) {
            Look::Html => return Ok(None),
            // A file cannot be a connector's or a portal's front page.
            Look::Rdf(_)
                if document.url.is_none() && start.trim_start().starts_with(['<', '@', '#']) =>
            {
                return Ok(Some(Kind::Dcat));
            }
            Look::Rdf(_) => {
                return Ok(["w3.org/ns/dcat", "@prefix", "rdf:RDF"]
                    .iter()
                    .any(|mark| start.contains(mark))
                    .then_some(Kind::Dcat));
            }
            Look::Json => {}
        }
        // A Hypercat catalogue is read as a stream, so it must be known from its start.
        let lower = start.to_ascii_lowercase();
        if [
            "\"catalogue-metadata\"",
            "\"item-metadata\"",
            "\"i-object-metadata\"",
        ]
        .iter()
        .any(|key| lower.contains(key))
            || document.size()? > MAX_WHOLE
        {
            return Ok(Some(Kind::Hypercat));
        }
        let path = document
            .url
            .as_ref()
            .map_or_else(|| self.source.location.to_string(), |url| url.path().into());
        match document.json(self.source.encoding) {
            Err(error) if lower.contains("\"dataset\"") => Err(error),
            json => Ok(json.ok().and_then(|json| kind_of_json(&json, &path))),
        }
    }
}

fn kind_of_json(json: &Value, path: &str) -> Option<Kind> {
    let Some(first) = members(json).first() else {
        return [("data.json", Kind::Dcat), ("/dataset/", Kind::Dcip)]
            .into_iter()
            .find(|(end, _)| path.ends_with(end))
            .map(|(_, kind)| kind);
    };
    let has = |keys: &[&str]| has_key(first, keys);
    match catbridge_dsp::read::version_of(json) {
        Some(_) => Some(Kind::Dsp),
        None if has(&["items"]) => Some(Kind::Hypercat),
        None if has(&["change_type", "resources"]) => Some(Kind::Dcip),
        None if !catbridge_dsp::read::paths(json).is_empty() || text_has(first, "CatalogError") => {
            None
        }
        None if has(&[
            "dataset",
            "@context",
            "@graph",
            "@id",
            "@type",
            "identifier",
            "distribution",
        ]) =>
        {
            Some(Kind::Dcat)
        }
        None => None,
    }
}

pub(super) fn has_key(node: &Value, keys: &[&str]) -> bool {
    node.as_object()
        .into_iter()
        .flatten()
        .any(|(given, _)| keys.iter().any(|key| key.eq_ignore_ascii_case(given)))
}

fn text_has(node: &Value, class: &str) -> bool {
    node.get("@type")
        .and_then(Value::as_str)
        .is_some_and(|given| given.ends_with(class))
}
