// Shows RDF terms, from their spelling in TSV and N-Quads.

import { linkTo } from "./api.js";
import { element } from "./dom.js";

/** @import { Prefixes } from "./api.js" */

/** @type {(iri: string, prefixes: Prefixes) => string} */
function shorten(iri, prefixes) {
  const fitting = prefixes.filter(([, start]) => iri.startsWith(start));
  const [longest] = fitting.sort((a, b) => b[1].length - a[1].length);
  return longest ? `${longest[0]}:${iri.slice(longest[1].length)}` : `<${iri}>`;
}

/** @type {(line: string) => string[]} */
export const splitQuad = (line) => (line.match(/"(?:[^"\\]|\\.)*"\S*|\S+/gs) ?? []).slice(0, -1);

/**
 * An IRI links to its description in this page and never to itself, so a `javascript:` one is harmless.
 * @param {string} spelling
 * @param {Prefixes} prefixes
 * @returns {HTMLElement}
 */
export function showTerm(spelling, prefixes) {
  if (spelling.startsWith("<")) {
    const iri = spelling.slice(1, -1);
    return element("a", { href: linkTo({ query: `DESCRIBE ${spelling}` }), title: iri }, [shorten(iri, prefixes)]);
  }
  if (!spelling.startsWith('"'))
    return element("span", { class: spelling.startsWith("_") ? "note" : "number" }, [spelling]);
  const end = spelling.lastIndexOf('"') + 1;
  // The server uses only those escapes that JSON has too.
  const [text, tail] = [String(JSON.parse(spelling.slice(0, end))), spelling.slice(end)];
  const note = tail.startsWith("^^") ? shorten(tail.slice(3, -1), prefixes) : tail;
  return element("span", { title: text }, [text, element("small", { class: "note" }, [note && ` ${note}`])]);
}
