//! A session as a saved run, which is the kind of file that `cargo lab replay` takes.

use anyhow::{Context, Result, ensure};
use labtest::saved::SavedRun;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::player::{Checkpoint, Player, START};
use crate::run::NAME;
use crate::session::{MAX_TIME, Session, Setup, Timed, check_range};

/// The file's member `session`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents<Action> {
    /// The heading of the page that it was saved from.
    code: String,
    setup: Setup,
    actions: Vec<Action>,
    end: Checkpoint,
}

pub struct Saved {
    pub session: Session,
    pub end: Checkpoint,
    /// The first rule that was broken.
    pub rule: Option<String>,
    code: String,
}

/// The whole session, up to the latest moment that it has reached.
pub fn write(player: &Player) -> String {
    let Session { seed, setup, actions } = player.session.clone();
    let contents = Contents {
        code: player.environment.subject.title.clone(),
        setup,
        actions,
        end: player.end.clone(),
    };
    let mut run = SavedRun::new(NAME, seed);
    run.rule = player.rule.clone();
    run.session = Some(serde_json::to_value(contents).expect("a session is plain data"));
    run.to_text()
}

/// The session that `run` holds.
pub fn session_in(run: SavedRun) -> Result<Saved> {
    let contents = run.session.with_context(|| {
        format!("it is a run of the test {:?}, which only `cargo lab replay` can run", run.test)
    })?;
    ensure!(run.test == NAME, "it has a session, so its test must be {NAME:?}, not {:?}", run.test);
    let Contents::<Value> { code, setup, actions, end } =
        serde_json::from_value(contents).context("its session is damaged")?;
    let parse = |(number, action)| {
        serde_json::from_value::<Timed>(action).with_context(|| format!("action {number}"))
    };
    let actions = (1..).zip(actions).map(parse).collect::<Result<_>>()?;
    let session = Session { seed: run.seed, setup, actions };
    session.check()?;
    let earliest_end = session.actions.last().map_or(START, |last| last.at_ms + 1);
    check_range("the time of its end in ms", end.at_ms, earliest_end..=MAX_TIME)?;
    Ok(Saved { session, end, rule: run.rule, code })
}

impl Saved {
    /// If `player`, which has played this session to its end, has had another run: words for that.
    pub fn difference_from(&self, player: &Player) -> Option<String> {
        let rule_words = |rule: &Option<String>| rule.clone().unwrap_or("no rule".into());
        let how = if let Some(at) = player.frame.missed_at {
            format!("at {:.3} s an action names a message that is not on its way", at as f64 / 1e3)
        } else if self.rule != player.rule {
            format!(
                "it breaks {}, and that broke {}",
                rule_words(&player.rule),
                rule_words(&self.rule)
            )
        } else if self.end.digest != player.end.digest {
            "its messages differ".into()
        } else {
            return None;
        };
        let cause = if self.code == player.environment.subject.title {
            "The code has changed since, or it does not repeat its runs.".into()
        } else {
            format!("That was made with other code: {:?}.", self.code)
        };
        Some(format!("This run has parted from the saved one: {how}. {cause}"))
    }
}
