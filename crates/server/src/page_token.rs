//! The `after` parameter, with which Hypercat and the DCAT feeds page.

use catbridge_node::Node;
use catbridge_store::PageCursor;

use crate::http::error::HttpError;
use crate::http::parameters::invalid_parameter;

/// The cursor in a token that was sealed for `purpose`. One from later than a restored backup is refused.
pub(crate) fn open(node: &Node, purpose: &str, token: &str) -> Result<PageCursor, HttpError> {
    node.open_token(purpose, token)
        .filter(|cursor: &PageCursor| !node.store().has_lost(cursor.revision()))
        .ok_or_else(|| invalid_parameter("after is damaged; start again without it"))
}
