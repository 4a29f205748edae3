//! A distribution, as a dataset's page shows it.

use catbridge_model::vocab::{cb, dcat, dct};
use catbridge_model::{Node, media_type};

use crate::pages::link::Link;
use crate::pages::words;

pub(super) struct Distribution {
    pub(super) title: Option<String>,
    pub(super) description: Option<String>,
    pub(super) media_type: Option<String>,
    /// Its file format, size and, at another provider's connector, kind of transfer.
    pub(super) details: Vec<String>,
    pub(super) access: Option<Link>,
    pub(super) download: Option<Link>,
    pub(super) licence: Option<Link>,
    /// The connector of another provider, at which it is negotiated.
    pub(super) connector: Option<String>,
}

impl Distribution {
    pub(super) fn new(node: Node<'_>, dataset: Node<'_>) -> Self {
        let format = node
            .text(cb::FILE_FORMAT)
            .and_then(|name| name.rsplit('/').next());
        let connector = node
            .connector()
            .and_then(|service| service.text(dcat::ENDPOINT_URL));
        let transfer = connector.and(node.text(cb::TRANSFER_FORMAT));
        let download = node.text(dcat::DOWNLOAD_URL);
        let size = node
            .text(dcat::BYTE_SIZE)
            .and_then(|bytes| bytes.parse().ok())
            .map(words::size);
        Self {
            title: node.text(dct::TITLE).map(Into::into),
            description: node.text(dct::DESCRIPTION).map(Into::into),
            media_type: node.text(dcat::MEDIA_TYPE).and_then(media_type::essence),
            details: [format.map(Into::into), size, transfer.map(Into::into)]
                .into_iter()
                .flatten()
                .collect(),
            access: node
                .text(dcat::ACCESS_URL)
                .filter(|url| Some(*url) != download)
                .map(Link::to),
            download: download.map(Link::to),
            licence: node
                .text(dct::LICENSE)
                .filter(|own| Some(*own) != dataset.text(dct::LICENSE))
                .map(Link::licence),
            connector: connector.map(Into::into),
        }
    }
}
