//! A lab of runs that are hard to draw, for the viewer's browser tests and its benchmark.

use std::process::ExitCode;
use std::time::Duration;

use labrpc::tap::{Action, Held};
use labrpc::{End, Network, Request};
use labrt::node::Node;
use labrt::thread;
use labtest::{Class, Rule, Test, step};
use serde::{Deserialize, Serialize};

const MARKUP: &str = r#"</script><img src=x onerror="document.title='run'"> <!-- 'a' & {b} é"#;

static ODD: Rule = Rule {
    id: "odd",
    class: Class::Safety,
    statement: "this run ends badly",
    source: "the script",
    look_at: "how is it drawn?",
};

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Echo {
    text: String,
}

impl Request for Echo {
    type Reply = String;
}

/// A network on which A can call B.
fn pair(a: &str) -> (Network, End) {
    let network = labtest::network();
    let [a, b] = [a, "B"].map(|name| network.add_host(name));
    network.connect(a, b);
    network.new_server(b, &Node::current()).handle(|echo: Echo| echo.text);
    network.serve(b);
    let end = network.end(&Node::current(), a, b);
    (network, end)
}

fn say(end: &End, text: impl ToString) {
    _ = end.call(&Echo { text: text.to_string() });
}

fn markup() {
    let (_network, end) = pair("<b>A</b>");
    step!("step {MARKUP}");
    log::info!("line {MARKUP}");
    say(&end, MARKUP);
    ODD.broken(MARKUP).now("B", MARKUP).details([MARKUP.into()]).fail();
}

fn fates() {
    let (network, end) = pair("A");
    say(&end, "delivered");
    network.filter(|_| Action::Drop);
    say(&end, "lost");
    network.filter(|_| Action::Hold);
    thread::scope(|scope| {
        scope.spawn(|| say(&end, "late"));
        thread::sleep(Duration::from_millis(20));
        network.clear_filter();
        network.take_held().into_iter().for_each(Held::release);
    });
    network.set_faults(|faults| faults.duplicates = 1.0);
    say(&end, "twice");
    thread::sleep(Duration::from_secs(3));
}

/// Makes about so many events, four to a call, and fails.
fn chatter(events: u64) {
    let (_network, end) = pair("A");
    (0..events / 4).for_each(|number| say(&end, number));
    step!("the last step");
    ODD.broken("It has said enough.").now("test", "stops").fail();
}

fn main() -> ExitCode {
    let chatter = |events: u64| {
        Test::new(format!("chatter_{events}_V"), "It is long.", move || chatter(events))
            .time_limit(Duration::from_secs(3600))
    };
    labtest::cli::lab(vec![
        Test::new("markup_V", MARKUP, markup),
        Test::new("fates_V", "Its messages meet every fate.", fates),
        chatter(70_000),
        chatter(700_000),
        chatter(800_000),
    ])
}
