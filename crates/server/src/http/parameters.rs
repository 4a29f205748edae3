//! Query parameters.

use catbridge_hypercat::search::parameters;

use super::error::HttpError;

/// The parameters of a query string that have not been taken yet.
#[derive(Clone)]
pub(crate) struct Parameters(pub(crate) Vec<(String, String)>);

impl Parameters {
    pub(crate) fn parse(query: &str) -> Result<Self, HttpError> {
        let mut all = parameters(query).map_err(invalid_parameter)?;
        // Browser libraries add this one to get past caches.
        all.retain(|(name, _)| name != "_");
        Ok(Self(all))
    }

    /// Removes a parameter, which may be given at most once.
    pub(crate) fn take(&mut self, name: &str) -> Result<Option<String>, HttpError> {
        let mut values = self
            .0
            .extract_if(.., |(given, _)| given == name)
            .map(|(_, value)| value);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(invalid_parameter(format!("{name} is given twice"))),
        }
    }

    pub(crate) fn take_count(
        &mut self,
        name: &str,
        least: usize,
    ) -> Result<Option<usize>, HttpError> {
        let read = |text: String| text.parse().ok().filter(|count| *count >= least);
        let complaint = || invalid_parameter(format!("{name} must be a whole number from {least}"));
        self.take(name)?
            .map(|text| read(text).ok_or_else(complaint))
            .transpose()
    }

    /// A query string of these and `more`.
    pub(crate) fn with(&self, more: &[(&str, &str)]) -> String {
        url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(&self.0)
            .extend_pairs(more)
            .finish()
    }
}

pub(crate) fn invalid_parameter(reason: impl ToString) -> HttpError {
    HttpError::bad_request("invalid-parameter", reason)
}
