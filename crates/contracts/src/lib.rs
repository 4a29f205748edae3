//! Contract negotiations and transfers.
