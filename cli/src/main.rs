//! The `zmqkit` command: sends, watches and diagnoses ZeroMQ messages from a shell.
#![forbid(unsafe_code)]

mod commands;
mod console;
mod failure;
mod format;
mod input;
mod link;
mod output;
mod security;
mod stats;
mod tips;
mod values;
mod watch;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::console::Talk;

const EXAMPLES: &str = "\
Examples:
  zmqkit recv sub --connect tcp://host:5556 --topic weather --count 10
  zmqkit send pub --connect tcp://host:5557 news hello
  zmqkit request --connect tcp://host:5555 --timeout 1s hello
  zmqkit probe tcp://host:5555

`zmqkit COMMAND --help` has more examples.

Exit status:
  0 the messages left or came    2 the command line is wrong
  1 something failed             3 the time ran out";

/// Send, watch and diagnose ZeroMQ messages
#[derive(Parser)]
#[command(name = "zmqkit", bin_name = "zmqkit", version, long_version = long_version())]
#[command(after_help = EXAMPLES, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Say nothing on standard error but a failure
    #[arg(short, long, global = true, display_order = 100)]
    quiet: bool,

    /// Also say when peers come and go
    #[arg(short, long, global = true, display_order = 100, conflicts_with = "quiet")]
    verbose: bool,
}

fn long_version() -> &'static str {
    let origin = if zmqkit::libzmq::is_vendored() { "vendored" } else { "the system's" };
    let (ours, libzmq) = (env!("CARGO_PKG_VERSION"), zmqkit::libzmq::version());
    format!("{ours}, on libzmq {libzmq} ({origin})").leak()
}

fn main() -> ExitCode {
    let Arguments { command, quiet, verbose } =
        Arguments::try_parse().unwrap_or_else(|error| tips::add_to(error).exit());
    console::start(match (quiet, verbose) {
        (true, _) => Talk::Quiet,
        (_, true) => Talk::Verbose,
        _ => Talk::Normal,
    });
    match command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            failure.message().into_iter().for_each(console::error);
            failure.status().into()
        }
    }
}
