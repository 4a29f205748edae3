//! What can be wrong with a rule in the config.

use super::terms::{ACTIONS, LEFT_OPERANDS, OPERATORS};
use crate::date::ParseDateError;
use crate::quoted;

#[derive(Debug, thiserror::Error)]
pub(super) enum RuleError {
    #[error("{} is not an ODRL action; write a full IRI, or one of: {ACTIONS}", quoted(.0))]
    UnknownAction(String),
    #[error("{} is not an ODRL left operand; write a full IRI, or one of: {LEFT_OPERANDS}", quoted(.0))]
    UnknownLeftOperand(String),
    #[error("{} is not an ODRL operator; use one of: {OPERATORS}", quoted(.0))]
    UnknownOperator(String),
    #[error(
        "a constraint has either `leftOperand`, `operator` and `rightOperand`, or one of `and`, \
         `or`, `xone` and `andSequence` with a list of constraints"
    )]
    MalformedConstraint,
    #[error("`rightOperand` is an empty list")]
    EmptyOperandList,
    #[error("`rightOperand` must be a value or a flat list of values")]
    NestedOperandList,
    #[error("a table as `rightOperand` has \"@id\", or \"@value\" and \"@type\"")]
    MalformedOperandTable,
    #[error("`elapsedTime` is compared with a duration such as \"P30D\" or \"PT12H\"")]
    NotADuration,
    #[error("{} is not an IRI", quoted(.0))]
    NotAnIri(String),
    #[error("{} {reason}", quoted(.text))]
    NotADate {
        text: String,
        reason: ParseDateError,
    },
}
