//! `tmcscan check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use indicatif::ProgressBar;
use rayon::prelude::*;
use tmc_analyzer::dissector::{Stamp, UeId};
use tmc_analyzer::plan::{Matcher, Plan};
use tmc_analyzer::{Finding, Observation, Observer, Rule, Settings, Severity, Summary, Verdict};

use crate::inputs::{self, Input};
use crate::options::{AuditOptions, Loaded};
use crate::report::{self, CaptureReport, Collector, Format, Scope};
use crate::{COULD_NOT_RUN, Failure, complain, output, scan};

#[derive(clap::Args)]
pub struct Args {
    /// Capture files, text logs, folders, or - for standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Write the report to this file, not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write a further report, such as junit=a.xml or html=a.html
    #[arg(long, value_name = "FORMAT=FILE", value_parser = parse_report)]
    report: Vec<(Format, PathBuf)>,
    /// A plan that each capture must meet: a file, or a name from `tmcscan plan --list`
    #[arg(long, value_name = "PLAN")]
    expect: Vec<String>,
    /// Each run (test case) that begins a plan must meet it; by default one is enough
    #[arg(long, requires = "expect")]
    every_run: bool,
    /// Make a rule's findings notes, which leave the verdict alone
    #[arg(long, value_name = "RULE", value_parser = rule_names(), value_delimiter = ',', hide_possible_values = true)]
    allow: Vec<String>,
    /// Make a rule's findings errors; `warnings` names every warning
    #[arg(long, value_name = "RULE", value_parser = rule_names(), value_delimiter = ',', hide_possible_values = true)]
    deny: Vec<String>,
    /// Treat the files as one capture, as those of a ring buffer
    #[arg(long)]
    join: bool,
    #[command(flatten)]
    audit: AuditOptions,
}

fn rule_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Rule::ALL.iter().map(|rule| rule.name()).chain(["warnings"]))
}

fn parse_report(text: &str) -> Result<(Format, PathBuf), String> {
    const FORM: &str = "give text, json, jsonl, junit or html and a file, such as junit=a.xml";
    let (format, path) = text.split_once('=').filter(|(_, path)| !path.is_empty()).ok_or(FORM)?;
    Ok((clap::ValueEnum::from_str(format, true).map_err(|_| FORM)?, path.into()))
}

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let Loaded { mut settings, files: mut read } = args.audit.load()?;
    let plans = args.expect.iter().map(|plan| Plan::load(plan).map_err(Failure::new)).collect::<Result<Vec<_>, _>>()?;
    set_levels(args, &mut settings);

    let mut files = args.report.clone();
    files.extend(args.output.clone().filter(|path| !inputs::is_stdin(path)).map(|path| (args.format, path)));
    let to_stdout = files.len() == args.report.len();
    let inputs = inputs::expand(&args.captures, args.join);
    read.extend(plans.iter().filter_map(Plan::path).map(PathBuf::from));
    read.extend(inputs.iter().filter(|input| !input.incidental).flat_map(|input| input.files.clone()));
    for (index, (_, path)) in files.iter().enumerate() {
        output::refuse_input(path, &read)?;
        if files[..index].iter().any(|(_, earlier)| earlier == path) {
            return Err(Failure::new(format!("{}: two reports cannot go to one file", path.display())));
        }
    }

    let scope = files.iter().map(|(format, _)| format).chain([&args.format]).map(|format| format.scope()).max();
    let job = Job {
        settings,
        plans,
        every_run: args.every_run,
        scope: scope.unwrap_or_default(),
        captures: inputs.len(),
        bar: scan::progress(&inputs),
    };
    let captures = job.audit_all(&inputs, &args.captures);
    read.extend(captures.iter().map(|capture| PathBuf::from(&capture.path)));

    let mut ran = true;
    for capture in &captures {
        if let Some(error) = &capture.error {
            complain(format!("{}: {error}", capture.path.replace('\n', "\\n")));
            ran = false;
        }
    }
    for (format, path) in &files {
        let written = output::write_file(path, &read, |file| {
            let mut plain = anstream::StripStream::new(Vec::new());
            format.write(&captures, &mut plain)?;
            Ok(file.write_all(&plain.into_inner())?)
        });
        if let Err(failure) = written {
            complain(failure);
            ran = false;
        }
    }
    // A reader that leaves early must not turn a failing verdict into exit status 0.
    match to_stdout.then(|| args.format.write(&captures, out)) {
        Some(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.into()),
        _ => {}
    }
    Ok(ExitCode::from(match report::verdict(&captures) {
        _ if !ran => COULD_NOT_RUN,
        Verdict::Pass => 0,
        Verdict::Fail => 1,
        Verdict::Inconclusive => 3,
    }))
}

