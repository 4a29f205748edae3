//! The record that a dataset was made from.

use std::time::Duration;

use catbridge_store::{Entry, Store};

/// How long a page waits for a journal that does not answer.
const TIMEOUT: Duration = Duration::from_secs(2);
/// The most bytes of a record that are shown.
const MAX_SHOWN: usize = 256 << 10;

/// The record of the very revision that the viewer's `entry` has, since a later one may be for another audience.
pub(super) async fn fetch(store: &Store, entry: &Entry) -> Option<String> {
    let id = entry.dataset.id;
    let revision = entry.revision;
    let reading = store.read(move |reader| reader.record_body(id, revision));
    tokio::time::timeout(TIMEOUT, reading).await.ok()?.ok()?
}

/// Lays JSON out on lines, and keeps its order and spelling. A `file:` URL names a place on the publisher's disk, so
/// only its scheme is shown.
pub(super) fn indented(json: &str) -> String {
    let mut out = String::new();
    let mut depth = 0_usize;
    let mut rest = json.trim_start();
    let new_line = |depth: usize| format!("\n{}", "  ".repeat(depth));
    while let Some((token, after)) = rest
        .split_at_checked(token_length(rest))
        .filter(|_| !rest.is_empty())
    {
        rest = after.trim_start();
        if out.len() + token.len() > MAX_SHOWN {
            return out + "… (the rest is too long to show)";
        }
        match token {
            "{" | "[" => {
                depth += 1;
                out.extend([token, &new_line(depth)]);
            }
            "}" | "]" => {
                depth = depth.saturating_sub(1);
                out.truncate(out.trim_end().len());
                let gap = if out.ends_with(['{', '[']) {
                    String::new()
                } else {
                    new_line(depth)
                };
                out.extend([&gap, token]);
            }
            "," => out.extend([token, &new_line(depth)]),
            ":" => out.push_str(": "),
            _ if is_file_url(token) => out.push_str("\"file:…\""),
            _ => out.push_str(token),
        }
    }
    out
}

/// The length of the string or the one character that `json` starts with.
fn token_length(json: &str) -> usize {
    let Some(string) = json.strip_prefix('"') else {
        return json.chars().next().map_or(0, char::len_utf8);
    };
    let mut is_escaped = false;
    let end = string.bytes().position(|byte| {
        let is_end = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_end
    });
    end.map_or(json.len(), |end| end + 2)
}

fn is_file_url(token: &str) -> bool {
    let start = token.trim_start_matches('"').trim_start().get(..6);
    start.is_some_and(|start| {
        ["file:/", "file:\\"]
            .iter()
            .any(|known| start.eq_ignore_ascii_case(known))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_layout_changes() {
        let expected = "{\n  \"z\": [\n    1.0,\n    \"ä \\\"{,\\\\\"\n  ],\n  \"a\": {},\n  \"f\": \"file:…\"\n}";
        assert_eq!(
            indented(r#" {"z" :[1.0, "ä \"{,\\"],"a":{ },"f":"FILE:///home/x"} "#),
            expected
        );
        assert!(indented(&"[".repeat(100_000)).len() < 2 * MAX_SHOWN);
    }
}
