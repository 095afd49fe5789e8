// What could finish the word before the caret.

import { KEYWORDS, sparql } from "./highlight.js";

/** @import { Vocabulary } from "./api.js" */
/** @typedef {{text: string, note: string}} Completion */

const MOST = 8;

/**
 * @param {string} text
 * @param {number} caret
 * @param {Vocabulary} vocabulary
 * @returns {{word: string, found: Completion[]}}
 */
export function complete(text, caret, vocabulary) {
  const line = text.slice(text.lastIndexOf("\n", caret - 1) + 1, caret);
  const word = /[?$]?[\p{L}\d_:-]*$/u.exec(line.slice(-200))?.[0] ?? "";
  if (["string", "comment"].includes(sparql(line).at(-1)?.kind ?? "") || /<\S*$/.test(line)) return { word, found: [] };

  const wantsClass = /(?:\sa|rdf:type)\s+$/.test(line.slice(0, line.length - word.length));
  const predicates = vocabulary.predicates
    .filter(({ status, kind }) => status !== "neither" && (kind === "class" || !wantsClass))
    .map(({ name, status, kind }) => ({ text: name, note: `${status} ${kind}` }));
  const variables = [...new Set(text.match(/[?$][\p{L}\d_]+/gu))].map((name) => ({ text: name, note: "variable" }));
  const prefixes = vocabulary.prefixes.map(([name, iri]) => ({ text: `${name}:`, note: iri }));
  const keywords = KEYWORDS.map((keyword) => ({ text: keyword, note: "" }));
  const all = /^[?$]/.test(word) ? variables : wantsClass ? predicates : [...keywords, ...prefixes, ...predicates];

  const wanted = word.toLowerCase();
  const starting = all.filter((option) => option.text.toLowerCase().startsWith(wanted));
  // A whole word needs no help, and Enter after it should make a new line.
  const isWhole = starting.some((option) => option.text.toLowerCase() === wanted && !wanted.endsWith(":"));
  if (isWhole && !/^[?$]/.test(word)) return { word, found: [] };
  const holding = all.filter((option) => !starting.includes(option) && localName(option.text).startsWith(wanted));
  const found = word ? [...starting, ...holding] : predicates;
  return { word, found: found.filter((option) => option.text !== word).slice(0, MOST) };
}

/** @type {(name: string) => string} */
const localName = (name) => name.replace(/^.*[:/#]/, "").toLowerCase();
