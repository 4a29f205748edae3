//! Keys, and the secrets in a config.

use std::path::Path;

use anyhow::{Context, Result, bail};
use catbridge_model::{Audience, Secret};
use catbridge_trust::{Key, Trust};

use super::{Config, file, read_text};

impl Config {
    pub(super) fn trust(&self) -> Result<Trust> {
        let mut trust = Trust::default();
        for (entry, number) in self.file.key.iter().zip(1..) {
            let added = self.key(entry.get_ref(), number).and_then(|key| Ok(trust.add_key(key)?));
            added.map_err(|error| self.error(entry.span(), format!("{error:#}")))?;
        }
        Ok(trust)
    }

    fn key(&self, entry: &file::Key, number: usize) -> Result<Key> {
        let secret = self.secret(entry.secret.as_ref(), entry.secret_env.as_deref(), entry.secret_file.as_deref())?;
        let mut key = Key::new(entry.name.clone().map_or_else(|| format!("key-{number}"), |name| name.0), &secret);
        key.can_write = entry.write;
        key.audiences = entry.audiences.iter().map(|name| Audience::new(&name.0)).collect();
        Ok(key)
    }

    /// A secret that is given in exactly one of the three ways.
    pub(super) fn secret(
        &self,
        inline: Option<&Secret>,
        variable: Option<&str>,
        file: Option<&Path>,
    ) -> Result<Secret> {
        let text = match (inline, variable, file) {
            (Some(secret), None, None) => secret.expose().to_owned(),
            (None, Some(name), None) => {
                std::env::var(name).ok().with_context(|| format!("the variable {name} is not set"))?
            }
            (None, None, Some(path)) => read_text(&self.resolve(path))?,
            _ => bail!("give one of `secret`, `secret_env` and `secret_file`"),
        };
        if text.trim().is_empty() || text.trim().contains(char::is_control) {
            bail!("the secret is empty, or has more than one line");
        }
        Ok(Secret::new(text.trim()))
    }
}
