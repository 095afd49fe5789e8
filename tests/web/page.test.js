// The web page, in Chromium. With SCREENSHOTS set to a folder, pictures of it are left there.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { launch, serve, serveProject } from "./serve.js";

/** @import { BrowserContextOptions, Page } from "playwright-core" */

const [url, browser] = [await serve(), await launch()];
const PAPERS = readFileSync(new URL("../../mappings/bibliography/queries/publications.rq", import.meta.url), "utf8");
const PUBLICATIONS =
  "SELECT ?work ?older ?person {\n  ?work a bib:Publication ; bib:buildsOn ?older ; bib:createdBy ?person .\n  ?person a bib:Person .\n}";
const CELLS = "#results tbody td:not(.position)";

/**
 * A test in a fresh page, which must neither throw nor break its content security policy.
 * @param {string} name
 * @param {(page: Page) => Promise<void>} body
 * @param {BrowserContextOptions} options
 */
function inPage(name, body, options = {}) {
  test(name, async () => {
    const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, ...options });
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(String(error)));
    page.on("console", (message) => message.text().includes("Content Security") && faults.push(message.text()));
    page.on(
      "request",
      (request) => new URL(request.url()).origin.includes("//127.0.0.1") || faults.push(request.url()),
    );
    await page.goto(url);
    await page.locator("#examples option", { hasText: "publications" }).waitFor({ state: "attached" });
    await body(page);
    assert.deepEqual(faults, []);
    await page.close();
  });
}

/** @type {(page: Page, outcome: string) => Promise<void>} */
const ends = (page, outcome) => page.locator("#status", { hasText: outcome }).waitFor();

/** @type {(page: Page, query: string, outcome: string) => Promise<void>} */
async function run(page, query, outcome) {
  await page.fill("#query", query);
  await page.keyboard.press("Control+Enter");
  await ends(page, outcome);
}

/** @type {(page: Page, name: string) => Promise<void>} */
async function screenshot(page, name) {
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage: true });
}

inPage("an example runs, highlighted, and downloads", async (page) => {
  await page.selectOption("#examples", { label: "publications" });
  await ends(page, "6 rows");
  assert.equal(await page.locator("#mirror .keyword").first().textContent(), "SELECT");
  assert.equal(await page.locator(CELLS).nth(2).textContent(), "E. F. Codd");
  await screenshot(page, "results");
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("CSV").click()]);
  assert.match(readFileSync(await download.path(), "utf8"), /^year,title,name\r\n1970,/);
});

inPage("completion offers what has answers, by keyboard", async (page) => {
  await page.fill("#query", "");
  await page.keyboard.type("SELECT ?x { ?x a bib:P");
  const options = await page
    .locator("[role=option]")
    .evaluateAll((all) => all.map((one) => one.firstChild?.textContent));
  assert.deepEqual(options.sort(), ["bib:Paper", "bib:Person", "bib:Publication"]);
  await screenshot(page, "completion");
  await page.keyboard.type("u\n}");
  assert.equal(await page.inputValue("#query"), "SELECT ?x { ?x a bib:Publication}");
  await page.keyboard.type(" bib:Thes");
  assert.equal(await page.isHidden("#completions"), true);
  await page.keyboard.press("Tab");
  assert.equal(await page.evaluate(() => document.activeElement?.id), "run");
});

inPage("an error is marked where it is", async (page) => {
  await run(page, "SELECT * {\n  ?x a nope:Thing\n}", "Failed");
  assert.match((await page.textContent("#error")) ?? "", /query:2:/);
  assert.equal(await page.textContent("#mirror .fault"), "nope:Thing");
  await screenshot(page, "error");
});

inPage("an IRI leads to its description, and a link repeats a query with its switches", async (page) => {
  await run(page, "SELECT ?x { ?x a bib:Publication } ORDER BY ?x", "6 rows");
  await page.getByRole("link", { name: "bib:publication/5" }).click();
  await ends(page, "triples");
  await page.getByText("Foundations of Databases").waitFor();
  await page.goBack();
  await ends(page, "6 rows");
  await page.selectOption("#entailment", "simple");
  await ends(page, "0 rows");
  await page.click("#share");
  const link = page.url();
  await page.goto("about:blank");
  await page.goto(link);
  await ends(page, "0 rows");
  assert.equal(await page.inputValue("#entailment"), "simple");
});

