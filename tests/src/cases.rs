//! Makes graded tests of functions.
//!
//! A test's description is the first paragraph of its function's doc comment. So the sentence that
//! a report shows stands right above the code that it describes, and nowhere else.

use std::path::Path;
use std::time::Duration;

use labtest::{Layer, Test};

use crate::labs::Lab;

/// The time limit of a test that plays hundreds of scenes, since all of them run on one clock.
const MANY_SCENES: Duration = Duration::from_secs(48 * 3600);

/// A test that still lacks its solution, of the type `S`.
pub struct Case<S> {
    pub lab: Lab,
    pub layer: Layer,
    pub function: &'static str,
    pub body: fn(&S),
    /// The file that lists the test, the module beside it that has the function, and that module's text.
    pub listed_in: &'static str,
    pub module: &'static str,
    pub source: &'static str,
}

/// Lists a lab's tests, each with its layer. The function's name and the lab's tag make its name.
#[doc(hidden)]
#[macro_export]
macro_rules! cases {
    ($lab:ident for $solution:ty; $($layer:ident $module:ident::$function:ident;)*) => {
        pub(super) const CASES: &[$crate::cases::Case<$solution>] = &[$($crate::cases::Case {
            lab: $crate::labs::Lab::$lab,
            layer: labtest::Layer::$layer,
            function: stringify!($function),
            body: $module::$function,
            listed_in: file!(),
            module: stringify!($module),
            source: include_str!(concat!(stringify!($module), ".rs")),
        }),*];
    };
}

impl<S: Clone + Send + Sync + 'static> Case<S> {
    /// A function that is named after a keyword, such as `r#move`, gives that word.
    pub fn name(&self) -> String {
        format!("{}_{}", self.function.trim_start_matches("r#"), self.lab.tag())
    }

    pub fn on(&self, solution: &S) -> Test {
        let (line, about) = self.line_and_description();
        let file = Path::new(self.listed_in).with_file_name(format!("{}.rs", self.module));
        let (solution, body) = (solution.clone(), self.body);
        let test = Test::new(self.name(), about, move || body(&solution))
            .layer(self.layer)
            .source(format!("{}:{line}", file.display()));
        match self.layer {
            Layer::Classic | Layer::Cluster => test.points(3),
            Layer::Steered => test.seeds(5),
            Layer::Sweep => test.simulated_only().seeds(1).time_limit(MANY_SCENES),
            Layer::Sequences => test.simulated_only().time_limit(MANY_SCENES),
            Layer::Chaos => {
                test.simulated_only().points(3).seeds(10).time_limit(self.chaos_limit())
            }
            _ => test.simulated_only(),
        }
    }

    /// At the end of a service's chaos test each server gets to lead, which takes seconds each.
    fn chaos_limit(&self) -> Duration {
        Duration::from_secs(if self.lab.needs(Lab::Store) { 240 } else { 120 })
    }

    /// The line on which the function's doc comment begins, and that comment's first paragraph.
    fn line_and_description(&self) -> (usize, String) {
        let start = self.source.find(&format!("\npub fn {}(", self.function));
        let above = &self.source[..start.expect("a test is a public function of its module")];
        let lines: Vec<&str> = above.lines().collect();
        let comment = lines.iter().rev().take_while(|line| line.starts_with("///")).count();
        let first = lines.len() - comment;
        let words = lines[first..].iter().map(|line| line.trim_start_matches("///").trim());
        (first + 1, words.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" "))
    }
}
