//! The `raftlab` command.

fn main() -> std::process::ExitCode {
    raftlab::commands::main()
}
