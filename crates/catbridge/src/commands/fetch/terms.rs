//! Shows terms in plain words, and asks about them. All of it goes to standard error, so that the data can be piped.

use std::io::{self, Write};

use anyhow::{Result, bail};
use catbridge_contracts::{FoundDataset, LookupError};
use catbridge_dsp::provider::{PULL, Proposal};
use catbridge_node::Settings;

use crate::cli::FetchOptions;
use crate::commands::party::printable;

/// Writes a line, which may have a provider's text in it.
pub(super) fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

pub(super) fn show(terms: &Proposal) {
    let graph = terms.to_graph();
    for sentence in catbridge_server::offer_in_words(graph.view().root_node()) {
        say(&format!("  {sentence}."));
    }
}

pub(super) async fn confirm(question: &str) -> Result<bool> {
    write!(io::stderr(), "{question} [y/N] ")?;
    let read_line = || io::stdin().lines().next().transpose();
    let Some(answer) = tokio::task::spawn_blocking(read_line).await?? else {
        say("");
        bail!("there is nobody to ask; give --yes to agree to the listed terms");
    };
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}

/// The request for the offer that is meant, once the user has agreed to its terms.
pub(super) async fn choose(
    settings: &Settings,
    found: &FoundDataset,
    options: &FetchOptions,
) -> Result<Proposal> {
    let listing = &found.listing;
    say(&format!(
        "Dataset   {}",
        listing.title.as_ref().unwrap_or(&listing.id)
    ));
    say(&format!(
        "Provider  {} at {}",
        found.participant_id, found.address
    ));
    if !listing.formats.is_empty() && !listing.formats.iter().any(|format| format == PULL) {
        bail!(
            "the dataset cannot be pulled: it has no {PULL}, but only {:?}",
            listing.formats
        );
    }
    let request = match found.request(settings, options.offer.as_deref()) {
        Err(LookupError::WhichOffer(_)) => {
            for id in listing.offer_ids() {
                say(&format!("Offer     {id}"));
                match found.request(settings, Some(id)) {
                    Ok(terms) => show(&terms),
                    Err(error) => say(&format!("  {error}")),
                }
            }
            if let Some(id) = &options.offer {
                bail!("the dataset has no offer {id:?}; choose one of these with --offer");
            }
            bail!("choose one of these offers with --offer");
        }
        other => other?,
    };
    say(&format!("Offer     {}", request.id));
    show(&request);
    if !options.yes && !confirm("Agree to these terms?").await? {
        bail!("the terms were not agreed, and nothing was requested");
    }
    Ok(request)
}
