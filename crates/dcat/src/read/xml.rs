//! Mends RDF/XML that lenient parsers read and strict ones refuse.

use quick_xml::events::Event;
use quick_xml::{Reader, Writer};

const MAX_DEPTH: usize = 128;
/// The most bytes that entities may expand to.
const MAX_EXPANSION: usize = 64 << 20;

/// Drops the text of a property that also has `rdf:resource`, and the declaration of an encoding that the text is no
/// longer in. It also refuses what would exhaust the parser.
pub(super) fn mend(text: &str) -> Result<Vec<u8>, String> {
    let (mut reader, mut writer) = (
        Reader::from_str(text.trim_start()),
        Writer::new(Vec::with_capacity(text.len())),
    );
    let mut has_resource: Vec<bool> = Vec::new();
    loop {
        let event = reader.read_event().map_err(|error| {
            let before = text
                .trim_start()
                .get(..reader.error_position() as usize)
                .unwrap_or_default();
            format!(
                "its XML is broken at line {}: {error}",
                before.matches('\n').count() + 1
            )
        })?;
        match &event {
            Event::Eof if has_resource.is_empty() => return Ok(writer.into_inner()),
            Event::Eof => return Err("its XML ends before its elements do".into()),
            Event::Decl(_) => continue,
            Event::Text(_) | Event::CData(_) if has_resource.last() == Some(&true) => continue,
            // The parser takes a property's text in one piece alone.
            Event::CData(text) => {
                let escaped = text.clone().escape().map_err(|error| error.to_string())?;
                writer
                    .write_event(Event::Text(escaped))
                    .map_err(|error| error.to_string())?;
                continue;
            }
            Event::DocType(declarations) => {
                check_entities(&String::from_utf8_lossy(declarations), text)?
            }
            Event::Start(_) if has_resource.len() >= MAX_DEPTH => {
                return Err(format!("it nests deeper than {MAX_DEPTH} levels"));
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
        writer
            .write_event(event)
            .map_err(|error| error.to_string())?;
    }
}

fn check_entities(declarations: &str, document: &str) -> Result<(), String> {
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
    match !declarations.split('&').skip(1).all(is_predefined)
        || longest.saturating_mul(document.matches('&').count()) > MAX_EXPANSION
    {
        true => Err(format!(
            "its XML entities refer to each other, or expand to over {MAX_EXPANSION} bytes"
        )),
        false => Ok(()),
    }
}
