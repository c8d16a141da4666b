//! Runs any lab: seeds, verdicts, reports, traces and linearizability.
