// The playground's server, without a browser: its guards, its bounds, and solutions that misbehave.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { freshPath, run } from "./kit.js";
import { serve } from "./playing.js";

/** Gives `check` a client of the playground that `program play` serves. */
async function serving(program, env, check) {
  const { address, pid, stop } = await serve(program, [], env);
  const { host, port, search } = new URL(address);
  const open = async () => {
    const socket = connect(Number(port), "127.0.0.1");
    await once(socket, "connect");
    return socket;
  };
  /** Sends these very bytes, and returns all that comes back. */
  const send = async (text) => {
    const socket = await open();
    socket.write(text);
    return (await socket.setEncoding("utf8").toArray()).join("");
  };
  const post = (path, body) => fetch(`http://${host}${path}${search}`, { method: "POST", body });
  const get = async (path) => (await fetch(`http://${host}${path}${search}`)).text();
  const order = async (order, fields) => {
    const response = await post("/order", JSON.stringify({ order, ...fields }));
    return response.ok ? response.json() : Promise.reject(new Error(await response.text()));
  };
  try {
    await check({ host, port, search, pid, open, send, post, get, order, act: (action) => order("act", { action }) });
  } finally {
    await stop();
  }
}

const statusOf = (response) => Number(response.split(" ")[1]);
const setupOf = (lab, servers) => ({ lab, servers, members: servers, latency_ms: 20 });
const COMMAND = { do: "command", server: "S0", text: "a" };

test("a request without the token, or with a foreign Host or Origin, is refused", () => serving("lab-play", {}, async (client) => {
  const { host, port, search, send, order } = client;
  const body = JSON.stringify({ order: "step" });
  const ask = async (route, query, headers) => statusOf(await send(
    [`${route}${query} HTTP/1.1`, ...headers, "Connection: close", `Content-Length: ${body.length}`, "", body].join("\r\n")));
  const own = [`Host: ${host}`, `Origin: http://${host}`];
  const wrongToken = search.slice(0, -1) + (search.endsWith("0") ? "1" : "0");
  const routes = ["GET /", "POST /order", "GET /session", "POST /session", "GET /picture", "OPTIONS /order"];
  for (const route of routes) {
    for (const query of ["", "?token=", wrongToken, search.slice(0, -1), `${search}0`]) {
      assert.equal(await ask(route, query, own), 403, route + query);
    }
    for (const headers of [
      [], [`Host: evil.example:${port}`], [`Host: localhost.evil.example:${port}`], ["Host: 127.0.0.1"], [own[0], "Host: evil.example"],
      [own[0], "Origin: http://evil.example"], [own[0], "Origin: null"], [own[0], "Origin: http://127.0.0.1:1"],
      [`Host: evil.example:${port}`, `Origin: http://evil.example:${port}`],
    ]) {
      assert.equal(await ask(route, search, headers), 403, `${route} ${headers}`);
    }
  }
  assert.equal((await order("look")).frame.time, 1, "no refused order was carried out");
  assert.equal(await ask("POST /order", search, own), 200);
  assert.equal(await ask("GET /", search, [`Host: localhost:${port}`]), 200);

  const hexPort = Number(port).toString(16).toUpperCase().padStart(4, "0");
  const listening = readFileSync("/proc/net/tcp", "utf8").match(new RegExp(`\\w+(?=:${hexPort} 0+:0+ 0A)`, "g"));
  assert.deepEqual(listening, ["0100007F"], "it listens on 127.0.0.1 alone");
}));

test("requests and connections are bounded", () => serving("lab-play", {}, async ({ host, search, open, send }) => {
  const start = `POST /order${search} HTTP/1.1\r\nHost: ${host}\r\n`;
  const idle = await Promise.all(Array.from({ length: 32 }, open));
  assert.equal(statusOf(await send("")), 503);
  await Promise.all(idle.map((socket) => once(socket.end().resume(), "close")));

  assert.equal(statusOf(await send(`${start}Content-Length: 99999999999\r\n\r\n`)), 413);
  assert.equal(statusOf(await send(`${start}Content-Length: -1\r\n\r\n`)), 411);
  assert.equal(statusOf(await send(`${start}Transfer-Encoding: chunked\r\n\r\n`)), 411);
  assert.equal(statusOf(await send(`${start}Cookie: ${"x".repeat(40_000)}`)), 431);
  assert.equal(statusOf(await send(`${start}${"A: b\r\n".repeat(100)}\r\n`)), 431);
  assert.equal(statusOf(await send("\x00\x01 no request\r\n\r\n")), 400);
  assert.match(await send(`${start}Connection: close\r\nContent-Length: 1\r\n\r\n{`), /^HTTP\/1.1 400.*not an order/s);
}));

