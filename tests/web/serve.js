// Starts `ontofold demo --serve` and its own PostgreSQL for a file of tests, and a browser to look at it.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { chromium } from "playwright-core";

const program = process.env.ONTOFOLD ?? resolve(import.meta.dirname, "../../target/debug/ontofold");
const home = mkdtempSync("/tmp/ontofold-web-");
/** @type {import("node:child_process").ChildProcess[]} */
const servers = [];

after(() => {
  for (const server of servers) server.kill("SIGKILL");
  execFileSync(program, ["db", "down"], { env: { ...process.env, ONTOFOLD_HOME: home }, stdio: "ignore" });
  rmSync(home, { recursive: true });
});

/**
 * Returns the server's URL.
 * @param {string[]} options
 * @param {Record<string, string>} variables
 */
export const serve = (options = [], variables = {}) => start(["demo", "--serve", ...options], variables);

/** @param {string} name a folder of `mappings/`, whose tables are loaded first */
export function serveProject(name) {
  const folder = resolve(import.meta.dirname, "../../mappings", name);
  const url = execFileSync(program, ["db", "up"], { env: { ...process.env, ONTOFOLD_HOME: home }, stdio: "pipe" });
  const database = url.toString().trim();
  execFileSync("psql", ["-Xq", "-v", "ON_ERROR_STOP=1", "-f", join(folder, "tables.sql"), database]);
  return start(["serve", "--db", database, "--project", join(folder, "ontofold.yaml")], {});
}

/** @type {(command: string[], variables: Record<string, string>) => Promise<string>} */
async function start(command, variables) {
  const env = { ...process.env, ONTOFOLD_HOME: home, RUST_LOG: "ontofold=warn", ...variables };
  const words = [...command, "--bind", "127.0.0.1:0"];
  const server = spawn(program, words, { env, stdio: ["ignore", "pipe", "inherit"] });
  servers.push(server);
  await once(server, "spawn");
  for await (const line of createInterface(server.stdout)) if (line.startsWith("http://")) return line;
  throw new Error("the server did not start");
}

/** The Chromium that `CHROMIUM` names, or the one on the `PATH`. It can resolve no name, so it is offline. */
export async function launch() {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!executablePath) throw new Error("install Chromium, or set CHROMIUM");
  const args = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = await chromium.launch({ executablePath, args });
  after(() => browser.close());
  return browser;
}
