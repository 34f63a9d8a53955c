//! AT and MMI commands in a modem's trace. They carry PINs, passwords and keys, so little of them is repeated.

/// The commands whose values hold no secret: the test commands of TS 27.007 15, and those that switch or attach the UE.
pub const PUBLIC: [&str; 9] =
    ["+CATM", "+CCUTLE", "+CUSPCREQ", "+CUTCR", "+CCBRREQ", "+CV2XDTS", "+CSPSAIR", "+CFUN", "+CGATT"];
/// The MMI commands that switch the UE.
pub const MMI: [&str; 4] = ["SWITCH_ON", "SWITCH_OFF", "POWER_ON", "POWER_OFF"];
/// What extended commands and their replies start with: TS 27.007's `+`, and the makers' own.
pub const MARKS: [char; 8] = ['+', '%', '^', '$', '#', '*', '!', '@'];

const MAX_NAME: usize = 16;
const MAX_VALUES: usize = 1024;
const WITHHELD: &str = "...";

/// What may be repeated of each command and result in a record.
pub(crate) fn lines(record: &[u8]) -> impl Iterator<Item = String> + '_ {
    let lines = record.split(|octet| matches!(octet, b'\r' | b'\n' | 0));
    lines.filter_map(|line| repeatable(str::from_utf8(line).ok()?.trim()))
}

fn repeatable(line: &str) -> Option<String> {
    if MMI.contains(&line) || matches!(line, "OK" | "ERROR") {
        return Some(line.to_owned());
    }
    if let Some((error @ ("+CME ERROR" | "+CMS ERROR"), number)) = line.split_once(':') {
        let number = Some(number.trim()).filter(|number| number.len() <= 3 && number.parse::<u16>().is_ok());
        return Some(format!("{error}: {}", number.unwrap_or(WITHHELD)));
    }
    match line.split_at_checked(2) {
        Some((at, rest)) if at.eq_ignore_ascii_case("AT") && rest.starts_with(MARKS) => {
            // A semicolon can stand in a quoted secret too, so only a public command is looked for after one.
            let mut parts = rest.split(';').map(str::trim).filter_map(name);
            let first = parts.next()?;
            let commands = std::iter::once(first).chain(parts.filter(|(name, _)| PUBLIC.contains(&name.as_str())));
            Some(format!("AT{}", commands.map(|(name, rest)| command(&name, rest)).collect::<Vec<_>>().join(";")))
        }
        // A basic command, such as ATE0.
        Some(("AT", rest)) if rest.len() <= 3 && rest.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'&') => {
            Some(line.to_owned())
        }
        _ => {
            let (name, rest) = name(line).filter(|(name, _)| PUBLIC.contains(&name.as_str()))?;
            Some(format!("{name}: {}", values(rest.strip_prefix(':')?.trim())))
        }
    }
}

/// A name such as `+CFUN`, in upper case, and what follows it.
fn name(text: &str) -> Option<(String, &str)> {
    let len = 1 + text.strip_prefix(MARKS)?.bytes().take_while(|&c| c.is_ascii_alphanumeric() || c == b'_').count();
    (2..=MAX_NAME).contains(&len).then(|| (text[..len].to_ascii_uppercase(), &text[len..]))
}

fn command(name: &str, rest: &str) -> String {
    match rest.strip_prefix('=') {
        _ if matches!(rest, "" | "?" | "=?") => format!("{name}{rest}"),
        Some(given) if PUBLIC.contains(&name) => format!("{name}={}", values(given)),
        _ => format!("{name}={WITHHELD}"),
    }
}

fn values(text: &str) -> &str {
    let are_numbers = text.bytes().all(|c| c.is_ascii_hexdigit() || b"\", ".contains(&c));
    if are_numbers && text.len() <= MAX_VALUES { text } else { WITHHELD }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_secret_is_repeated() {
        let record = b"at+cfun=1\r\nOK\r\nAT+CPIN=\"12;+34\";+CGATT=1\r\n%CMNG: 0,\"00ff\"\r\nATkeyTextInBase64\r\n\
            +CATM: 1,1\r\n+CME ERROR: 3\r\nAT%XSIM?\r\nAT+CFUN=\x1b[2J\0SWITCH_ON";
        let wanted = "AT+CFUN=1|OK|AT+CPIN=...;+CGATT=1|+CATM: 1,1|+CME ERROR: 3|AT%XSIM?|AT+CFUN=...|SWITCH_ON";
        assert_eq!(super::lines(record).collect::<Vec<_>>().join("|"), wanted);
    }
}