test("a wrong order is refused with its cause", () => serving("lab-play", {}, async ({ order, act }) => {
  await assert.rejects(act({ do: "crash", server: "S5" }), /there is no S5/);
  await assert.rejects(act({ do: "explode" }), /unknown variant `explode`/);
  await assert.rejects(act({ ...COMMAND, text: "x".repeat(33) }), /32 bytes/);
  await assert.rejects(act({ do: "get", client: "C0", key: "x" }), /need Lab 3A/);
  await assert.rejects(order("new", { seed: "-1", setup: setupOf("2B", 3) }), /must be a whole number/);
  await assert.rejects(order("new", { seed: "1", setup: setupOf("2B", 8) }), /from 1 to 7/);
  await assert.rejects(act({ do: "drop", message: "S0 to S1 RequestVote 1" }), /not on its way/);
  await assert.rejects(order("undo"), /no earlier action/);
  assert.deepEqual((await order("look")).actions, []);
}));

test("a damaged file is refused with its cause", () => serving("lab-play", {}, async ({ act, get }) => {
  await act(COMMAND);
  const text = await get("/session");
  const changed = (change) => {
    const saved = JSON.parse(text);
    change(saved);
    return JSON.stringify(saved);
  };
  const replay = (contents) => {
    const path = freshPath("json");
    writeFileSync(path, contents);
    return run("lab-play", ["play", "--replay", path], {}, [0, 2]);
  };
  assert.equal(replay(`\ufeff${text.replaceAll("\n", "\r\n")}`).status, 0);
  for (const [contents, cause] of [
    [text.slice(0, -20), /line \d+/],
    [changed((it) => (it.version = 99)), /version/],
    [changed((it) => it.session.actions.push(it.session.actions[0])), /action 2: its time in ms is 1/],
    [changed((it) => (it.session.actions[0].sever = "S1")), /action 1: unknown field `sever`/],
    [changed((it) => (it.session.end.at_ms = 1e12)), /must be from 2 to 600000/],
    [changed((it) => (it.session.actions = Array(2001).fill(it.session.actions[0]))), /number of actions is 2001/],
  ]) {
    const { status, stderr } = replay(contents);
    assert.equal(status, 2);
    assert.match(stderr, cause);
  }
}));

for (const [ODD, rule] of [["loops", "wall-clock"], ["blocks", "use-labrt"], ["exits", "early-exit"], ["deadlocks", "no-deadlock"]]) {
  test(`a solution that ${ODD} gets a report, and can be taken back`, () => serving("examples/odd", { ODD, LAB_WATCHDOG: "1" }, async (client) => {
    const { order, act, get } = client;
    const before = await order("advance", { to: 1000 });
    const { frame, failures } = await act(COMMAND);
    assert.deepEqual([frame.isOver, frame.time, failures.map((it) => it.rule)], [true, 1001, [rule]]);
    assert.match(failures[0].what + failures[0].details, /S0/);
    assert.deepEqual(frame.servers, before.frame.servers);
    await assert.rejects(act(COMMAND), /has ended/);
    assert.ok((await get("/picture")).includes(`"rule":"${rule}"`));
    assert.equal(JSON.parse(await get("/session")).rule, rule);
    assert.deepEqual((await order("undo")).frame, before.frame);
    assert.equal((await order("advance", { to: 2000 })).frame.time, 2000);
  }));
}

for (const [ODD, words] of [["unwritten", /write `Raft::new`/], ["exits-at-once", /exited with status 0/]]) {
  test(`a solution that is ${ODD} still gets its page`, () => serving("examples/odd", { ODD }, async ({ order }) => {
    for (const { frame, failures } of [await order("look"), await order("back"), await order("step")]) {
      assert.equal(frame.servers.length, 5);
      assert.match(failures[0].what, words);
    }
  }));
}

