//! The exit status, and the errors that lead to each.

use std::io;

use crate::terminal::say;

/// Of several, the greatest is the command's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    NotFound = 1,
    BadInput = 2,
    Damaged = 3,
}

pub fn message_of(error: &anyhow::Error) -> String {
    // A library error's message already holds its source's.
    let mut message = Vec::new();
    for cause in error.chain() {
        message.push(cause.to_string());
        if cause.is::<tunstore::Error>() {
            break;
        }
    }
    message.join(": ")
}

/// Prints an error, and returns the status that it calls for.
pub fn report(error: &anyhow::Error) -> Status {
    // A message may end in a list, with each item on an indented line.
    for (number, line) in message_of(error).split("\n  ").enumerate() {
        say(format_args!("{}{line}", if number == 0 { "error: " } else { "  " }));
    }
    if is_damage(error) { Status::Damaged } else { Status::BadInput }
}

/// For a build or a merge: adds the cure to an error that says that its output has changed meanwhile.
pub fn explain_conflict(error: tunstore::Error) -> anyhow::Error {
    match error {
        tunstore::Error::Changed { .. } => anyhow::Error::from(error)
            .context("another writer came first, so nothing was written; run the command again"),
        other => other.into(),
    }
}

pub fn is_damage(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(tunstore::Error::Damaged { .. }))
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
