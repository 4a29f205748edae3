//! Validation of a config table during deserialization.

use std::fmt::{self, Display};
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

/// Reads an `I` and makes it a `T`. Unlike serde's `try_from`, it fails inside the table, so that
/// the error has the table's own line and not that of the list around it.
pub fn deserialize_checked<'de, I, T, D>(deserializer: D) -> Result<T, D::Error>
where
    I: Deserialize<'de>,
    T: TryFrom<I, Error: Display>,
    D: Deserializer<'de>,
{
    deserializer.deserialize_map(Table::<I, T>(PhantomData))
}

struct Table<I, T>(PhantomData<(I, T)>);

impl<'de, I: Deserialize<'de>, T: TryFrom<I, Error: Display>> Visitor<'de> for Table<I, T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
        let input = I::deserialize(MapAccessDeserializer::new(map))?;
        T::try_from(input).map_err(A::Error::custom)
    }
}
