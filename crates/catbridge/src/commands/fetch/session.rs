//! One negotiation and one transfer, from the request to the last byte.

use std::io;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use catbridge_contracts::{
    Action, Connector, Counterparty, FoundDataset, Instruction, NewTransfer, StoredProcess,
};
use catbridge_dsp::provider::{DataAddress, ProcessKind, ProcessState, Proposal};
use catbridge_outbound::OutboundError;
use indicatif::{ProgressBar, ProgressStyle};
use tokio::time::Instant;
use url::Url;

use super::find::{TOKEN_NEEDED, TOKEN_REFUSED};
use super::output::Output;
use super::terms::{self, confirm, say};
use crate::cli::FetchOptions;
use crate::commands::party::{actor, printable};

/// How long the provider may be silent before the user is told what we are waiting for.
const HINT_AFTER: Duration = Duration::from_secs(5);
/// How long the exit waits for our last message to be acknowledged.
const LAST_MESSAGE_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a failed pull waits for the provider's message that says why.
const EXPLANATION_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Session {
    connector: Connector,
    /// Whether the user may be asked.
    is_interactive: bool,
    timeout: Duration,
    callback_url: Url,
    /// Whether the provider is sent `--token`.
    sends_token: bool,
    /// The process in hand.
    kind: ProcessKind,
    id: String,
}

impl Session {
    pub(super) fn new(
        connector: Connector,
        options: &FetchOptions,
        callback_url: &Url,
        sends_token: bool,
    ) -> Self {
        Self {
            connector,
            is_interactive: !options.yes,
            timeout: options.timeout.0,
            callback_url: callback_url.clone(),
            sends_token,
            kind: ProcessKind::Negotiation,
            id: String::new(),
        }
    }

    /// Gives the id of the agreement.
    pub(super) async fn negotiate(
        &mut self,
        found: FoundDataset,
        request: Proposal,
        assignee: Option<String>,
    ) -> Result<String> {
        let provider = Counterparty {
            id: found.participant_id,
            address: found.address,
        };
        let opened = self
            .connector
            .request_contract(provider, request, assignee, actor());
        self.id = opened.await?.id().into();
        loop {
            let stored = self
                .wait_until(|stored| stored.is_waiting() || stored.process.state.is_terminal())
                .await?;
            if !stored.is_waiting() {
                let agreement = stored.agreement_id().unwrap_or_default();
                say(&format!("Agreement {agreement}"));
                return Ok(agreement.into());
            }
            self.review(&stored).await?;
        }
    }

    /// Puts terms that are not the ones which were asked for to the user. `--yes` does not cover them.
    async fn review(&self, stored: &StoredProcess) -> Result<()> {
        let difference = stored.difference().unwrap_or("terms");
        say(&format!(
            "The provider has answered with terms that differ in {difference:?}:"
        ));
        if let Some(theirs) = stored.their_terms() {
            let [assigner, assignee] =
                [&theirs.assigner, &theirs.assignee].map(|party| party.as_deref().unwrap_or("-"));
            say(&format!(
                "  The dataset is {}, from {assigner} to {assignee}.",
                theirs.target
            ));
            terms::show(theirs);
        }
        if !self.is_interactive || !confirm("Agree to these instead?").await? {
            bail!("the provider's terms are not the ones that were asked for");
        }
        if stored.process.state == ProcessState::Offered {
            self.act(Instruction::new(Action::Accept)).await
        } else {
            self.act(Instruction::new(Action::Verify)).await
        }
    }

    pub(super) async fn transfer(&mut self, agreement: String, output: &mut Output) -> Result<()> {
        let mut new = NewTransfer::default();
        new.agreement = agreement;
        let opened = self.connector.start_transfer(new, actor()).await?;
        self.kind = ProcessKind::Transfer;
        self.id = opened.id().into();
        let has_started = |stored: &StoredProcess| {
            matches!(
                stored.process.state,
                ProcessState::Started | ProcessState::Completed
            )
        };
        let stored = self.wait_until(has_started).await?;
        let address = stored
            .data_address()
            .context("the provider has given no address to pull from")?;
        let size = match self.download(address, output).await {
            Ok(size) => size,
            Err(error) if is_output_failure(&error) => return Err(error),
            Err(error) => return Err(self.with_providers_reason(error).await),
        };
        output.finish().await?;
        say(&format!("Wrote {size} bytes to {output}"));
        if !self.end_with(Instruction::new(Action::Complete)).await {
            say("The provider has not acknowledged the completion of the transfer");
        }
        Ok(())
    }

