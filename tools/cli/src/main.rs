//! The `tunstore` command.

fn main() -> std::process::ExitCode {
    tunstore_cli::run(std::env::args_os()).into()
}
