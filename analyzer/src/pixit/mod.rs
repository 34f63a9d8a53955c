//! The test environment that `[pixit]` declares.
