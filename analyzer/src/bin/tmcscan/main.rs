//! The `tmcscan` command.

mod commands;
mod failure;
mod inputs;
mod join;
mod options;
mod output;
mod platform;
mod scan;

use std::io::{BufWriter, Write};
use std::process::ExitCode;

use clap::Parser;
use tmc_analyzer::report::{self, fields_json, style, units};

use self::commands::Cli;
use self::failure::{COULD_NOT_RUN, Failure, complain};

fn main() -> ExitCode {
    let cli = Cli::parse();
    let mut out = BufWriter::with_capacity(1 << 16, platform::Pipe(anstream::stdout()));
    let result = cli.command.run(&mut out);
    let flushed = out.flush().map_err(Failure::from);
    match (result, flushed) {
        (Err(failure), _) | (Ok(_), Err(failure)) if !failure.is_closed_pipe() => {
            complain(failure);
            ExitCode::from(COULD_NOT_RUN)
        }
        (Ok(status), _) => status,
        (Err(_), _) => ExitCode::SUCCESS,
    }
}
