//! `cargo lab` on the gallery. The variable `GALLERY` sets the switches:
//!
//! ```text
//! GALLERY=hasty cargo run -p gallery -- run 2B --seeds 200
//! ```

use std::process::ExitCode;

use gallery::{Design, Lab, Mistake, Switches};

fn switches(name: &str) -> Option<Switches> {
    let design = if let Some(seed) = name.strip_prefix("mix-") {
        Design::mixed(seed.parse().ok()?)
    } else if let Some(tag) = name.strip_prefix("until-") {
        Design::up_to(Lab::find(tag)?)
    } else if name == "own-messages" {
        Design { own_messages: true, ..Design::default() }
    } else if let Some(mistake) = Mistake::find(name) {
        return Some(Switches::with(mistake));
    } else {
        Design::named().into_iter().find(|(known, _)| *known == name)?.1
    };
    Some(Switches::correct(design))
}

fn main() -> ExitCode {
    let name = std::env::var("GALLERY").unwrap_or("plain".into());
    let Some(switches) = switches(&name) else {
        let named: Vec<&str> = Design::named().into_iter().map(|(name, _)| name).collect();
        let named = named.join(", ");
        eprintln!(
            "error: GALLERY is \"{name}\", but must be {named}, mix-SEED, until-LAB, own-messages or a mistake."
        );
        return ExitCode::from(2);
    };
    labtest::cli::lab(switches.tests())
}
