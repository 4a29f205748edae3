//! The parameters of a query string (PAS 212, 6.1.2).

use percent_encoding::percent_decode_str;

use super::error::InvalidSearch;

/// Splits a query string, with or without its `?`, into decoded names and values.
pub fn parameters(query: &str) -> Result<Vec<(String, String)>, InvalidSearch> {
    let query = query.strip_prefix('?').unwrap_or(query);
    let mut parameters = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        parameters.push((decode(name)?, decode(value)?));
    }
    Ok(parameters)
}

fn decode(text: &str) -> Result<String, InvalidSearch> {
    let spaced = text.replace('+', " ");
    let decoded = percent_decode_str(&spaced).decode_utf8();
    decoded
        .map(Into::into)
        .map_err(|_| InvalidSearch::Encoding(text.into()))
}

/// The parameters that no mechanism has taken yet.
pub(super) struct Parameters(pub(super) Vec<(String, String)>);

impl Parameters {
    pub(super) fn take(&mut self, name: &str) -> Result<Option<String>, InvalidSearch> {
        let mut taken = self.0.extract_if(.., |(given, _)| given == name);
        let first = taken.next();
        if taken.next().is_some() {
            return Err(InvalidSearch::RepeatedParameter(name.into()));
        }
        Ok(first.map(|(_, value)| value))
    }

    /// Takes parameters that are given all together or not at all.
    pub(super) fn take_all<const N: usize>(
        &mut self,
        names: [&str; N],
    ) -> Result<Option<[String; N]>, InvalidSearch> {
        let mut values = Vec::new();
        let mut missing = None;
        for name in names {
            match self.take(name)? {
                Some(value) => values.push(value),
                None => missing = missing.or(Some(name)),
            }
        }
        if let Some(name) = missing
            && !values.is_empty()
        {
            return Err(InvalidSearch::MissingParameter(name.into()));
        }
        Ok(values.try_into().ok())
    }

    /// Fails if any parameter is left.
    pub(super) fn finish(self) -> Result<(), InvalidSearch> {
        match self.0.into_iter().next() {
            Some((name, _)) => Err(InvalidSearch::UnknownParameter(name)),
            None => Ok(()),
        }
    }
}
