// The server's routes, and the shapes of what they send.

/**
 * @typedef {{query: string, entailment: string, pruning: string, strategy: string, context: string,
 *   "min-confidence": string, "with-confidence": string}} Question
 * @typedef {[name: string, iri: string][]} Prefixes
 * @typedef {"asked" | "used" | "pruned" | "unreached"} Role
 * @typedef {{iri: string, name: string, kind: "class" | "property" | "relation",
 *   status: "covered" | "derivable" | "neither", role: Role}} Predicate
 * @typedef {{from: number, to: number, hierarchy: boolean, pruned: boolean}} Link
 * @typedef {{name: string, milliseconds: number, clauses?: number, at_load?: boolean}} Stage
 * @typedef {{stages: Stage[], kept: string[], pruned: {clause: string, reason: string}[], program: string[],
 *   predicates: Predicate[], links: Link[]}} Account
 * @typedef {{sql: string, plan: string, stages: Stage[], rewritings: Account[], rules: string[],
 *   warnings: string[], sources: {name: string, confidence: number, reason: string | null}[]}} Explanation
 * @typedef {{name: string, query: string}} Example
 * @typedef {{prefixes: Prefixes, predicates: Predicate[], examples: Example[], options: Omit<Question, "query">,
 *   hasStore: boolean, contexts: string[], confidences: string[]}} Vocabulary
 */

/** An answer other than 200, with its place in the query if it has one. */
export class Refusal extends Error {
  /** @param {{status: number, detail: string, line?: number | null, column?: number | null}} problem */
  constructor(problem) {
    super(problem.detail);
    this.status = problem.status;
    this.place = problem.line && problem.column ? { line: problem.line, column: problem.column } : null;
  }
}

/** @param {string} token kept for this tab alone, and never put in a link */
export function useToken(token) {
  sessionStorage.setItem("token", token);
}

/**
 * @param {string} route
 * @param {string} accept
 * @param {Record<string, string> | null} form
 * @param {AbortSignal | null} signal
 */
export async function call(route, accept, form = null, signal = null) {
  const headers = new Headers({ Accept: `${accept}, application/problem+json` });
  const token = sessionStorage.getItem("token");
  if (token) headers.set("Authorization", `Bearer ${token}`);
  const body = form && new URLSearchParams(form);
  const response = await fetch(route, { method: form ? "POST" : "GET", headers, body, signal });
  if (response.ok) return response;
  const { status, statusText } = response;
  throw new Refusal(await response.json().catch(() => ({ status, detail: `${status} ${statusText}` })));
}

/** @returns {Promise<Vocabulary>} */
export const fetchVocabulary = async () => (await call("vocabulary", "application/json")).json();

/** @type {(question: Question, analyze: boolean, signal: AbortSignal) => Promise<Explanation>} */
export const explain = async (question, analyze, signal) =>
  (await call("explain", "application/json", { ...question, analyze: String(analyze) }, signal)).json();

/**
 * The lines of a response, in batches as they arrive. Leaving the loop cancels the query.
 * @param {Response} response
 */
export async function* lines(response) {
  if (!response.body) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const batch = (rest + read.value).split("\n");
      rest = batch.pop() ?? "";
      yield batch;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

/** @type {(question: Partial<Question>) => string} */
export const linkTo = (question) => `#${new URLSearchParams(question)}`;
