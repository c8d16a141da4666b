// The questions that some actions ask first.

import { byId, make, makeButton } from "../../../labtest/viewer/src/script/util.js";

/** @import { Session } from "./session.js" */

/**
 * Shows a form. If the user confirms it, `use` gets the answers.
 * @param {string} title
 * @param {string} verb What the confirming button says.
 * @param {HTMLElement[]} parts
 * @param {(answers: FormData) => void} use
 */
function ask(title, verb, parts, use) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("question"));
  const cancel = makeButton(() => dialog.close(), "Cancel");
  cancel.setAttribute("type", "button");
  const form = document.createElement("form");
  form.method = "dialog";
  form.append(make("h2", "", title), ...parts, make("span", "group", make("button", "", verb), cancel));
  form.addEventListener("submit", () => use(new FormData(form)));
  dialog.replaceChildren(form);
  dialog.showModal();
}

/** @type {(label: string, properties: Partial<HTMLInputElement>) => HTMLElement} */
const field = (label, properties) => make("label", "field", label, Object.assign(make("input", ""), properties));

/** @type {(label: string, name: string, options: string[], value: string) => HTMLElement} */
const menu = (label, name, options, value) => {
  const select = make("select", "", ...options.map((option) => make("option", "", option)));
  return make("label", "field", label, Object.assign(select, { name, value }));
};

/**
 * Asks for some of the hosts.
 * @param {string} title
 * @param {string} verb
 * @param {string[]} names
 * @param {string[]} ticked
 * @param {(chosen: string[]) => void} use
 */
export function askForHosts(title, verb, names, ticked, use) {
  const box = (/** @type {string} */ value) =>
    Object.assign(make("input", ""), { type: "checkbox", name: "host", value, checked: ticked.includes(value) });
  const choices = make("span", "group", ...names.map((name) => make("label", "", box(name), name)));
  ask(title, verb, [choices], (answers) => use(answers.getAll("host").map(String)));
}

/**
 * @param {Session} session
 * @param {string} client
 * @param {"Get" | "Put" | "Append"} verb
 */
export function askForOperation(session, client, verb) {
  const parts = [field("Key", { name: "key", value: "x", maxLength: 32 })];
  if (verb !== "Get") parts.push(field("Value", { name: "value", value: String(session.standing.writes + 1), maxLength: 32 }));
  ask(`${client}'s next operation`, verb, parts, (answers) => {
    session.act(() => ({ do: verb.toLowerCase(), client, ...Object.fromEntries(answers) }));
  });
}

/** @param {Session} session */
export function askForSetup(session) {
  const { labs, seed, setup, actions } = session.standing;
  const counts = ["1", "2", "3", "4", "5", "6", "7"];
  const members = setup.members < setup.servers ? String(setup.members) : "all";
  const parts = [
    menu("Lab", "lab", labs, setup.lab),
    make("p", "", "The rules up to this lab are checked. Lab 3 runs your key/value service, with put and get."),
    menu("Servers", "servers", counts, String(setup.servers)),
    menu("First members (Lab 2E)", "members", ["all", ...counts], members),
    field("Latency in ms", { name: "latency", type: "number", min: "2", max: "100", required: true, value: String(setup.latency_ms) }),
    field("Seed", { name: "seed", pattern: "\\s*\\d+\\s*", required: true, value: seed }),
  ];
  if (actions.length > 0) parts.push(make("p", "", "This ends the present session. To keep that, save it first."));
  ask("A new session", "Start", parts, (answers) => {
    const servers = Number(answers.get("servers"));
    session.choose(null);
    session.tell("new", {
      seed: answers.get("seed"),
      setup: {
        lab: answers.get("lab"),
        servers,
        members: answers.get("members") === "all" ? servers : Number(answers.get("members")),
        latency_ms: Number(answers.get("latency")),
      },
    });
  });
}
