//! The macros that gather the families' declarations into [`Rule`](super::Rule).
//!
//! A declaration is the variant, a number, the name, severity, side and clause, and then the summary, the
//! explanation and the fix. The number is the variant's value: a new rule takes the next free one.

/// Declares a family's rules. It defines the macro `$family`, which adds them to those that it is given and
/// passes all on to the next macro in a list.
macro_rules! family {
    ($family:ident $($rules:tt)*) => { family! { @($) $family $($rules)* } };
    (@($d:tt) $family:ident $($rules:tt)*) => {
        macro_rules! $family {
            ([$d next:ident $d($d later:ident)*] $d($d earlier:tt)*) => {
                $d next! { [$d($d later)*] $d($d earlier)* $($rules)* }
            };
        }
    };
}

/// The last macro of the list.
macro_rules! rule_enum {
    ([] $($rule:ident = $number:literal $name:literal $severity:ident $side:ident $clause:literal
        $summary:literal $explanation:literal $fix:literal)*) => {
        /// A check that the analyzer makes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = $summary] $rule = $number,)*
        }

        impl Rule {
            /// Every rule: errors first, notes last.
            pub const ALL: &[Self] = &by_severity([$(Self::$rule),*]);

            const fn text(self) -> &'static Text {
                match self {
                    $(Self::$rule => &Text {
                        name: $name,
                        severity: Severity::$severity,
                        side: Side::$side,
                        clause: $clause,
                        summary: $summary,
                        explanation: $explanation,
                        fix: $fix,
                    },)*
                }
            }
        }
    };
}
