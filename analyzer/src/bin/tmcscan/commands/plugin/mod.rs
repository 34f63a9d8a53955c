//! `tmcscan plugin`.

mod library;
mod profile;
mod wireshark;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use tmc_analyzer::report::style::{self, paint};

use self::profile::FILES;
use self::wireshark::{Folders, Wireshark};
use crate::failure::Failure;
use crate::output;

const REBUILD: &str =
    "Install the headers of that Wireshark (libwireshark-dev), and run ffi/install in tmcscan's source";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Copy the plugin and the TMC profile into Wireshark's folders
    Install {
        /// The built plugin [default: libtmc.so beside this program]
        file: Option<PathBuf>,
        #[command(flatten)]
        scope: Scope,
    },
    /// Say whether Wireshark will load the plugin. The exit status is 0 if so, and 1 if not
    Status,
    /// Remove the plugin, and the profile's files unless they were changed
    Uninstall {
        #[command(flatten)]
        scope: Scope,
    },
}

#[derive(clap::Args)]
struct Scope {
    /// Use the folders of all users. Root always does, as Wireshark loads no personal plugin for root
    #[arg(long)]
    global: bool,
}

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    if !cfg!(target_os = "linux") {
        return Err(Failure::new(
            "the Wireshark plugin is for Linux only. Here, `tmcscan export IN OUT.pcapng` writes the signalling in the \
             clear, with the findings as comments, for any Wireshark to open",
        ));
    }
    let wireshark = Wireshark::find()?;
    match &args.action {
        Action::Install { file, scope } => install(&wireshark, file.as_deref(), wireshark.folders(scope.global)?, out)?,
        Action::Uninstall { scope } => uninstall(&wireshark, wireshark.folders(scope.global)?, out)?,
        Action::Status => return Ok(ExitCode::from(u8::from(!status(&wireshark, out)?))),
    }
    Ok(ExitCode::SUCCESS)
}

/// The plugin's own version, or why this Wireshark cannot load it.
fn examine(file: &Path, wireshark: &Wireshark) -> Result<String, String> {
    let library =
        library::read(file).map_err(|cause| format!("it is no plugin for Wireshark {} ({cause})", wireshark.series));
    match library {
        Ok(library) if library.series == wireshark.series => Ok(library.version),
        Ok(library) => {
            Err(format!("it was built for Wireshark {}, but {} is installed", library.series, wireshark.series))
        }
        Err(cause) => Err(cause),
    }
    .map_err(|cause| format!("{}: {cause}. {REBUILD}", file.display()))
}

fn failure(path: &Path, action: &str, error: &io::Error) -> Failure {
    let hint = if error.kind() == io::ErrorKind::PermissionDenied { "; the global folders need root" } else { "" };
    Failure::new(format!("{}: cannot {action}: {error}{hint}", path.display()))
}

/// The file is replaced, not written into, because a running Wireshark may have it mapped.
fn put(path: &Path, content: &[u8]) -> Result<(), Failure> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(|error| failure(folder, "create the folder", &error))?;
    }
    output::write_file(path, &[], |file| Ok(file.write_all(content)?))
}

fn install(wireshark: &Wireshark, file: Option<&Path>, folders: &Folders, out: &mut dyn Write) -> Result<(), Failure> {
    let beside = || env::current_exe().unwrap_or_default().with_file_name("libtmc.so");
    let file = file.map_or_else(beside, Path::to_owned);
    let content = fs::read(&file).map_err(|error| {
        Failure::new(format!(
            "{}: {error}. Name the built plugin, or run ffi/install in tmcscan's source",
            file.display()
        ))
    })?;
    let version = examine(&file, wireshark).map_err(Failure::new)?;
    put(&folders.plugin, &content)?;
    writeln!(out, "installed plugin {version} for Wireshark {}: {}", wireshark.series, folders.plugin.display())?;

    // Wireshark saves the user's changes into these files, so one that was changed is kept.
    for (path, content) in FILES.map(|(name, content)| (folders.profile.join(name), content)) {
        if !path.exists() || profile::is_unchanged(&path, content) {
            put(&path, content.as_bytes())?;
        }
    }
    writeln!(out, "profile TMC: {}", folders.profile.display())?;
    if let Some(other) = other_copy(wireshark, folders) {
        writeln!(
            out,
            "{} is another copy; remove one, as Wireshark loads only the first that it finds",
            other.display()
        )?;
    }
    Ok(writeln!(out, "restart Wireshark to load it")?)
}

fn other_copy<'a>(wireshark: &'a Wireshark, folders: &Folders) -> Option<&'a Path> {
    wireshark.searched().map(|other| other.plugin.as_path()).find(|&other| other != folders.plugin && other.exists())
}

fn uninstall(wireshark: &Wireshark, folders: &Folders, out: &mut dyn Write) -> Result<(), Failure> {
    match fs::remove_file(&folders.plugin) {
        Ok(()) => writeln!(out, "removed {}", folders.plugin.display())?,
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            writeln!(out, "nothing is installed at {}", folders.plugin.display())?;
        }
        Err(error) => return Err(failure(&folders.plugin, "remove", &error)),
    }
    for (path, content) in FILES.map(|(name, content)| (folders.profile.join(name), content)) {
        if profile::is_unchanged(&path, content) {
            fs::remove_file(&path).map_err(|error| failure(&path, "remove", &error))?;
        }
    }
    if fs::remove_dir(&folders.profile).is_err_and(|error| error.kind() == io::ErrorKind::DirectoryNotEmpty) {
        writeln!(out, "kept your changes to the profile in {}", folders.profile.display())?;
    }
    if let Some(other) = other_copy(wireshark, folders) {
        writeln!(out, "{} is another copy, and stays", other.display())?;
    }
    Ok(())
}

/// Returns whether Wireshark will load the plugin, and complain of nothing.
fn status(wireshark: &Wireshark, out: &mut dyn Write) -> io::Result<bool> {
    let problem = paint(style::ERROR, "problem");
    writeln!(out, "Wireshark {}", wireshark.version)?;
    let copies: Vec<_> = wireshark.searched().map(|folders| &folders.plugin).filter(|file| file.exists()).collect();
    let mut sound = copies.len() == 1;
    for file in &copies {
        match examine(file, wireshark) {
            Ok(version) => writeln!(out, "{} plugin {version}: {}", paint(style::GOOD, "installed"), file.display())?,
            Err(cause) => {
                sound = false;
                writeln!(out, "{problem}: {cause}")?;
            }
        }
    }
    match copies.len() {
        0 => writeln!(out, "the plugin is not installed; `tmcscan plugin install` installs it")?,
        1 => {}
        _ => writeln!(out, "{problem}: there are two copies; remove one with `tmcscan plugin uninstall`")?,
    }
    if wireshark.as_root && wireshark.personal.plugin.exists() {
        writeln!(
            out,
            "{} is ignored: Wireshark loads no personal plugin for root",
            wireshark.personal.plugin.display()
        )?;
    }
    Ok(sound)
}
