//! The end of what a run printed.

/// A report shows at most this many lines, and this many bytes.
const SHOWN_LINES: usize = 60;
const SHOWN_BYTES: usize = 8 << 10;
/// Enough to hold Rust's reason for an abort, and the backtrace after it.
const KEPT_BYTES: usize = 128 << 10;

/// Follows the count in the first line, if the output is too long to show.
pub(crate) const LEFT_OUT: &str = "earlier bytes are left out; --nocapture shows all";

#[derive(Default)]
pub(super) struct Tail {
    kept: Vec<u8>,
    total_bytes: u64,
}

impl Tail {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.total_bytes += bytes.len() as u64;
        self.kept.extend_from_slice(bytes);
        if self.kept.len() > 4 * KEPT_BYTES {
            self.kept = self.kept[self.kept.len() - KEPT_BYTES..].to_vec();
        }
    }

    /// All that is kept.
    pub(super) fn kept(&self) -> String {
        String::from_utf8_lossy(&self.kept).into_owned()
    }

    /// The last lines, after one that says how much is left out if anything is.
    pub(super) fn text(&self) -> String {
        let end = &self.kept[self.kept.len().saturating_sub(SHOWN_BYTES)..];
        let mut lines: Vec<&[u8]> = end.split_inclusive(|&byte| byte == b'\n').collect();
        let begins_inside_a_line = (end.len() as u64) < self.total_bytes;
        if begins_inside_a_line && lines.len() > 1 {
            lines.remove(0);
        }
        let shown = lines[lines.len().saturating_sub(SHOWN_LINES)..].concat();
        let text = String::from_utf8_lossy(&shown);
        match self.total_bytes - shown.len() as u64 {
            0 => text.into_owned(),
            left_out => {
                format!("({left_out} {LEFT_OUT})\n{text}")
            }
        }
    }
}
