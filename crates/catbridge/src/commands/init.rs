//! `catbridge init`

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use catbridge_trust::SigningKey;

use crate::cli::Init;

const TEMPLATE: &str = include_str!("init.toml");
const KEY: &str = "catbridge-key.pem";

pub(crate) fn run(Init { config }: &Init) -> Result<()> {
    let key = config.with_file_name(KEY);
    if let Some(taken) = [config, &key].into_iter().find(|path| path.exists()) {
        bail!(
            "{} exists, and is left as it is; move it away, or name a config in another folder",
            taken.display()
        );
    }
    write_new(
        &key,
        &SigningKey::generate_rsa_pem().context("no key can be generated")?,
    )?;
    write_new(config, TEMPLATE)?;
    let config = config.display();
    let key = key.display();
    Ok(writeln!(
        io::stdout(),
        "Wrote {config} and {key}. Edit the first, then run:\ncatbridge serve --config {config}"
    )?)
}

/// The config is private too, since secrets may be written into it.
fn write_new(path: &Path, text: &str) -> Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let folder = path.parent().map(std::fs::create_dir_all).transpose();
    let written = folder
        .and_then(|_| options.write(true).create_new(true).open(path))
        .and_then(|mut file| {
            file.write_all(text.as_bytes())?;
            file.sync_all()
        });
    written.with_context(|| format!("cannot write {}", path.display()))
}