    async fn download(&self, address: &DataAddress, output: &mut Output) -> Result<u64> {
        let mut response = self
            .connector
            .download(address)
            .await
            .context("the pull failed")?;
        let url = response.url().clone();
        let bar = match response.content_length() {
            _ if output.is_terminal() => ProgressBar::hidden(),
            Some(size) => ProgressBar::new(size).with_style(ProgressStyle::with_template(
                "{bar:30} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
            )?),
            None => ProgressBar::no_length().with_style(ProgressStyle::with_template(
                "{spinner} {bytes}, {bytes_per_sec}",
            )?),
        };
        let broke_off = |error| {
            anyhow!(
                "the pull broke off: {}",
                OutboundError::transport(&url, error)
            )
        };
        while let Some(chunk) = response.chunk().await.map_err(broke_off)? {
            output.write(&chunk).await?;
            bar.inc(chunk.len() as u64);
        }
        bar.finish_and_clear();
        Ok(bar.position())
    }

    /// A provider that stops a transfer breaks the pull off first, and its message follows.
    async fn with_providers_reason(&self, error: anyhow::Error) -> anyhow::Error {
        let has_stopped = self.wait_until(|stored| stored.process.state != ProcessState::Started);
        let _ = tokio::time::timeout(EXPLANATION_TIMEOUT, has_stopped).await;
        let Ok(stored) = self.connector.get(self.kind, &self.id).await else {
            return error;
        };
        let state = stored.process.state;
        let reason = match state {
            ProcessState::Started => return error,
            ProcessState::Suspended => stored.suspension_reason(),
            _ => stored.process.reason.as_deref(),
        };
        let reason = printable(reason.unwrap_or("the provider gave no reason"));
        anyhow!("the transfer is {state}: {reason} ({error:#})")
    }

    /// Tells the provider that we will not go on with the process in hand, and why.
    pub(super) async fn give_up(&self, error: &anyhow::Error) {
        let mut instruction = Instruction::new(Action::Terminate);
        instruction.reason = Some(if is_output_failure(error) {
            // The names of the user's files are none of the provider's business.
            format!("the data cannot be written: {}", error.root_cause())
        } else {
            format!("{error:#}")
        });
        self.end_with(instruction).await;
    }

    /// Sends a last message unless the process is over, and says whether it then is.
    async fn end_with(&self, instruction: Instruction) -> bool {
        // It fails for a process that the provider has ended, which the wait then finds.
        let _ = self.act(instruction).await;
        let is_over = self.wait_until(|stored| stored.process.state.is_terminal());
        let outcome = tokio::time::timeout(LAST_MESSAGE_TIMEOUT, is_over).await;
        outcome.is_ok_and(|outcome| outcome.is_ok())
    }

    async fn act(&self, instruction: Instruction) -> Result<()> {
        self.connector
            .decide(self.kind, self.id.clone(), instruction, actor())
            .await?;
        Ok(())
    }

    /// Fails if the process is terminated first, or the provider takes too long.
    async fn wait_until(
        &self,
        is_reached: impl Fn(&StoredProcess) -> bool,
    ) -> Result<StoredProcess> {
        let start = Instant::now();
        let mut changes = self.connector.changes();
        let mut has_hinted = false;
        loop {
            let stored = self.connector.get(self.kind, &self.id).await?;
            if stored.process.state == ProcessState::Terminated {
                bail!(self.why_terminated(&stored));
            } else if is_reached(&stored) {
                return Ok(stored);
            } else if start.elapsed() >= self.timeout {
                bail!(
                    "no answer in {:?}: {}",
                    self.timeout,
                    printable(&self.hint(&stored))
                );
            } else if start.elapsed() >= HINT_AFTER && !has_hinted {
                say(&format!("Waiting: {}", self.hint(&stored)));
                has_hinted = true;
            }
            let _ = tokio::time::timeout(Duration::from_millis(250), changes.changed()).await;
        }
    }

    fn why_terminated(&self, stored: &StoredProcess) -> String {
        let reason = printable(stored.process.reason.as_deref().unwrap_or_default());
        match (stored.was_unauthorized(), self.sends_token) {
            (true, true) => format!("the provider answered 401; {TOKEN_REFUSED}"),
            (true, false) => format!("{reason}; {TOKEN_NEEDED}"),
            (false, _) => reason,
        }
    }

    /// The likely cause of a wait.
    fn hint(&self, stored: &StoredProcess) -> String {
        match stored.last_error() {
            Some(error) => error.into(),
            None => format!(
                "the provider's operator may have to approve, or its callbacks do not get through to {}; \
                 see --listen and --callback-url",
                self.callback_url
            ),
        }
    }
}

/// A failure of the network has the type of the client that met it.
fn is_output_failure(error: &anyhow::Error) -> bool {
    error.is::<io::Error>()
}