inPage("data stays text", async (page) => {
  const markup = "<script>document.title = 'run'</script><img src=x>";
  await run(page, `SELECT * { VALUES (?a ?b) { ("${markup}" <javascript:document.title='run'>) } }`, "1 row");
  assert.equal(await page.locator(CELLS).first().textContent(), markup);
  assert.equal(await page.locator("#results :is(script, img)").count(), 0);
  await page.locator("#results a").click();
  await ends(page, "0 triples");
  assert.equal(await page.title(), "Ontofold");
});

inPage("a large result has few elements, and scrolls to its end", async (page) => {
  const digits = [..."abcde"].map((name) => `VALUES ?${name} { 0 1 2 3 4 5 6 7 8 9 }`).join(" ");
  await run(page, `SELECT * { ${digits} }`, "100,000 rows");
  await page.locator("#results").evaluate((panel) => panel.scrollTo(0, panel.scrollHeight));
  await page.locator(".position", { hasText: "100000" }).waitFor();
  assert.ok((await page.locator("#results tr").count()) < 100);
});

inPage("the picture tells covered, derivable and pruned apart, and follows the switches", async (page) => {
  await run(page, PUBLICATIONS, "rows");
  await page.focus("#tab-results");
  await page.keyboard.press("ArrowRight");
  /** @type {(look: string) => Promise<string[]>} */
  const names = async (look) => (await page.locator(`.canvas ${look}`).allTextContents()).sort();
  await page.locator(".canvas .pruned").first().waitFor({ state: "attached" });
  assert.deepEqual(await names(".node.pruned"), [
    "bib:DoctoralThesis",
    "bib:Thesis",
    "bib:WorkshopPaper",
    "bib:editedBy",
  ]);
  assert.deepEqual(await names(".class.covered"), ["bib:Book", "bib:ConferencePaper", "bib:JournalArticle"]);
  assert.deepEqual(await names(".class.derivable"), ["bib:Creator", "bib:Paper", "bib:Person", "bib:Publication"]);
  await screenshot(page, "ontology");
  await page.locator(".canvas .node", { hasText: "bib:Thesis" }).focus();
  assert.match((await page.textContent(".detail")) ?? "", /nothing covers or derives bib:Thesis/);
  await page.getByText("Whole ontology").click();
  assert.deepEqual(await names(".unreached"), ["bib:name", "bib:title", "bib:year"]);
  await page.selectOption("#pruning", "none");
  await page.getByText("Pruning removed 0").waitFor();
});

inPage(
  "the rewriting, the SQL and the plan are shown with times",
  async (page) => {
    await run(page, PAPERS, "6 rows");
    for (const [view, words] of Object.entries({ rewriting: "bib:JournalArticle", sql: "authorship", plan: "Scan" })) {
      await page.click(`#tab-${view}`);
      await page.locator(`#${view}`, { hasText: words }).filter({ hasText: /\d ms/ }).waitFor();
      await screenshot(page, view);
    }
    await page.getByText("for real times").click();
    await page.locator("#plan", { hasText: "actual time" }).waitFor();
  },
  { colorScheme: "dark" },
);

inPage(
  "it fits a narrow screen, in the dark",
  async (page) => {
    await run(page, PAPERS, "6 rows");
    for (const view of ["results", "ontology"]) {
      await page.click(`#tab-${view}`);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 375);
      await screenshot(page, `narrow-${view}`);
    }
    assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(18, 21, 28)");
  },
  { viewport: { width: 375, height: 700 }, colorScheme: "dark" },
);

inPage("it asks for the token, and keeps it out of links", async (page) => {
  await page.goto(await serve([], { ONTOFOLD_TOKEN: "open-sesame" }));
  await page.fill("#token", "open-sesame");
  await page.keyboard.press("Enter");
  await page.locator("#login").waitFor({ state: "hidden" });
  await run(page, "ASK { ?x a bib:Book }", "true");
  assert.doesNotMatch(page.url(), /sesame/);
});

inPage("it switches the context and the confidence of a project that has them", async (page) => {
  assert.ok(await page.locator("#trust").isHidden());
  await page.goto(await serveProject("university"));
  await page.locator("#trust").waitFor();
  await run(page, "SELECT ?x { ?x a u:Professor }", "5 rows");
  await page.selectOption("#context", "strict");
  await ends(page, "2 rows");
  await page.selectOption("#min-confidence", "0.8");
  await ends(page, "1 row");
  await page.selectOption("#with-confidence", "true");
  await page.locator(CELLS, { hasText: "0.95" }).waitFor();
  await page.click("#tab-sql");
  await page.locator("#sql", { hasText: "web (0.5): left out" }).waitFor();
  await screenshot(page, "sources");
});
