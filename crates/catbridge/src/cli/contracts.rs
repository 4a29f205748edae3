//! The arguments of the commands that negotiate and transfer.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};

use crate::values::{Address, Interval, WebUrl};

#[derive(Subcommand)]
pub(crate) enum NegotiationCommand {
    /// Write one as JSON, with both parties' terms and our decisions
    Show { id: String },
    /// Ask a provider for a dataset, or offer one of ours to a consumer
    New(NewNegotiationOptions),
    /// As the provider, make a counter-offer
    Offer(Counter),
    /// As the provider, agree to the terms that were requested or accepted
    Agree(NegotiationStep),
    /// As the provider, put a verified agreement in force
    Finalize(NegotiationStep),
    /// As the consumer, answer an offer with another request
    Request(Counter),
    /// As the consumer, accept the provider's offer
    Accept(NegotiationStep),
    /// As the consumer, verify the provider's agreement
    Verify(NegotiationStep),
    /// Refuse or end it, with the transfers of its agreement
    Terminate(Step),
}

#[derive(Subcommand)]
pub(crate) enum TransferCommand {
    /// Write one as JSON, with our decisions
    Show { id: String },
    /// Ask a provider for the data of an agreement
    New(NewTransferOptions),
    /// As the consumer, write where the data is pulled, with the token
    Address { id: String },
    /// Resume it
    Start(Step),
    /// Suspend it
    Suspend(Step),
    /// Complete it
    Complete(Step),
    /// End it
    Terminate(Step),
}

#[derive(Args)]
pub(crate) struct Step {
    /// Our id for the process, as it is listed
    pub(crate) id: String,
    /// Why, for the record. A suspension or a termination tells the other party
    #[arg(long, value_name = "TEXT")]
    pub(crate) reason: Option<String>,
}

#[derive(Args)]
pub(crate) struct NegotiationStep {
    #[command(flatten)]
    pub(crate) step: Step,
    /// Who takes the later steps [default: as before]
    #[arg(long)]
    pub(crate) approval: Option<ApprovalOption>,
}

#[derive(Args)]
pub(crate) struct Counter {
    #[command(flatten)]
    pub(crate) step: NegotiationStep,
    /// An ODRL offer in the JSON of DSP 2025-1 [default: the terms that we last put forward]
    #[arg(long, value_name = "FILE")]
    pub(crate) terms: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum ApprovalOption {
    /// catbridge, for as long as the terms are ours
    Automatic,
    /// The operator
    Manual,
}

#[derive(Args)]
pub(crate) struct NewNegotiationOptions {
    /// The other party's DSP address, or that of a broker which lists the dataset
    pub(crate) url: String,
    /// The dataset's id
    pub(crate) dataset: String,
    /// The id of one of the dataset's offers [default: the only one]
    #[arg(long, value_name = "ID", conflicts_with = "terms")]
    pub(crate) offer: Option<String>,
    /// An ODRL offer in the JSON of DSP 2025-1, in place of one from the catalogue
    #[arg(long, value_name = "FILE")]
    pub(crate) terms: Option<PathBuf>,
    /// The provider's participant id [default: as its catalogue says]
    #[arg(long, value_name = "ID")]
    pub(crate) provider: Option<String>,
    /// A consumer's participant id, to offer it a dataset of ours
    #[arg(
        long,
        value_name = "ID",
        conflicts_with = "provider",
        requires = "terms"
    )]
    pub(crate) consumer: Option<String>,
    /// Who takes the later steps
    #[arg(long, default_value = "automatic")]
    pub(crate) approval: ApprovalOption,
}

#[derive(Args)]
pub(crate) struct NewTransferOptions {
    /// The agreement's id
    pub(crate) agreement: String,
    /// The provider's DSP address, if the agreement was not negotiated here
    #[arg(long, value_name = "URL")]
    pub(crate) address: Option<String>,
    /// The provider's participant id, likewise
    #[arg(long, value_name = "ID")]
    pub(crate) provider: Option<String>,
    /// The format [default: HttpData-PULL, or HttpData-PUSH with --data-address]
    #[arg(long)]
    pub(crate) format: Option<String>,
    /// A DSP DataAddress in JSON, to which the provider pushes the data
    #[arg(long, value_name = "FILE")]
    pub(crate) data_address: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct FetchOptions {
    /// The provider's address, or that of a broker which lists the dataset
    pub(crate) url: String,
    /// The dataset's id
    pub(crate) dataset: String,
    /// The id of one of the dataset's offers [default: the only one]
    #[arg(long, value_name = "ID")]
    pub(crate) offer: Option<String>,
    /// A key or a token that the provider knows
    #[arg(
        long,
        env = "CATBRIDGE_TOKEN",
        hide_env_values = true,
        value_name = "T"
    )]
    pub(crate) token: Option<String>,
    /// Agree to the listed terms without asking. Any others are then refused
    #[arg(long, short)]
    pub(crate) yes: bool,
    /// Where to write the data [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
    /// The participant id at URL, for which a DCP wallet makes its token
    #[arg(long, value_name = "ID")]
    pub(crate) provider: Option<String>,
    /// The address and port for the provider's callbacks
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    pub(crate) listen: Address,
    /// The URL at which the provider reaches that address [default: the address]
    #[arg(long, value_name = "URL")]
    pub(crate) callback_url: Option<WebUrl>,
    /// How long to wait for each answer of the provider's
    #[arg(long, value_name = "TIME", default_value = "10m")]
    pub(crate) timeout: Interval,
}
