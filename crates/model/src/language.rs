//! Language tags ([BCP 47](https://www.rfc-editor.org/info/bcp47)).

use oxrdf::Literal;

/// Normalises a language tag (`en_GB` becomes `en-gb`). `None` if `text` is not one.
pub fn language_tag(text: &str) -> Option<String> {
    let tag = text.trim().replace('_', "-").to_ascii_lowercase();
    let primary = tag.split('-').next()?;
    let is_valid =
        (2..=3).contains(&primary.len()) && Literal::new_language_tagged_literal("", &tag).is_ok();
    is_valid.then_some(tag)
}
