//! `tmcscan explain`.

use std::io::Write;
use std::process::ExitCode;

use tmc_analyzer::Rule;

use crate::style::{self, paint};
use crate::{Failure, options};

#[derive(clap::Args)]
pub struct Args {
    /// The rule's name, as a finding gives it
    #[arg(value_parser = options::rule_parser(), hide_possible_values = true)]
    rule: Option<Rule>,
}

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let severity = |rule: Rule| paint(style::severity(rule.severity()), rule.severity().name());
    if let Some(rule) = args.rule {
        writeln!(out, "{} ({})\n", paint(style::STRONG, rule), severity(rule))?;
        writeln!(out, "{}\n{}\n", rule.summary(), rule.explanation())?;
        writeln!(out, "at fault: {}\nclause:   {}\nfix:      {}", style::side(rule.side()), rule.clause(), rule.fix())?;
    } else {
        for &rule in Rule::ALL {
            writeln!(out, "{:<29} {:<13} {}", rule.name(), severity(rule), rule.summary())?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
