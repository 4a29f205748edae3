//! Repairs Turtle and N-Triples that strict parsers refuse.
//!
//! No statement is ever passed over. A parser cannot tell where a broken one ends, and what it
//! skipped could be the one that restricts a dataset.

/// `text` with language tags such as `en_GB` written as `en-GB`, if it has any.
pub(super) fn repair(text: &str) -> Option<String> {
    let mut repaired = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('@') {
        let is_in_tag = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
        let length = after.find(|c| !is_in_tag(c)).unwrap_or(after.len());
        let (tag, after) = after.split_at_checked(length)?;
        let ends_literal = before.ends_with(['"', '\'']) && !before.ends_with("\\\"");
        repaired.extend([before, "@"]);
        if ends_literal && tag.find('_').is_some_and(|at| (2..=3).contains(&at)) {
            repaired.push_str(&tag.replace('_', "-"));
        } else {
            repaired.push_str(tag);
        }
        rest = after;
    }
    repaired.push_str(rest);
    (repaired != text).then_some(repaired)
}
