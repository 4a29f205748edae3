//! Rewrites RDF/XML as portals write it into RDF/XML that a strict parser reads.
//!
//! One element that breaks the [grammar](https://www.w3.org/TR/rdf-syntax-grammar/#section-Infoset-Grammar)
//! would cost the whole document. It is rewritten as the nearest valid one, with a diagnostic that
//! gives its line. Its text is kept, since it may be what restricts a dataset. XML that is not
//! well-formed is refused, and so is what would exhaust the parser.

mod entities;
mod tag;

use catbridge_model::vocab::rdfs;
use catbridge_model::{Diagnostic, quoted};
use quick_xml::NsReader;
use quick_xml::escape::escape;
use quick_xml::events::{BytesStart, Event};

use super::error::ParseError;
use entities::Entities;
use tag::{RDF, Tag};

const MAX_DEPTH: usize = 128;

/// What an element's children are.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    /// Any number of nodes, as in `rdf:RDF` or a collection.
    Nodes,
    Properties,
    /// One node or one text.
    Value,
}

/// An element that has begun and not ended.
struct Open {
    tag: Tag,
    content: Content,
    /// Where its start tag ends in the input.
    inside: usize,
    /// Its text so far, still escaped.
    text: String,
    has_node: bool,
}

struct Rewriter<'a> {
    input: &'a str,
    reader: NsReader<&'a [u8]>,
    entities: Entities,
    open: Vec<Open>,
    out: String,
    flaws: &'a mut Vec<Diagnostic>,
    /// A place in the input and its line, from which the next line is counted.
    counted: (usize, usize),
}

pub(super) fn repair(text: &str, flaws: &mut Vec<Diagnostic>) -> Result<String, ParseError> {
    let input = text.replace("\r\n", "\n");
    let mut reader = NsReader::from_str(&input);
    reader.config_mut().expand_empty_elements = true;
    let rewriter = Rewriter {
        input: &input,
        reader,
        entities: Entities::default(),
        open: Vec::new(),
        out: String::with_capacity(input.len()),
        flaws,
        counted: (0, 1),
    };
    rewriter.run()
}

