// The views of the rewriting, the SQL and the plan.

import { button, counted, element, emptyNote } from "./dom.js";
import { dlgp, highlight, sql } from "./highlight.js";

/** @import { Account, Explanation, Stage } from "./api.js" */

/** @type {(text: string) => HTMLElement} */
const title = (text) => element("h2", {}, [text]);

/** @param {Stage[]} stages */
function times(stages) {
  const rows = stages.map(({ name, clauses, milliseconds, at_load }) => {
    const size = clauses === undefined ? "" : counted(clauses, "clause");
    const cells = [at_load ? `${name} (once, at load)` : name, size, `${milliseconds.toFixed(2)} ms`];
    return element(
      "tr",
      {},
      cells.map((cell) => element("td", {}, [cell])),
    );
  });
  return element("table", { class: "stages" }, rows);
}

/** @type {(name: string, clauses: string[]) => HTMLElement[]} */
function clauseList(name, clauses) {
  if (clauses.length === 0) return [];
  return [
    title(`${name}: ${counted(clauses.length, "clause")}`),
    element("pre", {}, [highlight(clauses.join("\n"), dlgp)]),
  ];
}

/** @param {Explanation} explanation */
export function rewritingView({ rewritings }) {
  if (rewritings.length === 0) return [emptyNote("This query has no pattern to rewrite.")];
  return rewritings.flatMap(({ program, kept, pruned, stages }, position) => [
    ...(rewritings.length > 1
      ? [element("p", { class: "notice" }, [`Pattern ${position + 1} of ${rewritings.length}`])]
      : []),
    ...(program.length > 0 ? clauseList("Program", program) : [emptyNote("The program is empty: nothing can match.")]),
    ...clauseList("Kept from the ontology", kept),
    ...clauseList(
      "Pruned",
      pruned.map(({ clause, reason }) => `${clause}  % ${reason}`),
    ),
    title("Stages"),
    times(stages),
  ]);
}

/** @param {Explanation} explanation */
export function sqlView(explanation) {
  const rules = explanation.rules.join(", ") || "None fired.";
  const sources = explanation.sources.map(
    ({ name, confidence, reason }) => `${name} (${confidence}): ${reason ? `left out, since ${reason}` : "read"}`,
  );
  return [
    element("pre", {}, [highlight(explanation.sql, sql)]),
    ...(sources.length > 1 ? [title("Sources"), element("pre", {}, [sources.join("\n")])] : []),
    title("The optimiser's rules"),
    element("pre", {}, [rules]),
    title("Stages"),
    times(explanation.stages),
  ];
}

/** @type {(explanation: Explanation, analyze: () => void) => HTMLElement[]} */
export const planView = (explanation, analyze) => [
  element("div", { class: "bar" }, [button("Run it, for real times", analyze)]),
  element("pre", { class: "wide" }, [explanation.plan]),
  title("Stages"),
  times(explanation.stages),
];
