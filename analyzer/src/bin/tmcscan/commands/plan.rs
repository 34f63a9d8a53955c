//! `tmcscan plan`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use tmc_analyzer::plan::{BuiltIn, Draft};
use tmc_analyzer::text::printable;
use tmc_analyzer::{Rule, Severity, Verdict};

use super::check::{NO_SUCH_RUN, lacks_run};
use crate::inputs::{self, is_stdin};
use crate::options::{AuditOptions, Loaded};
use crate::{Failure, complain, output, scan};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("what").required(true))]
pub struct Args {
    /// A good capture or text log to write a plan from, or - for standard input
    #[arg(group = "what")]
    capture: Option<PathBuf>,
    /// List the built-in plans
    #[arg(long, group = "what")]
    list: bool,
    /// Print a built-in plan, to start your own from
    #[arg(long, value_name = "NAME", group = "what")]
    show: Option<String>,
    /// Make steps of all NAS messages, not only of TMC
    #[arg(long, conflicts_with_all = ["list", "show"])]
    nas: bool,
    /// Write to this file, not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    audit: AuditOptions,
}

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let file = args.output.as_deref().filter(|path| !is_stdin(path));
    let mut read = Vec::new();
    let text = if let Some(capture) = &args.capture {
        let capture = &inputs::one(capture)?;
        let mut loaded = args.audit.load()?;
        read = std::mem::take(&mut loaded.files);
        read.push(capture.clone());
        file.map_or(Ok(()), |path| output::refuse_input(path, &read))?;
        draft(capture, loaded, args.nas)?
    } else if let Some(name) = &args.show {
        BuiltIn::find(name).map_err(|cause| Failure::new(format!("{name}: {cause}")))?.source.to_owned()
    } else {
        list()?
    };
    match file {
        Some(path) => output::write_file(path, &read, |file| Ok(file.write_all(text.as_bytes())?))?,
        None => out.write_all(text.as_bytes())?,
    }
    Ok(ExitCode::SUCCESS)
}

fn draft(capture: &Path, Loaded { mut settings, .. }: Loaded, with_nas: bool) -> Result<String, Failure> {
    // As under `check --expect`, a plan need not be about TMC.
    settings.levels.insert(0, (Rule::NoTmcMessages, Severity::Note));
    let mut draft = Draft::new(with_nas);
    let summary = scan::file(capture, &settings, &mut draft)?;
    let plan = if lacks_run(&settings, &summary) { Err(NO_SUCH_RUN.to_owned()) } else { draft.finish(&summary) };
    let plan = plan.map_err(|cause| Failure::new(format!("{}: {cause}", capture.display())))?;
    let flaw = match summary.verdict {
        Verdict::Pass => None,
        Verdict::Fail => Some("fails `tmcscan check`, so the plan may expect its faults"),
        Verdict::Inconclusive => Some("is inconclusive in `tmcscan check`, so the plan may lack steps"),
    };
    flaw.inspect(|flaw| complain(format!("warning: {} {flaw}", capture.display())));
    let name =
        capture.file_name().filter(|_| !is_stdin(capture)).map_or("standard input".into(), |n| n.to_string_lossy());
    let flaw = flaw.map(|flaw| format!("# That capture {flaw}.\n")).unwrap_or_default();
    Ok(format!("# Written by `tmcscan plan` from {}.\n{flaw}{plan}", printable(&name)))
}

fn list() -> Result<String, Failure> {
    let width = BuiltIn::ALL.iter().map(|plan| plan.name.len()).max().unwrap_or(0);
    let mut text = String::new();
    for built_in in BuiltIn::ALL {
        let plan = built_in.plan().map_err(Failure::new)?;
        let parameters: String = plan.parameters().map(|(name, value)| format!("  [{name}={value}]")).collect();
        text += &format!("{:width$}  {}{parameters}\n", built_in.name, plan.title());
    }
    Ok(
        text + "\nUse one with `tmcscan check --expect NAME[:PARAMETER=VALUE]`; print it with `tmcscan plan --show NAME`.\n"
    )
}
