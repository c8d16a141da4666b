// Lanes that belong together, and what each such group owns. The lane "S0.left" is in the group "left".

/** @import { Trace } from "./trace.js" */

/**
 * The group of a lane; empty if it is in none.
 * @param {string} lane
 */
export function groupOf(lane) {
  return /^[A-Za-z]\w*\.(\w+)$/.exec(lane)?.[1] ?? "";
}

/**
 * `some` of `all` lanes, with a group's name in place of its lanes if each of those is among them.
 * @param {string[]} some
 * @param {string[]} all
 */
export function byGroup(some, all) {
  const isWhole = (/** @type {string} */ group) =>
    group !== "" && all.every((lane) => groupOf(lane) !== group || some.includes(lane));
  return [...new Set(some.map((lane) => (isWhole(groupOf(lane)) ? groupOf(lane) : lane)))];
}

/**
 * The numbers of the things that an event of the kind "owners" gives to `group`.
 * @param {Trace} trace
 * @param {number} event
 * @param {string} group
 */
export function ownedBy(trace, event, group) {
  return trace.text(event).split(" ").flatMap((owner, number) => (owner === group ? [number] : []));
}

/**
 * What `group` owns after the `n`-th of the `sharings`, in words, the fullest first.
 * @param {Trace} trace
 * @param {number[]} sharings The events of the kind "owners".
 * @param {number} n
 * @param {string} group
 */
export function holdings(trace, sharings, n, group) {
  const event = sharings[n];
  const round = `${trace.other(event)} ${trace.number(event)}`;
  if (!sharings.some((it) => ownedBy(trace, it, group).length > 0)) return [round, String(trace.number(event))];

  const now = ownedBy(trace, event, group);
  const before = n > 0 ? ownedBy(trace, sharings[n - 1], group) : now;
  const gained = now.filter((thing) => !before.includes(thing));
  const lost = before.filter((thing) => !now.includes(thing));
  const owned = now.length > 0 ? `${trace.word(event)} ${now.join(" ")}` : `no ${trace.word(event)}`;
  const change = (gained.length > 0 ? ` (new: ${gained.join(" ")})` : "") + (lost.length > 0 ? ` (gone: ${lost.join(" ")})` : "");
  return [`${round}: ${owned}${change}`, owned + change, owned, now.join(" ") || "none"];
}