impl Rewriter<'_> {
    fn run(mut self) -> Result<String, ParseError> {
        loop {
            let event = self.reader.read_event();
            match event.map_err(|error| self.malformed(&error))? {
                Event::Eof if self.open.is_empty() => return Ok(self.out),
                Event::Eof => return Err(ParseError::TruncatedXml),
                Event::Start(start) => self.start(&start)?,
                Event::End(_) => self.end(),
                Event::Text(text) => {
                    let text = self.entities.repair(&String::from_utf8_lossy(&text));
                    self.add_text(&text);
                }
                Event::CData(text) => self.add_text(&escape(String::from_utf8_lossy(&text))),
                Event::DocType(declarations) => {
                    let declarations = String::from_utf8_lossy(&declarations);
                    self.entities = Entities::declared_in(&declarations, self.input)?;
                    self.out.extend(["<!DOCTYPE ", &declarations, ">"]);
                }
                // The declaration names an encoding that the text is no longer in.
                Event::Decl(_) | Event::Comment(_) | Event::PI(_) | Event::Empty(_) => {}
            }
        }
    }

    fn add_text(&mut self, text: &str) {
        if let Some(open) = self.open.last_mut() {
            open.text.push_str(text);
        }
    }

    fn start(&mut self, start: &BytesStart<'_>) -> Result<(), ParseError> {
        if self.open.len() >= MAX_DEPTH {
            return Err(ParseError::TooDeep(MAX_DEPTH));
        }
        let inside = self.reader.buffer_position() as usize;
        let tag = Tag::read(start, &self.reader, &self.entities);
        let mut tag = tag.map_err(|message| self.malformed_at(inside, message))?;
        let parent = self
            .open
            .last()
            .map(|parent| (parent.content, parent.has_node));
        let content = match parent {
            None if tag.is_rdf("RDF") => Content::Nodes,
            None if tag.declares_rdf => tag.as_node(),
            None => return Err(ParseError::NotRdfXml(tag.name)),
            Some((Content::Value, false)) if tag.is_markup() => return self.read_markup(start),
            Some((content, _)) if !tag.is_allowed(content == Content::Properties) => {
                self.skip(start)?;
                self.warn(
                    inside,
                    format!("<{}> cannot stand there, and is left out", tag.name),
                );
                return Ok(());
            }
            Some((Content::Properties, _)) => match tag.as_property() {
                Some(content) => content,
                None => return self.read_xml_literal(&tag, start, inside),
            },
            Some((Content::Nodes, _)) => tag.as_node(),
            Some((Content::Value, _)) => {
                self.make_room_for_node(inside);
                tag.as_node()
            }
        };
        for flaw in std::mem::take(&mut tag.flaws) {
            self.warn(inside, format!("<{}> {flaw}", tag.name));
        }
        tag.write_start(&mut self.out);
        self.open.push(Open {
            tag,
            content,
            inside,
            text: String::new(),
            has_node: false,
        });
        Ok(())
    }

    fn end(&mut self) {
        let Some(open) = self.open.pop() else { return };
        let Open {
            tag, text, inside, ..
        } = &open;
        let is_text = open.content == Content::Value && !open.has_node && !tag.has_object();
        if is_text {
            self.out.push_str(text);
        }
        let stray = Some(text.trim()).filter(|text| !is_text && !text.is_empty());
        if let (Some(text), Content::Properties) = (stray, open.content) {
            self.out
                .push_str(&format!("<value xmlns=\"{RDF}\">{text}</value>"));
        }
        tag.write_end(&mut self.out);
        let Some(text) = stray else { return };
        let outcome = match (open.content, tag.rdf_attribute("resource")) {
            (Content::Nodes, _) => "is left out",
            (Content::Properties, _) => "is kept as its rdf:value",
            (Content::Value, Some(resource)) => {
                tag.write_bare_start(&mut self.out);
                let (rdfs, language) = (rdfs::NS, tag.language());
                self.out.push_str(&format!(
                    "<r:Description xmlns:r=\"{RDF}\" r:about=\"{resource}\">\
                     <label xmlns=\"{rdfs}\"{language}>{text}</label></r:Description>"
                ));
                tag.write_end(&mut self.out);
                "is kept as the label of its rdf:resource"
            }
            (Content::Value, None) => {
                tag.write_bare_start(&mut self.out);
                self.out.push_str(text);
                tag.write_end(&mut self.out);
                "is kept as a second value"
            }
        };
        let cause = format!(
            "<{}> cannot have the text {}, which {outcome}",
            tag.name,
            quoted(text)
        );
        self.warn(*inside, cause);
    }

    /// A property has one value, so each further node gets a copy of the property.
    fn make_room_for_node(&mut self, at: usize) {
        let Some(property) = self.open.last_mut() else {
            return;
        };
        let is_full = property.has_node || property.tag.has_object();
        property.has_node = true;
        if is_full {
            property.tag.write_end(&mut self.out);
            property.tag.write_bare_start(&mut self.out);
            let cause = format!(
                "<{}> has several values, which are all kept",
                property.tag.name
            );
            self.warn(at, cause);
        }
    }

    /// Takes all that the open property holds as text, since `start` shows it to be HTML.
    fn read_markup(&mut self, start: &BytesStart<'_>) -> Result<(), ParseError> {
        self.skip(start)?;
        let Some(property) = self.open.last() else {
            return Ok(());
        };
        let (name, inside) = (property.tag.name.clone(), property.inside);
        let end = self.skip(&BytesStart::new(name.as_str()))?;
        if let Some(property) = self.open.last_mut() {
            property.text = escape(self.input.get(inside..end).unwrap_or_default()).into();
        }
        self.warn(
            inside,
            format!("<{name}> has markup, which is kept as text"),
        );
        self.end();
        Ok(())
    }

    fn read_xml_literal(
        &mut self,
        tag: &Tag,
        start: &BytesStart<'_>,
        inside: usize,
    ) -> Result<(), ParseError> {
        let end = self.skip(start)?;
        tag.write_start(&mut self.out);
        self.out
            .push_str(&escape(self.input.get(inside..end).unwrap_or_default()));
        tag.write_end(&mut self.out);
        Ok(())
    }

    /// Reads to the end of the innermost element, and says where its end tag starts.
    fn skip(&mut self, start: &BytesStart<'_>) -> Result<usize, ParseError> {
        let mut depth = 0_usize;
        loop {
            let before = self.reader.buffer_position() as usize;
            let event = self.reader.read_event();
            match event.map_err(|error| self.malformed(&error))? {
                Event::Start(_) if depth >= MAX_DEPTH => {
                    return Err(ParseError::TooDeep(MAX_DEPTH));
                }
                Event::Start(_) => depth += 1,
                Event::End(end) if depth == 0 && end.name() == start.name() => return Ok(before),
                Event::End(_) => depth = depth.saturating_sub(1),
                Event::Eof => return Err(ParseError::TruncatedXml),
                _ => {}
            }
        }
    }

    fn warn(&mut self, at: usize, cause: String) {
        let place = format!("line {}", self.line(at));
        self.flaws
            .push(Diagnostic::warning("invalid-element", cause).at(place));
    }

    fn malformed(&mut self, error: &quick_xml::Error) -> ParseError {
        self.malformed_at(self.reader.error_position() as usize, error.to_string())
    }

    fn malformed_at(&mut self, at: usize, message: String) -> ParseError {
        let line = self.line(at);
        ParseError::MalformedXml { line, message }
    }

    fn line(&mut self, at: usize) -> usize {
        let (from, line) = self.counted;
        let between = self.input.as_bytes().get(from.min(at)..from.max(at));
        let count = between
            .into_iter()
            .flatten()
            .filter(|byte| **byte == b'\n')
            .count();
        self.counted = (
            at,
            if at < from {
                line.saturating_sub(count)
            } else {
                line + count
            },
        );
        self.counted.1
    }
}
