// Colours SPARQL, DLGP and SQL.

import { element } from "./dom.js";

/** @type {(words: string) => string[]} */
const list = (words) => words.trim().split(/\s+/);

export const KEYWORDS = list(`
  SELECT CONSTRUCT DESCRIBE ASK WHERE PREFIX BASE FROM NAMED DISTINCT REDUCED OPTIONAL FILTER UNION MINUS GRAPH BIND
  VALUES UNDEF AS ORDER GROUP BY HAVING LIMIT OFFSET ASC DESC NOT IN EXISTS COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT
  SEPARATOR STR LANG LANGMATCHES DATATYPE BOUND IRI URI BNODE RAND ABS CEIL FLOOR ROUND CONCAT STRLEN UCASE LCASE
  ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ NOW UUID
  STRUUID MD5 SHA1 SHA256 SHA384 SHA512 COALESCE IF STRLANG STRDT SAMETERM ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC REGEX
  SUBSTR REPLACE`);

const SQL_KEYWORDS = list(`
  SELECT FROM WHERE JOIN LEFT INNER CROSS LATERAL ON UNION ALL EXCEPT DISTINCT AS AND OR NOT NULL IS IN EXISTS CASE WHEN
  THEN ELSE END CAST GROUP ORDER BY HAVING LIMIT OFFSET WITH RECURSIVE MATERIALIZED VALUES COLLATE ASC DESC NULLS FIRST
  LAST TRUE FALSE`);

/** @typedef {[kind: string, pattern: RegExp][]} Language */

/** @type {Language} */
const TERMS = [
  ["string", /"""[\s\S]*?(?:"""|$)|'''[\s\S]*?(?:'''|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?/],
  ["iri", /<[^<>"\s{}|^`]*>/],
  ["name", /(?:\p{L}[\p{L}\d_.-]*)?:(?!-)(?:\\.|[\p{L}\d_%:-]|\.(?=[\p{L}\d]))*/u],
  ["number", /\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/],
];

/** @type {(rules: Language, keywords: string[]) => (text: string) => {kind: string, text: string}[]} */
function tokenizer(rules, keywords) {
  const pattern = new RegExp(`${rules.map(([, rule]) => `(${rule.source})`).join("|")}|[\\p{L}\\d_]+|\\s+|[^]`, "gu");
  const known = new Set(keywords);
  return (text) =>
    Array.from(text.matchAll(pattern), ([whole, ...groups]) => {
      const rule = rules[groups.findIndex((group) => group !== undefined)];
      return { kind: rule?.[0] ?? (known.has(whole.toUpperCase()) ? "keyword" : ""), text: whole };
    });
}

export const sparql = tokenizer([["comment", /#.*/], ["variable", /[?$][\p{L}\d_]+/u], ...TERMS], [...KEYWORDS, "A"]);
export const dlgp = tokenizer([["comment", /%.*/], ...TERMS, ["variable", /[A-Z]\w*/]], []);
export const sql = tokenizer(
  [
    ["string", /E'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'/],
    ["name", /"(?:[^"]|"")*"/],
    ["number", /\d+(?:\.\d+)?/],
  ],
  SQL_KEYWORDS,
);

/** Longer text stays plain, so that the page stays quick. */
const MOST_COLOURED = 100_000;

/**
 * @param {string} text
 * @param {typeof sparql} language
 * @param {number} fault the offset of an error; the token there is marked, or the last one before it
 * @returns {DocumentFragment}
 */
export function highlight(text, language, fault = -1) {
  const tokens = text.length > MOST_COLOURED ? [{ kind: "", text }] : language(text);
  let [start, faulty] = [0, -1];
  for (const [position, token] of tokens.entries()) {
    if (start <= fault && token.text.trim()) faulty = position;
    start += token.text.length;
  }
  const fragment = document.createDocumentFragment();
  for (const [position, token] of tokens.entries()) {
    const kind = position === faulty ? `${token.kind} fault` : token.kind;
    fragment.append(kind ? element("span", { class: kind }, [token.text]) : token.text);
  }
  return fragment;
}
