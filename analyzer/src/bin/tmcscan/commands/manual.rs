//! Shell completions and the man page, both made from the command line's definition.

use std::io::Write;
use std::process::ExitCode;

use clap::Command;
use clap_mangen::Man;

use crate::failure::Failure;

pub fn completions(
    shell: clap_complete::Shell,
    mut command: Command,
    out: &mut dyn Write,
) -> Result<ExitCode, Failure> {
    // The generator panics on a write error, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "tmcscan", &mut script);
    out.write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}

/// One page, with a section for each subcommand.
pub fn man_page(command: Command, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    for subcommand in command.get_subcommands() {
        let part = Man::new(subcommand.clone());
        let mut roff = Vec::new();
        part.render_synopsis_section(&mut roff)?;
        part.render_description_section(&mut roff)?;
        part.render_options_section(&mut roff)?;
        writeln!(out, ".SH \"TMCSCAN {}\"", subcommand.get_name().to_uppercase())?;
        for line in String::from_utf8_lossy(&roff).lines() {
            writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
        for verb in subcommand.get_subcommands() {
            writeln!(out, ".TP\n\\fB{}\\fR\n{}", verb.get_name(), verb.get_about().unwrap_or_default())?;
        }
    }
    writeln!(out, ".SH NOTES\n{}", command.get_after_help().unwrap_or_default())?;
    Ok(ExitCode::SUCCESS)
}
