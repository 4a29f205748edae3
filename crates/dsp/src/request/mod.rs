//! The request messages of the Catalog Protocol, read from any JSON-LD form.

mod body;
mod catalog_request;
mod compact;
mod fast_path;
mod message;

pub use body::RequestBody;
pub use catalog_request::CatalogRequestMessage;
pub use message::RequestMessage;

#[cfg(test)]
mod tests;
