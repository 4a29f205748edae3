//! Why an RDF document is refused as a whole.

use catbridge_model::quoted;

use crate::Syntax;

/// Why an RDF document could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseError {
    /// It is RDF, but not DCAT.
    #[error("it describes no dcat:Catalog and no dcat:Dataset")]
    NotDcat,
    /// The base is not an IRI. This holds the IRI parser's message.
    #[error("{0}")]
    InvalidBase(String),
    /// It is not valid in its syntax.
    #[error("it is not valid as .{}: {}", .syntax.extension(), quoted(.message))]
    InvalidSyntax {
        /// The syntax that it was read as.
        syntax: Syntax,
        /// The RDF parser's message.
        message: String,
    },
    /// Its XML is not well-formed.
    #[error("its XML is broken at line {line}: {message}")]
    MalformedXml {
        /// The line, from 1.
        line: usize,
        /// The XML parser's message.
        message: String,
    },
    /// Its XML has elements that are never closed.
    #[error("its XML ends before its elements do")]
    TruncatedXml,
    /// Its XML could not be rewritten for the RDF parser. This holds the XML writer's message.
    #[error("{0}")]
    Rewrite(String),
    /// Its XML entities are nested, or expand to more than this many bytes.
    #[error("its XML entities refer to each other, or expand to over {0} bytes")]
    EntityExpansion(usize),
    /// Its XML or JSON nests deeper than this.
    #[error("it nests deeper than {0} levels")]
    TooDeep(usize),
    /// Its prefixes, or the nodes that its datasets share, expand too far.
    #[error("it unfolds to more than 64 MiB and 32 times its own size")]
    TooLarge,
}
