//! The few things that every JSON protocol here needs beyond `serde_json`.

/// Appends `text` as a JSON string.
pub fn push_string(out: &mut Vec<u8>, text: &str) {
    // Writing a string to a vector cannot fail.
    let _ = serde_json::to_writer(out, text);
}

/// How deeply arrays and objects nest in `json`, found without building it.
pub fn depth(json: &str) -> usize {
    let (mut depth, mut deepest) = (0_usize, 0);
    for (byte, _) in scan(json).filter(|&(_, in_string)| !in_string) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// `json` without the white space between its tokens. Numbers and escapes keep their spelling.
pub fn minify(json: &str) -> String {
    let kept = scan(json).filter(|&(byte, in_string)| in_string || !byte.is_ascii_whitespace());
    String::from_utf8(kept.map(|(byte, _)| byte).collect()).unwrap_or_default()
}

/// Each byte, and whether it is inside a string.
fn scan(json: &str) -> impl Iterator<Item = (u8, bool)> {
    let (mut in_string, mut escaped) = (false, false);
    json.bytes().map(move |byte| {
        in_string ^= byte == b'"' && !escaped;
        escaped = in_string && byte == b'\\' && !escaped;
        (byte, in_string)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn strings_are_left_alone(text in "[ \\\\\"\\[{}a\n]{0,12}") {
            let value = serde_json::json!({"a": [text, {"b": text}]});
            let pretty = format!("{value:#}");
            assert_eq!((minify(&pretty), depth(&pretty)), (value.to_string(), 3));
        }
    }
}
