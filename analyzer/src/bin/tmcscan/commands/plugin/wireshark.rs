//! Finds the installed Wireshark and its folders.

use std::env;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::failure::Failure;

/// Where the plugin's file and the profile's folder go.
pub struct Folders {
    pub plugin: PathBuf,
    pub profile: PathBuf,
}

impl Folders {
    fn new(plugins: PathBuf, configuration: PathBuf) -> Self {
        Self { plugin: plugins.join("epan/tmc.so"), profile: configuration.join("profiles/TMC") }
    }
}

pub struct Wireshark {
    pub version: String,
    /// The first two numbers of the version. A plugin fits one series.
    pub series: String,
    pub as_root: bool,
    pub personal: Folders,
    /// Only tshark tells where they are.
    global: Option<Folders>,
}

impl Wireshark {
    pub fn find() -> Result<Self, Failure> {
        let banner = ["tshark", "wireshark"].into_iter().find_map(|program| output(program, &["--version"]));
        let banner =
            banner.ok_or(Failure::new("neither tshark nor wireshark runs from PATH; install Wireshark first"))?;
        let (version, series) = banner
            .split_whitespace()
            .find_map(|word| Some((word.trim_end_matches('.').to_owned(), series(word)?)))
            .ok_or(Failure::new("Wireshark's --version names no version"))?;

        let listing = output("tshark", &["-G", "folders"]).unwrap_or_default();
        let listed = |plugins: &str, configuration: &str| {
            let folder = |name| listing.lines().find_map(|line| line.strip_prefix(name)).map(|path| path.trim().into());
            Some(Folders::new(folder(plugins)?, folder(configuration)?))
        };
        let usual = || {
            let home = env::home_dir()?;
            let configuration = env::var_os("XDG_CONFIG_HOME").map_or_else(|| home.join(".config"), PathBuf::from);
            Some(Folders::new(home.join(".local/lib/wireshark/plugins").join(&series), configuration.join("wireshark")))
        };
        let personal = listed("Personal Plugins:", "Personal configuration:").or_else(usual);
        let personal = personal.ok_or(Failure::new("cannot find your home folder; set HOME"))?;
        let global = listed("Global Plugins:", "Global configuration:");
        Ok(Self { version, series, as_root: is_root(), personal, global })
    }

    pub fn folders(&self, global: bool) -> Result<&Folders, Failure> {
        match &self.global {
            _ if !global && !self.as_root => Ok(&self.personal),
            Some(folders) => Ok(folders),
            None => Err(Failure::new("only tshark can tell Wireshark's global folders; install tshark")),
        }
    }

    /// The folders that Wireshark loads plugins from, for this user.
    pub fn searched(&self) -> impl Iterator<Item = &Folders> {
        self.global.iter().chain((!self.as_root).then_some(&self.personal))
    }
}

fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let done = Command::new(program).args(arguments).stdin(Stdio::null()).output().ok()?;
    done.status.success().then(|| String::from_utf8_lossy(&done.stdout).into())
}

fn series(version: &str) -> Option<String> {
    let mut numbers = version.split('.').map(str::parse::<u32>);
    Some(format!("{}.{}", numbers.next()?.ok()?, numbers.next()?.ok()?))
}

fn is_root() -> bool {
    output("id", &["-u"]).is_some_and(|user| user.trim() == "0")
}
