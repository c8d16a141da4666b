// The page's side of the session: the latest answer, the clock, and what is chosen.

/** @import { Choice, Standing } from "./types.js" */

/** The most real time, in ms, that one frame of the screen may count for. A hidden tab gets none. */
const LONGEST_FRAME = 100;

/**
 * The address of `path` on the server, with the page's token.
 * @param {string} path
 */
export function addressOf(path) {
  return path + location.search;
}

/**
 * @param {string} path
 * @param {BodyInit} body
 * @returns {Promise<Standing>}
 */
export async function post(path, body) {
  const response = await fetch(addressOf(path), { method: "POST", body }).catch(() => {
    throw new Error("the playground does not answer. Has its command ended?");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export class Session {
  isPlaying = false;
  /** Simulated time for each unit of real time. */
  speed = 1;
  /** @type {Choice | null} */
  choice = null;
  /** Why the last order was refused; empty if it was not. */
  error = "";
  /** When the server was given the order that it is working on. @type {number | null} */
  askedAt = null;
  /** Called after every change. */
  onChange = () => {};
  /** While playing, the time to show, which is seldom a whole millisecond. */
  #clock = 0;
  /** Orders go one at a time, in the order given. */
  #queue = Promise.resolve();
  #waiting = 0;
  /** Where the slider has been dragged to, if that is yet to be asked for. @type {number | null} */
  #sought = null;

  /** @param {Standing} standing */
  constructor(standing) {
    this.standing = standing;
  }

  get frame() {
    return this.standing.frame;
  }

  get isBusy() {
    return this.#waiting > 0;
  }

  get canGoOn() {
    return !this.frame.isOver && this.frame.time < this.standing.limit;
  }

  /** By how many milliseconds the picture is ahead of the frame. */
  get lead() {
    return this.isPlaying ? Math.max(-1, Math.min(1, this.#clock - this.frame.time)) : 0;
  }

  get hostNames() {
    return [...this.frame.servers, ...this.frame.clients].map((host) => host.name);
  }

  /** The server that leads the highest term. */
  get leader() {
    const leaders = this.frame.servers.filter((server) => server.role === "leader");
    return leaders.toSorted((a, b) => Number(b.term) - Number(a.term)).at(0);
  }

  /** The chosen message, for as long as it can still arrive. */
  get chosenMessage() {
    return this.steerable.find(({ name }) => this.isChosen("message", name));
  }

  /** The messages that can be held or dropped. */
  get steerable() {
    return this.frame.messages.filter(({ state }) => state === "moving" || state === "held");
  }

  /** @type {(from: string, to: string) => boolean} */
  isCut = (from, to) => this.frame.cuts.some((cut) => cut[0] === from && cut[1] === to);

  /** @type {(kind: Choice["kind"], name: string) => boolean} */
  isChosen = (kind, name) => this.choice?.kind === kind && this.choice.name === name;

  /** @param {Choice | null} choice */
  choose(choice) {
    this.choice = choice;
    // It would be gone before the user could do anything to it.
    if (choice?.kind === "message") this.isPlaying = false;
    this.onChange();
  }

  /** @param {boolean} isPlaying */
  setPlaying(isPlaying) {
    this.isPlaying = isPlaying && this.canGoOn;
    this.#clock = this.frame.time;
    this.onChange();
  }

  /**
   * Lets real time pass, and asks for the next frame when this one is used up.
   * @param {number} milliseconds
   */
  pass(milliseconds) {
    if (!this.isPlaying) return;
    const furthest = this.frame.time + 1 + LONGEST_FRAME * this.speed;
    this.#clock = Math.min(this.#clock + Math.min(milliseconds, LONGEST_FRAME) * this.speed, furthest);
    if (this.#clock > this.frame.time && !this.isBusy) this.#order(() => ({ order: "advance", to: Math.ceil(this.#clock) }));
  }

  /**
   * Pauses, and gives an order.
   * @param {string} order
   * @param {object} [fields]
   */
  tell(order, fields) {
    this.isPlaying = false;
    this.#order(() => ({ order, ...fields }));
  }

  /**
   * Goes on by so many milliseconds, or back if that is negative.
   * @param {number} milliseconds
   */
  skip(milliseconds) {
    this.isPlaying = false;
    this.#order(() => ({ order: milliseconds > 0 ? "advance" : "seek", to: Math.max(0, this.frame.time + milliseconds) }));
  }

  /**
   * Goes to a time. Of the many that a drag passes, only the latest is asked for.
   * @param {number} time
   */
  seek(time) {
    const isQueued = this.#sought !== null;
    this.isPlaying = false;
    this.#sought = time;
    if (isQueued) return;
    this.#order(() => {
      const to = this.#sought;
      this.#sought = null;
      return { order: "seek", to };
    });
  }

  /**
   * Does an action, and lets the clock run on if it is running.
   * @param {() => object} action It is made when its turn comes, and so sees what earlier ones did.
   */
  act(action) {
    this.#order(() => ({ order: "act", action: action() }));
  }

  /** @param {File} file */
  open(file) {
    this.isPlaying = false;
    this.#enqueue(() => post("/session", file));
  }

  /** @param {() => object} order */
  #order(order) {
    this.#enqueue(() => post("/order", JSON.stringify(order())));
  }

  /** @param {() => Promise<Standing>} request */
  #enqueue(request) {
    this.#waiting++;
    this.onChange();
    this.#queue = this.#queue.then(async () => {
      this.askedAt = performance.now();
      try {
        this.#take(await request());
      } catch (error) {
        this.error = error instanceof Error ? error.message : String(error);
        this.isPlaying = false;
      }
      this.askedAt = null;
      this.#waiting--;
      this.onChange();
    });
  }

  /** @param {Standing} standing */
  #take(standing) {
    const breaksRule = standing.failures.length > this.standing.failures.length;
    this.standing = standing;
    this.error = "";
    if (breaksRule || !this.canGoOn) this.isPlaying = false;
    // An action takes a millisecond of its own.
    this.#clock = this.isPlaying ? Math.max(this.#clock, this.frame.time - 1) : this.frame.time;
    const { choice, hostNames } = this;
    if (choice && choice.kind !== "message" && !choice.name.split(" ").every((name) => hostNames.includes(name))) {
      this.choice = null;
    }
  }
}
