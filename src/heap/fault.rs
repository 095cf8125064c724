//! Runtime errors, before they are given a place in the source.

use std::borrow::Cow;
use std::fmt;

use super::number_text;

/// Why an operation gave no value.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// An error of the script, which `try` can catch.
    Script { message: Cow<'static, str>, help: Option<&'static str> },
    /// A limit was passed. No `try` catches that.
    Limit(String),
    /// The memory limit was passed. Nothing was changed, so the operation can be tried again after a collection.
    OutOfMemory,
}

impl Fault {
    pub fn new(message: impl Into<Cow<'static, str>>) -> Self {
        Fault::Script { message: message.into(), help: None }
    }

    /// The help is shown with the error, and is no part of what `try` gives.
    pub fn with_help(message: impl Into<Cow<'static, str>>, help: &'static str) -> Self {
        Fault::Script { message: message.into(), help: Some(help) }
    }

    #[cold]
    pub fn out_of_bounds(index: f64, length: usize) -> Self {
        let message = format!("index out of bounds: the index is {} but the length is {length}", number_text(index));
        if index < 0.0 {
            Fault::with_help(message, "to wrap around, write `mod(i, xs.len)`: unlike `%`, it is never negative")
        } else {
            Fault::new(message)
        }
    }

    /// As [`Fault::out_of_bounds`], for an assignment, which in JavaScript would make the list longer.
    #[cold]
    pub fn assigned_out_of_bounds(index: f64, length: usize) -> Self {
        let fault = Fault::out_of_bounds(index, length);
        if index < length as f64 {
            return fault;
        }
        Fault::with_help(
            fault.to_string(),
            "assigning never grows a list: write `xs.push(value)`, or begin with `[0; n]`",
        )
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Script { message, .. } => f.write_str(message),
            Fault::Limit(message) => f.write_str(message),
            Fault::OutOfMemory => f.write_str("out of memory"),
        }
    }
}

/// Truncates an index, which must lie below `length`.
pub fn checked_index(index: f64, length: usize) -> Result<usize, Fault> {
    if index >= 0.0 && index < length as f64 { Ok(index as usize) } else { Err(Fault::out_of_bounds(index, length)) }
}
