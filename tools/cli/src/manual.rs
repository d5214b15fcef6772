//! `tunstore completions` and `tunstore man`, both made from the definitions of the arguments.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Command};

use crate::status::Status;
use crate::terminal::stdout;

/// Print completions for a shell
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore completions bash > ~/.local/share/bash-completion/completions/tunstore")]
pub struct Completions {
    shell: clap_complete::Shell,
}

/// Print the manual page, or write one for each command
#[derive(Args)]
#[command(after_help = "Examples:\n  tunstore man | man -l -\n  tunstore man -o ~/.local/share/man/man1")]
pub struct Man {
    /// The folder for all the pages
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

fn print(bytes: &[u8]) -> Result<Status> {
    let mut out = stdout();
    out.write_all(bytes)?;
    Ok(out.flush().map(|()| Status::Done)?)
}

impl Completions {
    pub fn run(self, mut command: Command) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "tunstore", &mut script);
        print(&script)
    }
}

impl Man {
    pub fn run(self, command: Command) -> Result<Status> {
        let Some(folder) = self.output else {
            let mut page = Vec::new();
            clap_mangen::Man::new(command).render(&mut page)?;
            return print(&page);
        };
        let written = std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(command, &folder));
        written.with_context(|| folder.display().to_string()).map(|()| Status::Done)
    }
}
