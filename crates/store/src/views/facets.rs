//! Counts of datasets by source, media type, licence and keyword.
