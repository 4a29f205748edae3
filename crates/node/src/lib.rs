//! What a running catbridge node does, apart from HTTP: it holds the settings, reloads them, gives each viewer its
//! view, and takes writes to the local source.
//!
//! ```
//! use catbridge_model::Viewer;
//! use catbridge_node::{Node, Unavailable};
//!
//! /// How many datasets anyone may see.
//! fn public_datasets(node: &Node) -> Result<usize, Unavailable> {
//!     let view = node.view(&Viewer::anonymous())?;
//!     Ok(view.all().len())
//! }
//!
//! // A face answers 503 with the reason until the node's `Supervisor` has loaded the catalogue.
//! assert_eq!(Unavailable::Loading.to_string(), "the catalogue is still loading");
//! ```
//!
//! A [`Node`] is shared by every request. Its one [`Supervisor`] loads the journal, runs the crawls, and brings the
//! stored datasets into line with new [`Settings`].

mod local;
mod node;
mod settings;
mod sources;
mod supervisor;

pub use local::{LocalWriteError, PutMode, StoredItem};
pub use node::{Node, Unavailable};
pub use settings::{CallbackCredentials, Settings};
pub use sources::{FindingCount, Freshness, LastError, SourceStatus};
pub use supervisor::{ConfigOrigin, Supervisor, SupervisorError};
