//! The reports of the command.
