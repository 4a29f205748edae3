//! The string comparisons of simple, prefix and lexrange search (PAS 212, 6.1 to 6.3).

/// A condition on a string.
#[derive(Clone, Debug, PartialEq)]
pub enum TextMatch {
    /// It is this.
    Is(String),
    /// It starts with this.
    StartsWith(String),
    /// It is from the first up to, but not including, the second, by code point.
    Between(String, String),
}

impl TextMatch {
    /// Whether `text` meets the condition.
    pub fn matches(&self, text: &str) -> bool {
        match self {
            Self::Is(expected) => text == expected,
            Self::StartsWith(start) => text.starts_with(start.as_str()),
            Self::Between(min, max) => (min.as_str()..max.as_str()).contains(&text),
        }
    }

    /// The least string that could match. In sorted order, the matches are one run that starts there.
    pub fn least(&self) -> &str {
        match self {
            Self::Is(least) | Self::StartsWith(least) | Self::Between(least, _) => least,
        }
    }
}
