//! What every table of the page is made of.

use std::io::{self, Write};

use tmc_dissector::UeId;

/// Makes links into the ladders of the capture with this number.
#[derive(Clone, Copy)]
pub struct Links(pub usize);

impl Links {
    pub fn run(self, number: u32, prefix: &str) -> String {
        format!(r##"<a href="#c{}-r{number}">{prefix}{number}</a>"##, self.0)
    }

    pub fn frame(self, ue: Option<UeId>, frame: u64, prefix: &str) -> String {
        match ue {
            Some(ue) => format!(r##"<a href="#c{}-u{ue}-f{frame}">{prefix}{frame}</a>"##, self.0),
            None => format!("{prefix}{frame}"),
        }
    }
}

pub fn badge(name: &str) -> String {
    format!(r#"<span class="badge {name}">{name}</span>"#)
}

/// A section with a table. The title and cells are markup, and `more` rows were left out.
pub fn table<const N: usize>(
    class: &str,
    title: &str,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    more: u64,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut rows = rows.peekable();
    if rows.peek().is_none() {
        return Ok(());
    }
    writeln!(out, r#"<section class="{class}"><h2>{title}</h2><div class="card list"><table>"#)?;
    writeln!(out, "<thead><tr><th>{}</th></tr></thead><tbody>", headings.join("</th><th>"))?;
    rows.try_for_each(|cells| writeln!(out, "<tr><td>{}</td></tr>", cells.join("</td><td>")))?;
    writeln!(out, "</tbody></table></div>")?;
    left_out(more, "", out)?;
    writeln!(out, "</section>")
}

pub fn left_out(count: u64, of: &str, out: &mut dyn Write) -> io::Result<()> {
    match count {
        0 => Ok(()),
        _ => {
            writeln!(out, r#"<p class="left-out">Not listed: {count} more{of}. The JSON report has up to 10,000.</p>"#)
        }
    }
}
