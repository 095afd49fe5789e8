//! The `ontofold` program.

fn main() -> std::process::ExitCode {
    ontofold::cli::main()
}
