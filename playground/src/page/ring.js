// The hosts in a ring, the links between them, and the messages on their way.

import { byId, clamp, hue } from "../../../labtest/viewer/src/script/util.js";
import { Layer, along, distance, heading, lineEnds, setAttributes, shape } from "./shapes.js";

/** @import { Session } from "./session.js" */
/** @import { Point } from "./shapes.js" */
/** @import { Message, Server } from "./types.js" */

/** The size of the drawing, and the radii of a server and of a message, in its own units. */
const [WIDTH, HEIGHT, SERVER_RADIUS, MESSAGE_RADIUS] = [720, 600, 62, 15];
/** Messages keep this far to the right of their link, so that those of the two directions pass. */
const LANE = 13;
/** The class that colours each kind of message. */
const COLOURS = new Map([["RequestVote", "vote"], ["AppendEntries", "append"], ["InstallSnapshot", "snapshot"]]);

/**
 * Every pair of hosts that has a link. Two clerks have none.
 * @param {string[]} names
 */
export function linksAmong(names) {
  return names.flatMap((one, n) => (one.startsWith("S") ? names.slice(n + 1).map((other) => `${one} ${other}`) : []));
}

/**
 * Whether a server's own log says that it is no member.
 * @param {Server} server
 */
function isOutsider({ name, members }) {
  return members !== null && members.startsWith("{") && !members.includes(name);
}

export class Ring {
  /** Where each host stands. @type {Map<string, Point>} */
  places = new Map();
  /** A few hosts are drawn larger than many. */
  #scale = 1;
  #links = new Layer(byId("links"));
  #hosts = new Layer(byId("hosts"));
  #messages = new Layer(byId("messages"));

  /** @param {Session} session */
  constructor(session) {
    this.session = session;
  }

  draw() {
    const { frame, hostNames } = this.session;
    this.#layOut(hostNames);
    const links = linksAmong(hostNames);
    this.#links.keepOnly(links);
    links.forEach((name) => this.#drawLink(name));
    this.#hosts.keepOnly(hostNames);
    for (const server of frame.servers) {
      const role = isOutsider(server) && server.role === "follower" ? "outsider" : server.role;
      this.#drawHost(server.name, role, server.term);
    }
    frame.clients.forEach((client) => this.#drawHost(client.name, "clerk", null));
    this.#messages.keepOnly(frame.messages.map((message) => message.name));
    frame.messages.forEach((message) => this.#drawMessage(message));
  }

  /** @param {string[]} names */
  #layOut(names) {
    const count = names.length;
    this.#scale = count <= 3 ? 1.25 : count <= 5 ? 1.12 : count <= 7 ? 1 : 0.88;
    const margin = SERVER_RADIUS * this.#scale + 16;
    const angles = names.map((_, n) => (2 * Math.PI * n) / count);
    // With an odd number nobody stands at the very bottom, and the ring is stretched to fill that room.
    const lowest = Math.max(...angles.map((angle) => -Math.cos(angle)));
    this.places = new Map(names.map((name, n) => [name, {
      x: WIDTH / 2 + (WIDTH / 2 - margin) * Math.sin(angles[n]),
      y: count === 1 ? HEIGHT / 2 : margin + ((HEIGHT - 2 * margin) * (1 - Math.cos(angles[n]))) / (1 + lowest),
    }]));
  }

  /** @param {string} name */
  #place(name) {
    return /** @type {Point} */ (this.places.get(name));
  }

  /** @param {string} name */
  #drawLink(name) {
    const [one, other] = name.split(" ");
    const [here, there] = [this.#place(one), this.#place(other)];
    const [out, back] = [this.session.isCut(one, other), this.session.isCut(other, one)];
    const element = this.#links.show(name, [here, there, out, back], (link) => {
      const state = out && back ? "cut" : out || back ? "cut one way" : "open";
      setAttributes(link, { class: "link", "data-state": state, "aria-label": `The link between ${one} and ${other}, ${state}` });
      link.replaceChildren(shape("line", { class: "halo", ...lineEnds(here, there) }));
      if (out === back) link.append(shape("line", { class: out ? "way cut" : "way", ...lineEnds(here, there) }));
      else link.append(...oneWay(here, there, out), ...oneWay(there, here, back));
    });
    element.classList.toggle("chosen", this.session.isChosen("link", name));
  }

  /** @type {(name: string, role: string, term: number | null) => void} */
  #drawHost = (name, role, term) => {
    const { x, y } = this.#place(name);
    const element = this.#hosts.show(name, [x, y, this.#scale, role, term], (host) => {
      const termText = term === null ? "" : `term ${term}`;
      const transform = `translate(${x} ${y}) scale(${this.#scale})`;
      setAttributes(host, { class: `host ${role}`, transform, tabindex: 0, "aria-label": `${name}, ${role} ${termText}` });
      host.style.setProperty("--hue", String(hue(term ?? 0)));
      const outline = (/** @type {string} */ kind, /** @type {number} */ r) => (role === "clerk"
        ? shape("rect", { class: kind, x: 16 - r, y: 16 - r, width: 2 * r - 32, height: 2 * r - 32, rx: 10 })
        : shape("circle", { class: kind, r }));
      const top = termText ? -29 : -14;
      host.replaceChildren(
        outline("halo", SERVER_RADIUS + 10),
        outline("body", SERVER_RADIUS),
        shape("text", { class: "name", y: top }, name),
        shape("text", { class: "role", y: top + 29 }, role),
        shape("text", { class: "term", y: top + 55 }, termText),
      );
    });
    element.classList.toggle("chosen", this.session.isChosen("host", name));
  };

  /** @param {Message} message */
  #drawMessage(message) {
    const { name, state } = message;
    const [from, to] = [this.#place(message.from), this.#place(message.to)];
    const element = this.#messages.show(name, [from, to, state, message.fields], (it) => fillMessage(it, message, heading(from, to)));
    const moves = state === "moving" || state === "doomed";
    const share = clamp((message.travelled + (moves ? this.session.lead : 0)) / message.takes, 0, 1);
    const edge = SERVER_RADIUS * this.#scale + MESSAGE_RADIUS;
    const { x, y } = along(from, to, edge + share * (distance(from, to) - 2 * edge), LANE);
    element.setAttribute("transform", `translate(${x} ${y}) scale(${this.#scale})`);
    element.classList.toggle("chosen", this.session.isChosen("message", name));
  }
}

