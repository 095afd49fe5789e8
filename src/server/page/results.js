// The table of results. Only the rows in view exist as elements, and only they are parsed.

import { call, lines } from "./api.js";
import { button, byId, counted, element, emptyNote } from "./dom.js";
import { showTerm, splitQuad } from "./terms.js";

/** @import { Prefixes, Question } from "./api.js" */

const MOST_ROWS = 200_000;
/** As in the style sheet. */
const ROW_HEIGHT = 30;
const SPARE_ROWS = 12;
const SOLUTION_FORMATS = { CSV: "csv", TSV: "tsv", JSON: "json", XML: "xml" };
const GRAPH_FORMATS = { Turtle: "ttl", "N-Triples": "nt", "JSON-LD": "jsonld", "RDF/XML": "rdf" };

const panel = byId("results", HTMLDivElement);
const downloads = byId("downloads", HTMLDivElement);
let redraw = () => {};
panel.addEventListener("scroll", () => redraw());
new ResizeObserver(() => redraw()).observe(panel);

/** @param {string} note */
export function clearResults(note) {
  redraw = () => {};
  panel.replaceChildren(emptyNote(note));
  downloads.replaceChildren();
}

/**
 * Runs a query, shows its rows as they come, and returns what there was, in words.
 * @param {Question} question
 * @param {Prefixes} prefixes
 * @param {AbortSignal} signal
 * @param {(error: unknown) => void} report told when a download fails
 */
export async function showResults(question, prefixes, signal, report) {
  const response = await call("sparql", "text/tab-separated-values, application/n-quads", question, signal);
  const isGraph = response.headers.get("Content-Type") === "application/n-quads";
  let head = isGraph ? "subject\tpredicate\tobject" : undefined;
  /** @type {string[]} */
  const rows = [];
  let isCut = false;
  for await (const batch of lines(response)) {
    signal.throwIfAborted();
    head ??= batch.shift();
    const isFirst = rows.length === 0;
    for (const row of batch) rows.push(row);
    isCut = rows.length > MOST_ROWS;
    if (isCut) rows.length = MOST_ROWS;
    if (isFirst && rows.length > 0) startTable(head?.split("\t") ?? [], rows, isGraph ? splitQuad : splitRow, prefixes);
    redraw();
    if (isCut) break;
  }
  const formats = Object.entries(isGraph ? GRAPH_FORMATS : SOLUTION_FORMATS);
  const offers = formats.map(([label, format]) => button(label, () => download(question, format).catch(report)));
  downloads.replaceChildren("Download ", ...offers);
  if (head === "true" || head === "false") {
    panel.replaceChildren(element("p", { class: "boolean" }, [head]));
    return head;
  }
  if (rows.length === 0) panel.replaceChildren(emptyNote("Nothing matches."));
  const count = counted(rows.length, isGraph ? "triple" : "row");
  return isCut ? `the first ${count} (a download has all)` : count;
}

/** @type {(row: string) => string[]} */
const splitRow = (row) => row.split("\t");

/**
 * @param {string[]} names
 * @param {string[]} rows which may still grow
 * @param {(row: string) => string[]} split
 * @param {Prefixes} prefixes
 */
function startTable(names, rows, split, prefixes) {
  const sample = rows.slice(0, 200).map((row) => split(row).map((term) => showTerm(term, prefixes).textContent ?? ""));
  const widths = names.map((name, column) => {
    const longest = Math.max(name.length, ...sample.map((terms) => terms[column]?.length ?? 0));
    return Math.min(Math.max(longest, 6), 72) + 6;
  });
  const heads = names.map((name, column) => {
    const head = element("th", { scope: "col" }, [name]);
    head.style.width = `${widths[column]}ch`;
    return head;
  });
  const corner = element("th", { class: "position", scope: "col" }, ["#"]);
  corner.style.width = "9ch";
  const [above, body, below] = [element("tbody"), element("tbody"), element("tbody")];
  const filler = element("th", { "aria-hidden": "true" });
  const header = element("thead", {}, [element("tr", {}, [corner, ...heads, filler])]);
  const table = element("table", { class: "rows" }, [header, above, body, below]);
  table.style.width = `${widths.reduce((sum, width) => sum + width, 9)}ch`;
  panel.replaceChildren(table);
  panel.scrollTo(0, 0);

  /** @param {number} at */
  const row = (at) => {
    const cells = split(rows[at] ?? "").map((term) => element("td", {}, [showTerm(term, prefixes)]));
    const position = element("td", { class: "position" }, [`${at + 1}`]);
    return element("tr", { "aria-rowindex": `${at + 2}` }, [position, ...cells, element("td")]);
  };
  let [start, end] = [0, 0];
  redraw = () => {
    const first = Math.min(rows.length, Math.max(0, Math.floor(panel.scrollTop / ROW_HEIGHT) - SPARE_ROWS));
    const last = Math.min(rows.length, first + Math.ceil(panel.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS);
    // Rows that stay in view stay as they are, so that the keyboard's focus does too.
    for (; start < first && start < end; start++) body.firstChild?.remove();
    for (; end > last && end > start; end--) body.lastChild?.remove();
    if (start === end) start = end = first;
    while (start > first) body.prepend(row(--start));
    while (end < last) body.append(row(end++));
    above.replaceChildren(spacer(first));
    below.replaceChildren(spacer(rows.length - last));
    table.ariaRowCount = `${rows.length + 1}`;
  };
}

/** @param {number} rows */
function spacer(rows) {
  const made = element("tr", { "aria-hidden": "true" });
  made.style.height = `${rows * ROW_HEIGHT}px`;
  return made;
}

/** @type {(question: Question, format: string) => Promise<void>} */
async function download(question, format) {
  const response = await call("sparql", "*/*", { ...question, format });
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: `results.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
