//! How messages look on standard input and output.

mod lines;
mod read;
mod write;

pub(crate) use self::lines::{LineError, Lines};
pub(crate) use self::write::{is_unprintable, printable, quoted};

/// Stands for an empty frame in `hex`.
const EMPTY_HEX: &str = "-";

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Hex,
    Raw,
}
