//! What the page tells the player to do. Each order is answered with how things stand after it.

use anyhow::{Context, Error, Result};
use labtest::saved::SavedRun;
use labtest::{Failure, viewer};
use labtest_workers::suspects;
use serde::Deserialize;
use serde_json::json;

use crate::file;
use crate::player::Player;
use crate::run::Stop;
use crate::session::{Action, LABS, MAX_TIME, Session, Setup};

#[derive(Deserialize)]
#[serde(tag = "order", rename_all = "snake_case")]
enum Order {
    Look,
    Advance {
        to: u64,
    },
    Step,
    Back,
    Seek {
        to: u64,
    },
    Act {
        action: Action,
    },
    Undo,
    Forget,
    /// The seed is text, since a script's numbers have only 53 bits.
    New {
        seed: String,
        setup: Setup,
    },
}

pub fn carry_out(player: &mut Player, body: &[u8]) -> Result<String> {
    match serde_json::from_slice(body).context("this is not an order")? {
        Order::Look => {}
        Order::Advance { to } => player.advance(to, Stop::AtBrokenRule)?,
        Order::Step => player.step()?,
        Order::Back => player.seek(player.frame.previous)?,
        Order::Seek { to } => player.seek(to)?,
        Order::Act { action } => player.act(action)?,
        Order::Undo => player.undo()?,
        Order::Forget => player.forget_later(),
        Order::New { seed, setup } => {
            let wrong = || format!("the seed is {seed:?}, but must be a whole number, such as 7");
            let seed = seed.trim().parse().ok().with_context(wrong)?;
            *player =
                Player::new(&player.environment, Session { seed, setup, actions: Vec::new() })?;
        }
    }
    Ok(standing(player, None))
}

/// Replaces the session with a saved one, and goes to its end. A bad file changes nothing.
pub fn open(player: &mut Player, body: &[u8]) -> Result<String> {
    let saved = SavedRun::parse(body).map_err(Error::msg).and_then(file::session_in);
    let saved = saved.context("this file cannot be opened")?;
    let mut opened = Player::new(&player.environment, saved.session.clone())?;
    opened.advance(saved.end.at_ms, Stop::Never)?;
    *player = opened;
    Ok(standing(player, saved.difference_from(player)))
}

fn standing(player: &Player, parted: Option<String>) -> String {
    let Session { seed, setup, actions } = &player.session;
    let with_hints = |failure: Failure| {
        let hints = suspects::hints(&player.environment.suspects, &failure, player.does_not_repeat);
        failure.details(hints)
    };
    let failures = player.frame.failures.iter().cloned().map(Failure::from).map(with_hints);
    let is_write = |action: &Action| {
        matches!(action, Action::Command { .. } | Action::Put { .. } | Action::Append { .. })
    };
    let writes = actions.iter().filter(|it| it.at_ms < player.now() && is_write(&it.action));
    let standing = json!({
        "title": player.environment.subject.title,
        "about": player.environment.subject.about,
        "labs": LABS.map(|lab| lab.tag()),
        "seed": seed.to_string(),
        "setup": setup,
        "actions": actions.iter().map(|timed| timed.at_ms).collect::<Vec<_>>(),
        "writes": writes.count(),
        "end": player.end.at_ms,
        "limit": MAX_TIME,
        "frame": player.frame,
        "failures": failures.map(|failure| viewer::verdict(&failure)).collect::<Vec<_>>(),
        "printed": player.printed,
        "doesNotRepeat": player.does_not_repeat,
        "parted": parted,
    });
    standing.to_string()
}
