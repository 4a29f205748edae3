//! The operator's webhook.

use anyhow::{Context, Result, bail};
use catbridge_node::Webhook;
use url::Url;

use super::{Config, callers};

impl Config {
    pub(super) fn webhook(&self) -> Result<Option<Webhook>> {
        let mut webhook = None;
        self.each(self.file.webhook.as_slice(), |entry, _| {
            let credentials = entry
                .credentials
                .as_ref()
                .map(|given| self.credentials(given));
            webhook = Some(Webhook::new(
                self.webhook_url(entry)?,
                credentials.transpose()?,
            ));
            Ok(())
        })?;
        Ok(webhook)
    }

    /// It is read as a secret, and no error repeats it, since chat services put their token in the URL.
    fn webhook_url(&self, entry: &callers::Webhook) -> Result<Url> {
        let given = [
            entry.url.is_some(),
            entry.url_env.is_some(),
            entry.url_file.is_some(),
        ];
        if given.into_iter().filter(|is_given| *is_given).count() != 1 {
            bail!("give one of `url`, `url_env` and `url_file`");
        }
        let text = self.secret(
            entry.url.as_ref(),
            entry.url_env.as_deref(),
            entry.url_file.as_deref(),
        )?;
        let is_usable = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.username().is_empty()
                && url.password().is_none()
        };
        let url = Url::parse(text.expose()).ok().filter(is_usable);
        url.context("the webhook must be an http or https URL, with no user name")
    }
}
