//! The `tunstore` command. Each subcommand has a file with its arguments and its `run`.

mod build;
mod compare;
mod export;
mod flags;
mod get;
mod grep;
mod info;
mod json;
mod lookup;
mod ls;
mod manual;
mod merge;
mod serve;
mod terminal;
mod verify;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use terminal::say;

/// A random-access compressed text store: build an archive once, then fetch any document or passage from it
#[derive(Parser)]
#[command(
    name = "tunstore",
    version,
    after_help = "\
Example:
  tunstore build corpus.jsonl -o corpus.tun && tunstore get corpus.tun doc-17

Exit status: 0 done; 1 an id not found, or no match; 2 wrong usage or bad input; 3 a damaged archive."
)]
enum Command {
    Build(build::Build),
    Get(get::Get),
    Ls(ls::Ls),
    Export(export::Export),
    Info(info::Info),
    Verify(verify::Verify),
    Grep(grep::Grep),
    Compare(compare::Compare),
    Train(build::Train),
    Merge(merge::Merge),
    Serve(serve::Serve),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// Of several, the greatest is the command's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done = 0,
    NotFound = 1,
    BadInput = 2,
    Damaged = 3,
}

/// Prints an error, and returns the status that it calls for.
fn report(error: &anyhow::Error) -> Status {
    // A library error's message already holds its source's.
    let mut message = Vec::new();
    for cause in error.chain() {
        message.push(cause.to_string());
        if cause.is::<tunstore::Error>() {
            break;
        }
    }
    say(format_args!("error: {}", message.join(": ")));
    if is_damage(error) { Status::Damaged } else { Status::BadInput }
}

fn is_damage(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(tunstore::Error::Damaged { .. }))
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Build(command) => command.run(),
        Command::Get(command) => command.run(),
        Command::Ls(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Info(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Grep(command) => command.run(),
        Command::Compare(command) => command.run(),
        Command::Train(command) => command.run(),
        Command::Merge(command) => command.run(),
        Command::Serve(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
    };
    let status = outcome.unwrap_or_else(|error| if is_closed_pipe(&error) { Status::Done } else { report(&error) });
    ExitCode::from(status as u8)
}
