//! `catbridge sign` and `catbridge verify`

use std::io::{self, Write};

use anyhow::{Context, Result};
use catbridge_harvest::Source;
use catbridge_hypercat::signature::{self, PublicKey, Signer, Style};
use serde_json::Value;
use tokio::runtime::Handle;

use crate::cli::{Sign, Verify, location};
use crate::config::{Config, read_pem};

pub(crate) fn sign(arguments: &Sign, runtime: &Handle) -> Result<()> {
    let signer = read_pem(&arguments.key, Signer::from_pem)?;
    let (mut document, source) = read(&arguments.input, runtime)?;
    let style = if arguments.reference {
        Style::Reference
    } else {
        Style::Pas212
    };
    signer
        .sign(&mut document, style, arguments.items)
        .with_context(|| source.location.to_string())?;
    Ok(writeln!(io::stdout(), "{document:#}")?)
}

pub(crate) fn verify(arguments: &Verify, runtime: &Handle) -> Result<()> {
    let key = arguments
        .key
        .as_ref()
        .map(|path| read_pem(path, PublicKey::from_pem))
        .transpose()?;
    let (document, source) = read(&arguments.input, runtime)?;
    let verified =
        signature::verify(&document, key.as_ref()).with_context(|| source.location.to_string())?;
    let by = if key.is_some() {
        "the given key"
    } else {
        "the keys inside it, which shows that it is intact but not who signed it; use --key for that"
    };
    Ok(writeln!(io::stdout(), "verified {verified} by {by}")?)
}

fn read(input: &str, runtime: &Handle) -> Result<(Value, Source)> {
    let source = Source::new(location(input)?);
    let config = Config::default();
    let document = config
        .crawler(config.outbound(std::slice::from_ref(&source)), runtime)
        .read_json(&source);
    Ok((
        document.with_context(|| format!("cannot read {}", source.location))?,
        source,
    ))
}
