// What the user can do just now: to the whole network, and to what is chosen.

import { byId, make, makeButton } from "../../../labtest/viewer/src/script/util.js";
import { askForHosts, askForOperation } from "./dialogs.js";

/** @import { Session } from "./session.js" */
/** @import { Message, Server } from "./types.js" */
/** @typedef {{label: string, key: string, perform: () => void, isOff?: boolean}} Offer */

export class Actions {
  /** What was last drawn in each group. @type {Map<string, string>} */
  #drawn = new Map();

  /** @param {Session} session */
  constructor(session) {
    this.session = session;
  }

  draw() {
    const [name, offers] = this.#ofChoice();
    const hint = "Click a server, link or message, or drag across the ring.";
    this.#drawGroup("chosen", name ? make("b", "", name) : hint, offers);
    this.#drawGroup("general", "", this.#general());
  }

  /**
   * Does the action that has this key, and says whether there is one.
   * @param {string} key
   */
  press(key) {
    const offer = [...this.#ofChoice()[1], ...this.#general()].find((it) => it.key === key);
    if (offer && !offer.isOff) offer.perform();
    return offer !== undefined;
  }

  /** @type {(id: string, title: HTMLElement | string, offers: Offer[]) => void} */
  #drawGroup = (id, title, offers) => {
    const wanted = JSON.stringify([typeof title === "string" ? title : title.textContent, offers]);
    if (this.#drawn.get(id) === wanted) return;
    this.#drawn.set(id, wanted);
    const focused = byId(id).querySelector(":focus-visible")?.getAttribute("aria-keyshortcuts");
    byId(id).replaceChildren(title);
    for (const { label, key, isOff } of offers) {
      const button = makeButton(() => this.press(key), label, make("kbd", "", key));
      Object.assign(button, { disabled: Boolean(isOff), ariaLabel: label, ariaKeyShortcuts: key });
      byId(id).append(button);
      if (key === focused) button.focus();
    }
  };

  /**
   * An offer to do `action` at once.
   * @type {(label: string, key: string, action: object, isOff?: boolean) => Offer}
   */
  #offer = (label, key, action, isOff = false) =>
    ({ label, key, perform: () => this.session.act(() => action), isOff: isOff || !this.session.canGoOn });

  /**
   * An offer to give `server` the next of the commands a to z, aa, ab and so on.
   * @type {(label: string, key: string, server: Server | undefined) => Offer}
   */
  #command = (label, key, server) => {
    const { session } = this;
    const perform = () => session.act(() => ({ do: "command", server: server?.name, text: lettersFor(session.standing.writes) }));
    return { label, key, perform, isOff: !server || server.role === "down" || !session.canGoOn };
  };

  /** @returns {Offer[]} */
  #general() {
    const { session } = this;
    const { clients, cuts, time } = session.frame;
    const partition = () => askForHosts("Who is on one side?", "Cut", session.hostNames, [], (side) => {
      session.act(() => ({ do: "partition", side }));
    });
    return [
      ...(clients.length > 0 ? [] : [this.#command("Command to leader", "N", session.leader)]),
      { label: "Partition…", key: "P", perform: partition, isOff: !session.canGoOn },
      this.#offer("Heal all", "H", { do: "heal" }, cuts.length === 0),
      { label: "Undo", key: "U", perform: () => session.tell("undo"), isOff: !session.standing.actions.some((at) => at < time) },
    ];
  }

  /**
   * The name of what is chosen, and what can be done to it.
   * @returns {[string, Offer[]]}
   */
  #ofChoice() {
    const { choice, chosenMessage, frame } = this.session;
    if (chosenMessage) return [`${chosenMessage.from} → ${chosenMessage.to}`, this.#ofMessage(chosenMessage)];
    if (!choice || choice.kind === "message") return ["", []];
    if (choice.kind === "link") return [choice.name.replace(" ", " – "), this.#ofLink(choice.name)];
    const server = frame.servers.find(({ name }) => name === choice.name);
    return [choice.name, server ? this.#ofServer(server) : this.#ofClerk(choice.name)];
  }

  /** @param {Server} server */
  #ofServer(server) {
    const { session } = this;
    const { name } = server;
    const isDown = server.role === "down";
    const offers = [
      this.#offer(isDown ? "Restart" : "Crash", "C", { do: isDown ? "restart" : "crash", server: name }),
      this.#isolation(name),
    ];
    if (session.frame.clients.length > 0) return offers;
    // Of a joint configuration, the new members.
    const present = server.members?.split("and").at(-1)?.match(/S\d/g) ?? [];
    const change = () => askForHosts(`Ask ${name} to make these the members`, "Change", session.hostNames, present, (members) => {
      session.act(() => ({ do: "members", server: name, members }));
    });
    return [
      ...offers,
      this.#command("Command", "G", server),
      this.#offer("Snapshot", "S", { do: "snapshot", server: name }, isDown),
      { label: "Members…", key: "B", perform: change, isOff: isDown || !session.canGoOn },
    ];
  }

  /** @param {string} name */
  #ofClerk(name) {
    const { session } = this;
    const operations = /** @type {const} */ ([["Get", "G"], ["Put", "S"], ["Append", "A"]]).map(([verb, key]) =>
      ({ label: `${verb}…`, key, perform: () => askForOperation(session, name, verb), isOff: !session.canGoOn }));
    return [...operations, this.#isolation(name)];
  }

  /** @param {string} host */
  #isolation(host) {
    const { hostNames, isCut } = this.session;
    const others = hostNames.filter((name) => name !== host && (name.startsWith("S") || host.startsWith("S")));
    if (others.length > 0 && others.every((other) => isCut(host, other) && isCut(other, host))) {
      return this.#offer("Reconnect", "X", { do: "reconnect", host });
    }
    return this.#offer("Cut off", "X", { do: "partition", side: [host] }, others.length === 0);
  }

  /** @param {string} name */
  #ofLink(name) {
    const { isCut } = this.session;
    const [one, other] = name.split(" ");
    /** @type {(from: string, to: string, bothWays: boolean, key: string) => Offer} */
    const toggle = (from, to, bothWays, key) => {
      const verb = isCut(from, to) && (!bothWays || isCut(to, from)) ? "Repair" : "Cut";
      const label = bothWays ? `${verb} both ways` : `${verb} ${from} → ${to}`;
      return this.#offer(label, key, { do: verb.toLowerCase(), from, to, both_ways: bothWays });
    };
    return [toggle(one, other, true, "X"), toggle(one, other, false, "A"), toggle(other, one, false, "B")];
  }

  /** @param {Message} message */
  #ofMessage({ name, state }) {
    const verb = state === "held" ? "Release" : "Hold";
    return [this.#offer(verb, "C", { do: verb.toLowerCase(), message: name }), this.#offer("Drop", "X", { do: "drop", message: name })];
  }
}

/**
 * @param {number} number
 * @returns {string}
 */
function lettersFor(number) {
  const last = String.fromCharCode("a".charCodeAt(0) + (number % 26));
  return number < 26 ? last : lettersFor(Math.floor(number / 26) - 1) + last;
}
