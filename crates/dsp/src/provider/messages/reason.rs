//! The `code` and `reason` of a termination, a suspension or an error.

use catbridge_model::expanded::members;
use serde_json::Value;

use super::fields::text;

/// The most characters of another party's reason that are kept.
const MAX_SUMMARY: usize = 500;

/// Why a process is terminated or suspended, or a message refused.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// A word for programs.
    pub code: String,
    /// Sentences for people.
    pub texts: Vec<String>,
}

impl Reason {
    /// A reason of one sentence.
    pub fn new(code: &str, text: &str) -> Self {
        Self {
            code: code.into(),
            texts: vec![text.into()],
        }
    }

    /// Reads the two members of a message. The schemas allow any JSON as a reason.
    pub fn from_json(message: &Value) -> Self {
        let sentence = |reason: &Value| {
            let inner = reason.get("@value").or(reason.get("message"));
            let text = inner.unwrap_or(reason).as_str();
            text.map_or_else(|| reason.to_string(), Into::into)
        };
        let reasons = message.get("reason").map(members).unwrap_or_default();
        Self {
            code: text(message, "code").unwrap_or_default(),
            texts: reasons.iter().map(sentence).collect(),
        }
    }

    /// One line of limited length that is safe in a log or a terminal, unless it says nothing.
    pub fn summary(&self) -> Option<String> {
        let joined = self.texts.join("; ");
        let whole = if joined.is_empty() {
            &self.code
        } else {
            &joined
        };
        let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
        let line: String = whole.chars().take(MAX_SUMMARY).map(printable).collect();
        Some(line).filter(|line| !line.is_empty())
    }
}
