//! DCAT-AP feeds, DCIP and SPARQL.

mod dcip;
mod feeds;
mod sparql;
