//! Shows a caption only if what it says is true.

use labtest::rules;
use labtest::trace::{self, Kind};

/// A caption that the script was about to show, but that is not true.
pub struct FalseCaption(pub String);
/// A script stops at the first caption that is not true.
pub type ScriptResult<T = ()> = Result<T, FalseCaption>;

/// Shows `text`, provided that it `is_true`.
pub fn show(is_true: bool, text: impl Into<String>) -> ScriptResult {
    let text = text.into();
    if !is_true {
        return Err(FalseCaption(text));
    }
    trace::record("test", || Kind::Caption(text));
    Ok(())
}

/// Ends a script. A caption that is not true is the kit's fault, unless a mistake is switched on.
pub fn conclude(result: ScriptResult, has_mistake: bool) {
    let Err(FalseCaption(missed)) = result else { return };
    if !has_mistake {
        rules::KIT_FAULT.broken(format!("The demo's words are not true: {missed}")).fail();
    }
    let text = format!(
        "The mistake takes the run off its script, so the demo ends. The next line was to be: “{missed}”"
    );
    trace::record("test", || Kind::Caption(text));
}
