//! Repairs RDF/XML that lenient parsers read and strict ones refuse.

use quick_xml::events::Event;
use quick_xml::{Reader, Writer};

use super::error::ParseError;

const MAX_DEPTH: usize = 128;
/// The most bytes that entities may expand to.
const MAX_EXPANSION: usize = 64 << 20;

/// Drops the text of a property that also has `rdf:resource`, and the declaration of an encoding
/// that the text is no longer in. It also refuses what would exhaust the parser.
pub(super) fn repair(text: &str) -> Result<Vec<u8>, ParseError> {
    let mut reader = Reader::from_str(text.trim_start());
    let mut writer = Writer::new(Vec::with_capacity(text.len()));
    // For each open element, whether it has `rdf:resource`.
    let mut has_resource: Vec<bool> = Vec::new();
    loop {
        let event = reader.read_event().map_err(|error| {
            let before = text
                .trim_start()
                .get(..reader.error_position() as usize)
                .unwrap_or_default();
            ParseError::MalformedXml {
                line: before.matches('\n').count() + 1,
                message: error.to_string(),
            }
        })?;
        match &event {
            Event::Eof if has_resource.is_empty() => return Ok(writer.into_inner()),
            Event::Eof => return Err(ParseError::TruncatedXml),
            Event::Decl(_) => continue,
            Event::Text(_) | Event::CData(_) if has_resource.last() == Some(&true) => continue,
            // The RDF parser takes a property's text only in one piece, so CDATA is merged into it.
            Event::CData(text) => {
                let escaped = text.clone().escape().map_err(rewrite_error)?;
                writer
                    .write_event(Event::Text(escaped))
                    .map_err(rewrite_error)?;
                continue;
            }
            Event::DocType(declarations) => {
                check_entities(&String::from_utf8_lossy(declarations), text)?
            }
            Event::Start(_) if has_resource.len() >= MAX_DEPTH => {
                return Err(ParseError::TooDeep(MAX_DEPTH));
            }
            Event::Start(start) => has_resource.push(
                start
                    .attributes()
                    .flatten()
                    .any(|a| a.key.local_name().as_ref() == b"resource"),
            ),
            Event::End(_) => drop(has_resource.pop()),
            _ => {}
        }
        writer.write_event(event).map_err(rewrite_error)?;
    }
}

fn rewrite_error(error: impl std::fmt::Display) -> ParseError {
    ParseError::Rewrite(error.to_string())
}

/// Refuses entity definitions that could make a "billion laughs" or a quadratic expansion.
fn check_entities(declarations: &str, document: &str) -> Result<(), ParseError> {
    let longest = declarations
        .split("<!ENTITY")
        .map(str::len)
        .max()
        .unwrap_or(0);
    let is_predefined = |rest: &str| {
        ["amp;", "lt;", "gt;", "quot;", "apos;"]
            .iter()
            .any(|name| rest.starts_with(name))
    };
    let is_nested = !declarations.split('&').skip(1).all(is_predefined);
    let expansion = longest.saturating_mul(document.matches('&').count());
    if is_nested || expansion > MAX_EXPANSION {
        return Err(ParseError::EntityExpansion(MAX_EXPANSION));
    }
    Ok(())
}
