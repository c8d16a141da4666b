//! The choices that a correct solution of Lab 1 is free to make.

use std::time::Duration;

use labrt::rand::Generator;

/// What keeps the server's handlers apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    /// One mutex.
    Mutex,
    /// A read-write lock. A put compares under its read half first, and again under its write half.
    ReadWrite,
    /// One thread owns the table, and takes the requests from a channel.
    Inbox,
}

/// Who creates a lock's key, and with that, how the lock deals with `Maybe`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyMade {
    /// The constructor, with a word for free. After `Maybe`, acquire and release read at once.
    ByNew,
    /// The first acquire. It finds its own id at its next poll, and release takes `Maybe` for done.
    ByAcquire,
}

/// One legal way to write Lab 1. The default is the commonest.
#[derive(Clone, Debug)]
pub struct Design {
    /// What keeps the handlers apart.
    pub guard: Guard,
    /// The clerk's pause before it sends a request again.
    pub resend_pause: Duration,
    /// When the clerk gives up on a call, if it does.
    pub call_timeout: Option<Duration>,
    /// Whether the server remembers each successful put until its clerk has heard of it. The clerk
    /// then never says `Maybe`.
    pub detects_duplicates: bool,
    /// Who creates a lock's key.
    pub key_made: KeyMade,
    /// A waiter's pause between two looks at a lock.
    pub poll_pause: Duration,
    /// Whether a handle that is dropped asks the store if it holds the lock, and if so frees it.
    pub releases_on_drop: bool,
}

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

impl Default for Design {
    fn default() -> Design {
        Design {
            guard: Guard::Mutex,
            resend_pause: ms(100),
            call_timeout: None,
            detects_duplicates: false,
            key_made: KeyMade::ByAcquire,
            poll_pause: ms(10),
            releases_on_drop: false,
        }
    }
}

impl Design {
    /// Lab 1 of the design of the whole gallery that has this name.
    pub fn named(name: &str) -> Design {
        let plain = Design::default();
        match name {
            "hasty" => Design {
                guard: Guard::ReadWrite,
                resend_pause: ms(0),
                call_timeout: Some(ms(100)),
                key_made: KeyMade::ByNew,
                poll_pause: ms(0),
                ..plain
            },
            "leisurely" => {
                Design { guard: Guard::Inbox, resend_pause: ms(500), poll_pause: ms(500), ..plain }
            }
            "careful" => Design { detects_duplicates: true, poll_pause: ms(100), ..plain },
            "fine-grained" => Design {
                guard: Guard::ReadWrite,
                key_made: KeyMade::ByNew,
                poll_pause: ms(100),
                releases_on_drop: true,
                ..plain
            },
            _ => plain,
        }
    }

    /// A mix of all the choices, which follows from `seed`.
    pub fn mixed(seed: u64) -> Design {
        let mut generator = Generator::new(!seed);
        Design {
            guard: [Guard::Mutex, Guard::ReadWrite, Guard::Inbox][generator.range(0..3)],
            resend_pause: ms([0, 100, 500][generator.range(0..3)]),
            call_timeout: generator.chance(0.5).then_some(ms(100)),
            detects_duplicates: generator.chance(0.3),
            key_made: if generator.chance(0.5) { KeyMade::ByNew } else { KeyMade::ByAcquire },
            poll_pause: ms([0, 10, 100, 500][generator.range(0..4)]),
            releases_on_drop: generator.chance(0.3),
        }
    }
}
