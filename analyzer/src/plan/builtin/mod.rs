//! The plans that come with the program, and the search for them in any capture.

mod catalogue;
mod recogniser;

pub use self::catalogue::BuiltIn;
pub use self::recogniser::Recogniser;
