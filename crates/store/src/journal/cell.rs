//! SQL values and rows, so that the journal's rules are written without a driver's types.

use crate::error::StoreError;

/// A parameter, or a value in a row.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cell<'a> {
    Null,
    Number(i64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

impl From<i64> for Cell<'_> {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a [u8]> for Cell<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes)
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A row, read from left to right.
pub(super) struct Row<'a>(std::slice::Iter<'a, Cell<'a>>);

impl<'a> Row<'a> {
    pub(super) fn new(cells: &'a [Cell<'a>]) -> Self {
        Self(cells.iter())
    }

    /// The cells that have not been read.
    pub(super) fn cells(&self) -> &'a [Cell<'a>] {
        self.0.as_slice()
    }

    pub(super) fn number(&mut self) -> Result<i64, StoreError> {
        match self.0.next() {
            Some(Cell::Number(number)) => Ok(*number),
            _ => Err(damaged()),
        }
    }

    pub(super) fn text(&mut self) -> Result<&'a str, StoreError> {
        self.optional_text().ok_or_else(damaged)
    }

    pub(super) fn optional_text(&mut self) -> Option<&'a str> {
        if let Cell::Text(text) = self.0.next()? {
            Some(text)
        } else {
            None
        }
    }

    pub(super) fn bytes(&mut self) -> Result<&'a [u8], StoreError> {
        self.optional_bytes().ok_or_else(damaged)
    }

    pub(super) fn optional_bytes(&mut self) -> Option<&'a [u8]> {
        if let Cell::Bytes(bytes) = self.0.next()? {
            Some(bytes)
        } else {
            None
        }
    }
}

pub(super) fn damaged() -> StoreError {
    StoreError::Damaged("a row does not have the form that catbridge writes".into())
}
