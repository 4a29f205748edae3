//! The data of a transfer in which we are the consumer.

use catbridge_dsp::provider::{DataAddress, ProcessState};
use catbridge_outbound::{OutboundError, OutboundRequest, Response};
use http::StatusCode;
use http::header::ACCEPT_ENCODING;
use url::Url;

use crate::connector::Connector;
use crate::stored::StoredProcess;

/// Why data cannot be pulled from a provider.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DownloadError {
    /// The address cannot be used for an HTTP request.
    #[error("the provider's data address has no URL, or no valid header")]
    Address,
    /// The answer is 206, though no range was asked for.
    #[error("the provider answered 206, with only a part of the data")]
    Partial,
    /// The request failed.
    #[error(transparent)]
    Request(#[from] OutboundError),
}

impl StoredProcess {
    /// Where its data is pulled, with the token, if we are the consumer and it has started.
    pub fn data_address(&self) -> Option<&DataAddress> {
        let source = self.transfer.source.as_ref();
        source.filter(|_| self.projected_state() == ProcessState::Started)
    }
}

impl Connector {
    /// Requests the data at a provider's address, and gives the response if that is 2xx and has it all.
    pub async fn download(&self, address: &DataAddress) -> Result<Response, DownloadError> {
        let mut response = self.request_data(address).await?;
        // A data plane may call its token a bearer token, and yet take it only without that word.
        if address.is_bearer && matches!(response.status().as_u16(), 401 | 403) {
            let mut bare = address.clone();
            bare.is_bearer = false;
            response = self.request_data(&bare).await?;
        }
        if response.status() == StatusCode::PARTIAL_CONTENT {
            return Err(DownloadError::Partial);
        }
        Ok(OutboundError::check_status(response)?)
    }

    async fn request_data(&self, address: &DataAddress) -> Result<Response, DownloadError> {
        let url = Url::parse(&address.endpoint).map_err(|_| DownloadError::Address)?;
        // A compressed response would have no length to show progress against.
        let mut request =
            OutboundRequest::get(url.clone()).with_header(ACCEPT_ENCODING, "identity");
        if let Some((name, value)) = address.authorization() {
            let name = name.parse().map_err(|_| DownloadError::Address)?;
            request = request.with_secret_header(&url, name, &value);
        }
        Ok(self.node.settings().outbound.send(request).await?)
    }
}
