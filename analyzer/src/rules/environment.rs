//! The rules on the test environment of TS 38.523-3.

family! {
    environment_rules


}
