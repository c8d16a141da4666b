// The servers' logs, under a row of what has been committed.

import { boxes } from "../../../labtest/viewer/src/script/slots.js";
import { byId, clamp, inputById, make, rem } from "../../../labtest/viewer/src/script/util.js";

/** @import { Session } from "./session.js" */
/** @import { Client, Log, Server } from "./types.js" */

/** The widths of a slot and of what stands beside the slots, in units of the text's size. */
const [SLOT_WIDTH, BESIDE_SLOTS] = [2.7, 6.5];

export class Logs {
  /** The first index on show, if the reader has chosen one. @type {number | null} */
  #first = null;
  /** What was last drawn. */
  #drawn = "";

  /** @param {Session} session */
  constructor(session) {
    this.session = session;
    const scroll = inputById("log-scroll");
    scroll.addEventListener("input", () => {
      this.#first = scroll.value === scroll.max ? null : scroll.valueAsNumber;
      session.onChange();
    });
  }

  draw() {
    const { servers, clients, committed, lost, firstIndex } = this.session.frame;
    const room = Math.max(3, Math.floor((byId("cluster").clientWidth / rem() - BESIDE_SLOTS) / SLOT_WIDTH));
    const hasFailed = this.session.standing.failures.length > 0;
    const wanted = JSON.stringify([servers, clients, committed, lost, room, this.#first, hasFailed]);
    if (wanted === this.#drawn) return;
    this.#drawn = wanted;

    const longest = Math.max(committed.length, ...servers.map(({ log }) => log.length));
    const latestFirst = Math.max(1, longest - room + 1);
    const first = clamp(this.#first ?? latestFirst, firstIndex, latestFirst);
    const indexes = Array.from({ length: room }, (_, n) => first + n);
    Object.assign(inputById("log-scroll"), { hidden: latestFirst === 1, min: firstIndex, max: latestFirst, value: first });

    // A report needs room too.
    const rows = servers.length + clients.length + membersLines(servers).length + (hasFailed ? 2 : 0);
    byId("cluster").className = rows > 7 ? "crowded" : rows > 4 ? "many" : "";
    const ruler = make("td", "", ...indexes.map((index) => make("span", "index", String(index))));
    byId("logs").replaceChildren(
      make("tr", "", make("th", ""), ruler),
      this.#agreedRow(indexes),
      ...servers.map((server) => this.#serverRow(server, indexes)),
      ...clients.map(clerkRow),
    );
    byId("members").replaceChildren(...membersLines(servers).map((line) => make("li", "", line)));
  }

  /** @param {number[]} indexes */
  #agreedRow(indexes) {
    const { committed, lost } = this.session.frame;
    const slots = this.#slots(committed, indexes);
    for (const index of lost) slots.querySelector(`[data-index="${index}"]`)?.classList.add("lost");
    const row = make("tr", "agreed", make("th", "", "committed"), slots);
    row.dataset.lane = "committed";
    return row;
  }

  /** @type {(server: Server, indexes: number[]) => HTMLElement} */
  #serverRow = ({ name, role, log, snapshot }, indexes) => {
    const title = make("th", "", make("span", "", name), make("small", "", snapshot ? "has a snapshot" : ""));
    const row = make("tr", role, title, this.#slots(log, indexes));
    row.dataset.lane = name;
    return row;
  };

  /** @type {(log: Log, indexes: number[]) => HTMLElement} */
  #slots = (log, indexes) => {
    const slotAt = (/** @type {number} */ index) => {
      const slot = log.slots[index - this.session.frame.firstIndex];
      return slot ? { round: slot[0], text: slot[1] } : null;
    };
    // Entries appear within a millisecond of being sent, so there is no box for "maybe more".
    const shown = boxes({ ...log, complete: true, slotAt }, indexes);
    for (const box of shown) {
      if (typeof box === "string") continue;
      const command = /^"(.{1,3})"$/.exec(slotAt(Number(box.dataset.index))?.text ?? "");
      if (command) box.append(make("small", "", command[1]));
      box.classList.toggle("long", String(box.textContent).length > 2);
    }
    return make("td", "slots", ...shown);
  };
}

/**
 * Which servers go by which members, unless all say that all are members.
 * @param {Server[]} servers
 */
function membersLines(servers) {
  const everyone = `{${servers.map(({ name }) => name).join(", ")}}`;
  const known = servers.filter(({ members }) => members?.startsWith("{"));
  const views = [...new Set(known.map(({ members }) => String(members)))];
  if (views.every((view) => view === everyone)) return [];
  return views.map((view) => {
    const holders = known.filter(({ members }) => members === view).map(({ name }) => name);
    return `Members${views.length > 1 ? ` for ${holders.join(" ")}` : ""}: ${view.replaceAll(",", "")}`;
  });
}

/** @param {Client} client */
function clerkRow({ name, operation, waits }) {
  const row = make("tr", "clerk", make("th", "", name), make("td", "", waits ? `waits for ${operation}` : operation));
  row.dataset.clerk = name;
  return row;
}
