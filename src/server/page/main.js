// Ties the page together. The address's fragment holds the query and its switches, so that a link shares them.

import { explain, fetchVocabulary, linkTo, Refusal, useToken } from "./api.js";
import { byId, element, emptyNote } from "./dom.js";
import { Editor } from "./editor.js";
import { picture, queryFor } from "./picture.js";
import { clearResults, showResults } from "./results.js";
import { planView, rewritingView, sqlView } from "./stages.js";
import { startTabs } from "./tabs.js";

/** @import { Example, Question, Vocabulary } from "./api.js" */

const SWITCHES = /** @type {const} */ ([
  "entailment",
  "pruning",
  "strategy",
  "context",
  "min-confidence",
  "with-confidence",
]);
const VIEWS = /** @type {const} */ (["ontology", "rewriting", "sql", "plan"]);

const editor = new Editor();
const status = byId("status", HTMLOutputElement);
const stop = byId("stop", HTMLButtonElement);
const login = byId("login", HTMLFormElement);
const exampleList = byId("examples", HTMLSelectElement);
/** @type {(name: (typeof SWITCHES)[number]) => HTMLSelectElement} */
const switchOf = (name) => byId(name, HTMLSelectElement);
let running = new AbortController();

/** @returns {Question} */
const question = () => ({
  query: editor.text,
  entailment: switchOf("entailment").value,
  pruning: switchOf("pruning").value,
  strategy: switchOf("strategy").value,
  context: switchOf("context").value,
  "min-confidence": switchOf("min-confidence").value,
  "with-confidence": switchOf("with-confidence").value,
});

/** @type {(id: "error" | "warnings", text: string) => void} */
function tell(id, text) {
  Object.assign(byId(id, HTMLParagraphElement), { textContent: text, hidden: !text });
}

/** @param {unknown} error */
function report(error) {
  if (error instanceof Refusal) {
    login.hidden = error.status !== 401;
    editor.mark(error.place);
    if (error.status === 401) byId("token", HTMLInputElement).focus();
    tell("error", error.status === 401 && !sessionStorage.getItem("token") ? "" : error.message);
  } else {
    tell("error", `The server cannot be reached, or broke off its answer. (${error})`);
  }
}

/** @param {string} note */
function clearViews(note) {
  for (const view of VIEWS) byId(view, HTMLDivElement).replaceChildren(emptyNote(note));
}

/** @type {(asked: Question, analyze: boolean, signal: AbortSignal) => Promise<void>} */
async function showStages(asked, analyze, signal) {
  const explanation = await explain(asked, analyze, signal);
  const measure = () => showStages(asked, true, signal).catch((error) => signal.aborted || report(error));
  const views = {
    ontology: [picture(explanation.rewritings, editor.vocabulary?.predicates ?? [])],
    rewriting: rewritingView(explanation),
    sql: sqlView(explanation),
    plan: planView(explanation, measure),
  };
  for (const view of VIEWS) byId(view, HTMLDivElement).replaceChildren(...views[view]);
  tell("warnings", explanation.warnings.join("\n"));
}

async function run() {
  running.abort();
  running = new AbortController();
  const [own, asked, start] = [running, question(), performance.now()];
  tell("error", "");
  tell("warnings", "");
  editor.mark(null);
  clearResults("Running…");
  clearViews("Compiling…");
  status.value = "Running…";
  stop.hidden = false;
  const stages = showStages(asked, false, own.signal).catch(
    () => own === running && clearViews("There is nothing to show."),
  );
  try {
    const found = await showResults(asked, editor.vocabulary?.prefixes ?? [], own.signal, report);
    status.value = `${found} in ${Math.round(performance.now() - start).toLocaleString("en")} ms`;
  } catch (error) {
    if (own !== running) return;
    // Part of a result must not pass for the whole.
    clearResults(own.signal.aborted ? "Stopped." : "The query failed.");
    status.value = own.signal.aborted ? "Stopped" : "Failed";
    if (!own.signal.aborted) report(error);
  }
  stop.hidden = true;
  await stages;
}

function remember() {
  const link = linkTo(question());
  if (link !== location.hash) history.pushState(null, "", link);
}

function rememberAndRun() {
  remember();
  run();
}

/** Runs the query of the address, and says whether it has one. A switch that it does not name stays as it is. */
function followLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  const query = link.get("query");
  if (query === null) return false;
  editor.text = query;
  for (const name of SWITCHES) switchOf(name).value = link.get(name) ?? switchOf(name).value;
  run();
  return true;
}

/** @type {(vocabulary: Vocabulary) => Example[]} */
function examplesOf({ examples, predicates }) {
  const classes = predicates.filter(
    ({ kind, status, iri }) => kind === "class" && status !== "neither" && !iri.startsWith("_:"),
  );
  const byClass =
    "SELECT ?class (COUNT(?thing) AS ?count) {\n  ?thing a ?class .\n}\nGROUP BY ?class\nORDER BY DESC(?count)";
  return [
    ...examples,
    ...classes.slice(0, 5).map((predicate) => ({ name: `Every ${predicate.name}`, query: queryFor(predicate) })),
    { name: "Classes, by size", query: byClass },
    { name: "Some triples", query: "SELECT * {\n  ?subject ?predicate ?object .\n}\nLIMIT 100" },
  ];
}

/** @param {Vocabulary} vocabulary */
function offerTrust({ contexts, confidences, options }) {
  /** @type {(value: string) => HTMLElement} */
  const option = (value) => element("option", { value }, [value || "none"]);
  // A request can change the server's context, and cannot do without one.
  switchOf("context").replaceChildren(...(options.context ? contexts : ["", ...contexts]).map(option));
  const thresholds = new Set(["0", options["min-confidence"], ...confidences]);
  switchOf("min-confidence").replaceChildren(...[...thresholds].sort().map(option));
  byId("trust", HTMLDivElement).hidden = contexts.length === 0 && confidences.every((degree) => degree === "1");
}

async function start() {
  const vocabulary = await fetchVocabulary();
  editor.vocabulary = vocabulary;
  login.hidden = true;
  tell("error", "");
  offerTrust(vocabulary);
  for (const name of SWITCHES) switchOf(name).value = vocabulary.options[name];
  byId("saturate", HTMLOptionElement).disabled = !vocabulary.hasStore;
  const examples = examplesOf(vocabulary);
  exampleList.length = 1;
  exampleList.append(...examples.map(({ name, query }) => element("option", { value: query }, [name])));
  if (!followLink()) editor.text ||= examples[0]?.query ?? "";
}

async function share() {
  remember();
  try {
    await navigator.clipboard.writeText(location.href);
    status.value = "The link is copied";
  } catch {
    status.value = "The link is in the address bar";
  }
}

startTabs();
clearResults("Run a query to see its answers. Ctrl-Space completes a name.");
clearViews("Run a query to see how it is answered.");
byId("run", HTMLButtonElement).addEventListener("click", rememberAndRun);
byId("share", HTMLButtonElement).addEventListener("click", share);
stop.addEventListener("click", () => running.abort());
for (const name of SWITCHES) switchOf(name).addEventListener("change", rememberAndRun);
window.addEventListener("hashchange", followLink);
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  rememberAndRun();
});
exampleList.addEventListener("change", () => {
  if (!exampleList.value) return;
  editor.text = exampleList.value;
  rememberAndRun();
});
login.addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(byId("token", HTMLInputElement).value);
  start().catch(report);
});
start().catch(report);