/// A rule's own name outranks `warnings`, and `--deny` outranks `--allow`.
fn set_levels(args: &Args, settings: &mut Settings) {
    if !args.expect.is_empty() {
        // A plan says what the capture must hold, and that need not be TMC.
        settings.levels.insert(0, (Rule::NoTmcMessages, Severity::Note));
    }
    let flags = [(&args.allow, Severity::Note), (&args.deny, Severity::Error)];
    for (_, severity) in flags.iter().filter(|(names, _)| names.iter().any(|name| name == "warnings")) {
        let warns = |rule: &Rule| settings.level(*rule).unwrap_or(rule.severity()) == Severity::Warning;
        let rules: Vec<_> = Rule::ALL.iter().copied().filter(warns).collect();
        settings.levels.extend(rules.into_iter().map(|rule| (rule, *severity)));
    }
    for (names, severity) in flags {
        settings.levels.extend(names.iter().filter_map(|name| Some((name.parse().ok()?, severity))));
    }
}

pub(super) const NO_SUCH_RUN: &str = "it has no such run; `tmcscan check` without --run lists its runs";

/// Whether `--run` names a run that the capture does not have.
pub(super) fn lacks_run(settings: &Settings, summary: &Summary) -> bool {
    settings.run.is_some() && summary.runs.is_empty()
}

/// What the captures of one call share.
struct Job {
    settings: Settings,
    plans: Vec<Plan>,
    every_run: bool,
    scope: Scope,
    captures: usize,
    bar: ProgressBar,
}

impl Job {
    /// The reports in the order of the inputs. `named` are the paths as the user gave them.
    fn audit_all(&self, inputs: &[Input], named: &[PathBuf]) -> Vec<CaptureReport> {
        let mut captures: Vec<_> = match inputs {
            [input] => self.audit(input).into_iter().collect(),
            _ => inputs.par_iter().with_max_len(1).filter_map(|input| self.audit(input)).collect(),
        };
        self.bar.finish_and_clear();
        for folder in named.iter().filter(|path| path.is_dir()) {
            let joined = inputs.iter().any(|input| input.files.len() > 1);
            if !joined && !captures.iter().any(|capture| PathBuf::from(&capture.path).starts_with(folder)) {
                let error = Some("the folder holds no capture".to_owned());
                captures.push(CaptureReport { path: folder.display().to_string(), error, ..Default::default() });
            }
        }
        captures
    }

    /// `None` for a file in a folder that is no capture and does not claim to be one.
    fn audit(&self, input: &Input) -> Option<CaptureReport> {
        let path = input.name();
        let matcher = if self.every_run { Matcher::for_every_run } else { Matcher::new };
        let collector = Collector::new(self.scope, self.captures, self.plans.iter().map(matcher).collect());
        let mut watcher = Watcher { collector, live: input.is_live().then_some(path.as_str()) };
        let report = match scan::run(input, &self.settings, &self.bar, &mut watcher, |_| true) {
            Err(error) if input.passes_over(&error) => return None,
            Err(error) => CaptureReport { error: Some(error.to_string()), path, ..Default::default() },
            Ok(summary) if lacks_run(&self.settings, &summary) => {
                CaptureReport { error: Some(NO_SUCH_RUN.to_owned()), path, ..Default::default() }
            }
            Ok(summary) => watcher.collector.finish(path.clone(), summary),
        };
        let (path, listed) = (&report.path, report.procedures.len() as u64);
        if let omitted @ 1.. = report.totals.procedures - listed {
            complain(format!("note: {path}: {listed} procedures are listed, and {omitted} more are not"));
        }
        Some(report)
    }
}

/// Collects a capture's report, and shows the findings of a pipe as they happen.
struct Watcher<'a> {
    collector: Collector<'a>,
    /// The name of the pipe.
    live: Option<&'a str>,
}

impl Observer for Watcher<'_> {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        self.collector.observe(ue, at, observation);
    }

    fn finding(&mut self, finding: &Finding) {
        self.collector.finding(finding);
        if let Some(path) = self.live.filter(|_| finding.severity > Severity::Note) {
            // The report at the end holds the finding too, so a failure here loses nothing.
            let _ = report::text::headline(path, finding, &mut anstream::stderr());
        }
    }
}
