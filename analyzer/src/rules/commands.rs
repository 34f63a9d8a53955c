//! The rules on AT and MMI commands.

use tmc_dissector::tmc::LoopMode;

use crate::model::{Command, Functions, Truth};
use crate::{Finding, Rule, Side};

family! {
    commands_rules

    CommandWithoutTestMode = 46 "command-without-test-mode" Error Ss "TS 27.007 15"
    "A test command comes with test mode off."
    "Each AT command of clause 15 but +CATM needs test mode active. +CCUTLE is judged as CLOSE or OPEN UE TEST LOOP is."
    "Send AT+CATM=1,1 first."
}

/// The order and ranges of TS 27.007 15.
pub(crate) fn check(command: Command, functions: &Functions) -> Option<Finding> {
    let Functions { test_mode, loop_closed, loop_mode, .. } = *functions;
    let finding = |rule, text: String, since| {
        Some(Finding::new(rule, text).clause("TS 27.007 15").side(Side::Ss).related([since]))
    };
    let is_off = test_mode.is_plainly(Truth::No);
    let off = |name| format!("{name} comes with test mode off since {}; expected +CATM=1,1 first", test_mode.cause);
    match command {
        Command::Malformed { name, expected } => {
            let clause = if name == "+CFUN" { "TS 27.007 8.2" } else { "TS 27.007 15" };
            let finding =
                finding(Rule::ValueOutOfRange, format!("{name} has a wrong or missing value; expected {expected}"), 0);
            finding.map(|finding| finding.clause(clause))
        }
        Command::TestMode(false) if is_off => finding(
            Rule::DeactivateWithoutTestMode,
            format!("+CATM=0 comes with test mode off since {}; expected it active", test_mode.cause),
            test_mode.since,
        ),
        Command::LoopE(true) if is_off => finding(Rule::CloseWithoutTestMode, off("+CCUTLE=0"), test_mode.since)
            .map(|own| own.fix(Rule::CommandWithoutTestMode.fix())),
        Command::LoopE(true) if loop_closed.is_plainly(Truth::Yes) => {
            let text = "+CCUTLE=0 comes with a loop already closed; expected +CCUTLE=1 first";
            finding(Rule::CloseWhileClosed, text.into(), loop_closed.since)
                .map(|own| own.fix("Send AT+CCUTLE=1 first."))
        }
        Command::LoopE(false) if loop_closed.is_plainly(Truth::No) => {
            let text = format!("+CCUTLE=1 needs a closed loop, and there is none since {}", loop_closed.cause);
            finding(Rule::OpenWithoutLoop, text, loop_closed.since)
                .map(|own| own.fix("Send AT+CCUTLE=1 only while loop E is closed."))
        }
        Command::Counters if is_off => finding(Rule::CommandWithoutTestMode, off("+CUSPCREQ"), test_mode.since),
        Command::Counters
            if loop_closed.is_plainly(Truth::No)
                || (loop_closed.is(Truth::Yes) && loop_mode.is_some_and(|mode| mode != LoopMode::E)) =>
        {
            finding(
                Rule::CounterWithoutModeC,
                "+CUSPCREQ comes with loop E not closed; expected +CCUTLE=0 first".into(),
                loop_closed.since,
            )
        }
        Command::Other(name) if is_off => finding(Rule::CommandWithoutTestMode, off(name), test_mode.since),
        _ => None,
    }
}

/// The result does not say whose fault it is: the UE may lack the command.
pub(crate) fn refused(command: u64) -> Finding {
    let finding = Finding::new(Rule::ResponseUnjudged, "the UE refuses a test command; expected OK");
    finding.clause("TS 27.007 15").related([command]).fix("Check that the UE has the command, and its error code.")
}