test("a thread of std's is pointed out, with its line", () => serving("examples/odd", { ODD: "uses-std" }, async ({ order }) => {
  // Such a thread keeps real time.
  let standing = await order("look");
  for (const deadline = Date.now() + 20_000; !standing.frame.isOver && Date.now() < deadline; await setTimeout(50)) {
    standing = await order("advance", { to: standing.frame.time + 1 });
  }
  assert.equal(standing.failures[0].rule, "use-labrt");
  assert.match(standing.failures[0].details.join(), /odd.rs:\d+ uses std::thread::spawn/);
}));

test("a run that does not repeat is pointed out", () => serving("examples/odd", { ODD: "varies" }, async ({ order }) => {
  await order("advance", { to: 2000 });
  await order("advance", { to: 3000 });
  assert.equal((await order("seek", { to: 2500 })).doesNotRepeat, true);
}));

test("a long session stays in bounded memory, and ends", () => serving("examples/odd", { ODD: "chatters" }, async ({ pid, order, act }) => {
  const peak = (process) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${process}/status`, "utf8"))[1]) / 1024;
  const workers = () => readdirSync(`/proc/${pid}/task`).flatMap((task) => readFileSync(`/proc/${pid}/task/${task}/children`, "utf8").match(/\d+/g) ?? []);
  await order("new", { seed: "1", setup: setupOf("2A", 1) });
  await act(COMMAND);
  // By now it has logged 280 MB.
  const standing = await order("advance", { to: 100_000 });
  assert.equal(workers().length, 1);
  assert.ok(peak(workers()[0]) < 100 && peak(pid) < 50, `${peak(workers()[0])} and ${peak(pid)} MiB`);
  assert.ok(JSON.stringify(standing).length < 100_000);
  await act({ do: "crash", server: "S0" });
  assert.equal((await order("advance", { to: 1e15 })).frame.time, 600_000);
  await assert.rejects(act(COMMAND), /600 s at most/);
}));

/** An action on what `frame` shows. `draw(n)` is a number below `n`. */
function anyAction({ servers, clients, messages }, draw) {
  const any = (list) => list[draw(list.length)];
  const names = [...servers, ...clients].map(({ name }) => name);
  const [server, down] = [any(servers).name, servers.find(({ role }) => role === "down")?.name];
  const leader = servers.find(({ role }) => role === "leader")?.name ?? server;
  const onTheWay = messages.filter(({ state }) => state === "moving" || state === "held");
  const message = any(onTheWay)?.name;
  const held = onTheWay.find(({ state }) => state === "held")?.name ?? message;
  const ofMessage = message ? [{ do: "hold", message }, { do: "drop", message }, { do: "release", message: held }] : [];
  const client = any(clients)?.name;
  const ofLab = client
    ? [{ do: "append", client, key: "x", value: `${draw(1e6)} ` }, { do: "get", client, key: "x" }]
    : [{ ...COMMAND, server: leader }, { do: "snapshot", server }, { do: "members", server: leader, members: names.filter(() => draw(4)) }];
  return any([
    ...ofLab, ...ofLab, { do: "crash", server }, { do: "restart", server: down ?? server }, { do: "restart", server: down ?? leader },
    { do: "partition", side: [any(names)] }, { do: "cut", from: server, to: any(names.filter((it) => it !== server)), both_ways: false },
    { do: "heal" }, { do: "heal" }, ...ofMessage,
  ]);
}

test("random actions break no rule on the reference, and replay exactly", () => serving("lab-play", {}, async ({ order, act, get, post }) => {
  for (let seed = 1; seed <= Number(process.env.SESSIONS ?? 4); seed++) {
    let state = seed;
    const draw = (below) => (state = (state * 48271) % 2147483647) % Math.max(below, 1);
    let standing = await order("new", { seed: String(seed), setup: setupOf(seed % 2 ? "2E" : "3B", 2 + draw(6)) });
    for (let actions = 0; actions < 80; actions++) {
      standing = await order("advance", { to: standing.frame.time + draw(2) * draw(600) });
      standing = await act(anyAction(standing.frame, draw));
      assert.deepEqual(standing.failures, [], `seed ${seed}`);
    }
    const opened = await (await post("/session", await get("/session"))).json();
    assert.deepEqual([opened.frame, opened.parted], [standing.frame, null]);
  }
}));
