// Other people's clients, against a running server.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, test } from "node:test";
import { QueryEngine } from "@comunica/query-sparql";
import { launch, serve } from "./serve.js";

const BOOKS = "PREFIX bib: <http://example.org/bibliography/> SELECT ?title { ?book a bib:Book ; bib:title ?title }";

const yasgui = createServer((request, response) => {
  const file = { "/js": "yasgui.min.js", "/css": "yasgui.min.css" }[request.url ?? ""];
  response.setHeader(
    "Content-Type",
    `text/${file?.endsWith("js") ? "javascript" : file ? "css" : "html"}; charset=utf-8`,
  );
  if (file) response.end(readFileSync(join(import.meta.dirname, "node_modules/@zazuko/yasgui/build", file)));
  else response.end('<!doctype html><link rel="stylesheet" href="css"><script src="js"></script><div id="app"></div>');
}).listen(0, "127.0.0.1");
await once(yasgui, "listening");
after(() => yasgui.close());
const origin = `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (yasgui.address()).port}`;
const [open, closed] = [`${await serve(["--cors", origin])}sparql`, `${await serve()}sparql`];
const browser = await launch();

test("Comunica finds the endpoint by its description, and queries it", async () => {
  const engine = new QueryEngine();
  const bindings = await (await engine.queryBindings(BOOKS, { sources: [open] })).toArray();
  assert.deepEqual(
    bindings.map((binding) => binding.get("title")?.value),
    ["Foundations of Databases"],
  );
  const construct = "CONSTRUCT WHERE { ?s <http://example.org/bibliography/year> ?o }";
  assert.equal((await (await engine.queryQuads(construct, { sources: [open] })).toArray()).length, 6);
  assert.equal(await engine.queryBoolean("ASK { ?s ?p 1970 }", { sources: [open] }), true);
});

test("YASGUI on another origin reads what --cors allows, and nothing else", async () => {
  const page = await browser.newPage();
  await page.goto(origin);
  await page.evaluate(`
    Yasgui.Yasqe.defaults.autocompleters = [];
    const tab = new Yasgui(app, { requestConfig: { endpoint: ${JSON.stringify(open)} } }).getTab();
    tab.setQuery(${JSON.stringify(BOOKS)});
    tab.query();`);
  await page.locator(".yasr td", { hasText: "Foundations of Databases" }).waitFor();
  /** @type {(endpoint: string) => Promise<boolean>} */
  const canRead = (endpoint) =>
    page.evaluate(
      (url) =>
        fetch(url).then(
          () => true,
          () => false,
        ),
      endpoint,
    );
  assert.deepEqual([await canRead(open), await canRead(closed)], [true, false]);
});

test("SPARQLWrapper and rdflib", () => {
  execFileSync(process.env.PYTHON ?? "python3", [join(import.meta.dirname, "python_clients.py"), open], {
    stdio: "inherit",
  });
});
