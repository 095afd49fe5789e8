//! The `ontofold` program.

fn main() {}
