//! The `tunstore` command. Each subcommand has a file with its arguments and its `run`; `train` is in `build`, and
//! `completions` and `man` in `manual`. They share `flags`, those that `choose` documents, the `lookup` of ids, `pages` of
//! results, records as `json`, the `salvage` of a damaged file, the `terminal` and the exit `status`.
//!
//! It is a library only so that the Python package can carry it, and has no stable interface.

mod build;
mod choose;
mod compare;
mod count;
mod export;
mod flags;
mod get;
mod grep;
mod info;
mod json;
mod lookup;
mod ls;
mod manual;
mod mcp;
mod merge;
mod pages;
mod salvage;
mod serve;
mod split;
mod status;
mod terminal;
mod verify;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use status::{Status, is_closed_pipe, report};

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
    Split(split::Split),
    Ls(ls::Ls),
    Count(count::Count),
    Export(export::Export),
    Info(info::Info),
    Verify(verify::Verify),
    Grep(grep::Grep),
    Compare(compare::Compare),
    Train(build::Train),
    Merge(merge::Merge),
    Serve(serve::Serve),
    Mcp(mcp::Mcp),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    if arguments.get(1).is_some_and(|command| command == "search") {
        return report(&anyhow::anyhow!("there is no command `search`; use `tunstore grep PATTERN ARCHIVE`")) as u8;
    }
    let outcome = match Command::parse_from(arguments) {
        Command::Build(command) => command.run(),
        Command::Get(command) => command.run(),
        Command::Split(command) => command.run(),
        Command::Ls(command) => command.run(),
        Command::Count(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Info(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Grep(command) => command.run(),
        Command::Compare(command) => command.run(),
        Command::Train(command) => command.run(),
        Command::Merge(command) => command.run(),
        Command::Serve(command) => command.run(),
        Command::Mcp(command) => command.run(),
        Command::Completions(command) => command.run(Command::command()),
        Command::Man(command) => command.run(Command::command()),
    };
    let status = outcome.unwrap_or_else(|error| if is_closed_pipe(&error) { Status::Done } else { report(&error) });
    status as u8
}
