// What the server answers to each order. `frame.rs` and `server/orders.rs` are the other half.

/** @import { Failure } from "../../../labtest/viewer/src/script/report.js" */

/**
 * @typedef {{lab: string, servers: number, members: number, latency_ms: number}} Setup
 * @typedef {{slots: ([number, string] | null)[], length: number, confirmed: number, committed: number,
 *   compacted: number}} Log
 * @typedef {{name: string, role: string, term: number | null, log: Log, members: string | null,
 *   snapshot: string | null}} Server
 * @typedef {{name: string, operation: string, waits: boolean}} Client
 * @typedef {{name: string, from: string, to: string, kind: string, reply: boolean, routine: boolean,
 *   term: number | null, entries: number, agrees: boolean | null, fields: string, travelled: number,
 *   takes: number, state: "moving" | "doomed" | "held" | "lost"}} Message
 * @typedef {{at: number, text: string}} Line
 * @typedef {{time: number, servers: Server[], clients: Client[], cuts: [string, string][],
 *   messages: Message[], sent: number, firstIndex: number, committed: Log, lost: number[],
 *   story: Line[], logged: Line[], isOver: boolean}} Frame
 * @typedef {{title: string, about: string, labs: string[], seed: string, setup: Setup, actions: number[],
 *   writes: number, end: number, limit: number, frame: Frame, failures: Failure[], printed: string[],
 *   doesNotRepeat: boolean, parted: string | null}} Standing
 */

/**
 * What the user has chosen in the ring. A link's name is those of its hosts, with a space between.
 * @typedef {{kind: "host" | "link" | "message", name: string}} Choice
 */

export {};
