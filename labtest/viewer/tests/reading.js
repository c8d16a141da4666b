// One browser for a file of tests.

import { after, before } from "node:test";

import { Reader, launch } from "./kit.js";

let browser;
before(async () => {
  browser = await launch();
});
after(() => browser.close());

/** Gives `check` the page that a command has drawn. The page must make no complaint meanwhile. */
export async function reading({ path }, check, options = {}) {
  const reader = await Reader.open(browser, path, options);
  await check(reader);
  await reader.close();
}
