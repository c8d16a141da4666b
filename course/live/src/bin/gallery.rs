//! `cargo lab cluster` and `cargo lab serve` on the solution that the variable `GALLERY` names: a
//! design of the gallery's, such as `plain`, or a mistake. Without it, the reference runs.

use std::process::ExitCode;

use gallery::{Design, Mistake, Switches, kv};
use live::Solution;

fn switches(name: &str) -> Option<Switches> {
    if let Some(mistake) = Mistake::find(name) {
        return Some(Switches::with(mistake));
    }
    if name == "own-messages" {
        return Some(Switches::correct(Design { own_messages: true, ..Design::default() }));
    }
    let (_, design) = Design::named().into_iter().find(|(known, _)| *known == name)?;
    Some(Switches::correct(design))
}

fn main() -> ExitCode {
    let name = std::env::var("GALLERY").unwrap_or_default();
    if name.is_empty() {
        return live::main(Solution::of::<kvraft::Server, kvraft::Clerk>());
    }
    let Some(for_servers) = switches(&name) else {
        eprintln!("error: GALLERY is \"{name}\", but must be a named design or a mistake.");
        return ExitCode::from(2);
    };
    let for_clerks = for_servers.clone();
    live::main(Solution::from_fns(
        move |setup| kv::Server::with(for_servers.clone(), setup),
        move |servers| kv::Clerk::with(&for_clerks, servers),
    ))
}