/**
 * One direction of a link whose other direction differs.
 * @type {(from: Point, to: Point, isCut: boolean) => SVGElement[]}
 */
const oneWay = (from, to, isCut) => {
  const length = distance(from, to);
  const line = shape("line", { class: isCut ? "way cut" : "way", ...lineEnds(along(from, to, 0, 6), along(from, to, length, 6)) });
  const { x, y } = along(from, to, length * 0.54, 6);
  const transform = `translate(${x} ${y}) rotate(${heading(from, to)})`;
  return isCut ? [line] : [line, shape("path", { class: "arrow", d: "M-11 -9L11 0L-11 9Z", transform })];
};

/** @type {(element: SVGElement, message: Message, degrees: number) => void} */
const fillMessage = (element, message, degrees) => {
  const { name, kind, reply, routine, agrees, state } = message;
  const sign = signOf(message);
  const r = routine && !sign ? MESSAGE_RADIUS * 0.6 : MESSAGE_RADIUS;
  const classes = ["message", COLOURS.get(kind), state, reply && "reply", agrees === false && "refuses"];
  setAttributes(element, { class: classes.filter(Boolean).join(" "), "aria-label": `${name}, ${state}` });
  const side = MESSAGE_RADIUS + 6;
  element.replaceChildren(
    shape("circle", { class: "halo", r: state === "held" ? side + 12 : side + 5 }),
    shape("rect", { class: "frame", x: -side, y: -side, width: 2 * side, height: 2 * side, rx: 4 }),
    shape("path", { class: "nose", d: `M${r * 0.6} ${-r * 0.7}L${r + 9} 0L${r * 0.6} ${r * 0.7}Z`, transform: `rotate(${degrees})` }),
    shape("circle", { class: "body", r }),
    shape("text", {}, sign),
  );
};

/**
 * What is written on a message.
 * @param {Message} message
 */
function signOf({ kind, reply, routine, agrees, entries, state }) {
  if (state === "lost") return "✕";
  if (agrees === false) return "✗";
  if (reply) return agrees && !routine ? "✓" : "";
  if (kind === "RequestVote") return "?";
  if (kind === "InstallSnapshot") return "S";
  // A request of the solution's own, such as a clerk's.
  if (kind !== "AppendEntries") return kind[0];
  if (entries > 9) return "+";
  return entries > 0 ? String(entries) : "";
}
