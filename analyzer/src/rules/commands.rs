//! The rules on AT and MMI commands.

family! {
    commands_rules

    CommandWithoutTestMode = 46 "command-without-test-mode" Error Ss "TS 27.007 15"
    "A test command comes with test mode off."
    "Each AT command of clause 15 but +CATM needs test mode active. +CCUTLE is judged as CLOSE or OPEN UE TEST LOOP is."
    "Send AT+CATM=1,1 first."
}
