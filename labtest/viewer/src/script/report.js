// A broken rule, in words.

import { make, makeButton, seconds } from "./util.js";

/**
 * @typedef {{at: number, lane: string, what: string}} Evidence
 * @typedef {{rule: string, statement: string, source: string, lookAt: string, at: number,
 *   what: string, evidence: Evidence[], details: string[]}} Failure
 */

/**
 * The two halves of a report: what happened, and what proves it.
 * @param {Failure} failure
 * @param {boolean} withHint Whether to say where in the code to look.
 * @param {(n: number) => void} goTo Goes to that piece of the evidence.
 */
export function report(failure, withHint, goTo) {
  const evidence = failure.evidence.map(({ at, lane, what }, n) =>
    make("li", "", makeButton(() => goTo(n), badge(n), `${seconds(at)} ${lane} ${what}`)));
  const words = make(
    "div",
    "",
    make("h2", "", failure.what),
    make("p", "", "Rule ", make("b", "", failure.rule), `: ${failure.statement} (${failure.source}).`),
    make("p", "", withHint ? `Look at: ${failure.lookAt}` : ""),
  );
  return [words, make("div", "", make("ol", "", ...evidence), make("pre", "", failure.details.join("\n")))];
}

/**
 * The number of a piece of evidence.
 * @param {number} n
 */
export function badge(n) {
  return make("b", "badge", String(n + 1));
}
