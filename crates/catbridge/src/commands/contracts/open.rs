//! The commands that open a process. Each writes our id for it.

use std::io::{self, Write};

use anyhow::Result;
use catbridge_contracts::{Connector, ContractError, NewNegotiation, NewTransfer, StoredProcess};
use catbridge_node::Node;
use serde_json::Value;

use super::decide::read_json;
use crate::cli::{Data, NewNegotiationOptions, NewTransferOptions};
use crate::commands::party::{self, actor};
use crate::config::Config;

/// Stands for our address, which the server puts into each message as it sends it.
const UNUSED_BASE_URL: &str = "http://127.0.0.1";

pub(super) async fn negotiation(data: &Data, options: NewNegotiationOptions) -> Result<()> {
    let mut new = NewNegotiation::default();
    new.address = options.url;
    new.dataset = options.dataset;
    new.offer = match options.terms {
        Some(path) => Some(read_json(&path)?),
        None => options.offer.map(Value::String),
    };
    new.provider = options.provider;
    new.consumer = options.consumer;
    new.approval = options.approval.into();
    open(data, async |connector| {
        connector.start_negotiation(new, actor()).await
    })
    .await
}

pub(super) async fn transfer(data: &Data, options: NewTransferOptions) -> Result<()> {
    let mut new = NewTransfer::default();
    new.agreement = options.agreement;
    new.address = options.address;
    new.provider = options.provider;
    new.format = options.format;
    new.data_address = options.data_address.as_deref().map(read_json).transpose()?;
    open(data, async |connector| {
        connector.start_transfer(new, actor()).await
    })
    .await
}

async fn open(
    data: &Data,
    start: impl AsyncFnOnce(Connector) -> Result<StoredProcess, ContractError>,
) -> Result<()> {
    let config = Config::load(&data.file)?;
    let journal = config.open_existing_journal(data)?;
    let (store, settings) = party::without_catalogue(&config, journal, &UNUSED_BASE_URL.parse()?)?;
    let outcome = start(Connector::new(Node::new(store.clone(), settings))).await;
    store.close().await;
    Ok(writeln!(io::stdout(), "{}", outcome?.id())?)
}
