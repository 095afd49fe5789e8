// The picture of the ontology: what is covered, what is derivable, and what pruning removed from this query.

import { linkTo } from "./api.js";
import { button, counted, element, emptyNote, shape } from "./dom.js";
import { curve, layout } from "./layout.js";

/** @import { Account, Link, Predicate, Role } from "./api.js" */
/** @typedef {Pick<Account, "predicates" | "links" | "pruned">} Ontology */

const MOST_NODES = 300;
/** @type {Role[]} */
const ROLES = ["asked", "used", "pruned", "unreached"];
const STATUS_WORDS = {
  covered: "is covered: a mapping or a fact gives it.",
  derivable: "is derivable: nothing gives it, but it follows from what is covered.",
  neither: "is neither covered nor derivable, so it is always empty.",
};
const ROLE_WORDS = {
  asked: "The query asks for it.",
  used: "The query reaches it.",
  pruned: "Pruning removed it from this query.",
  unreached: "The query does not reach it.",
};
const LEGEND = {
  covered: "covered",
  derivable: "derivable",
  neither: "neither",
  "neither pruned": "pruned",
  asked: "asked for",
};

let showsAll = false;

/** @type {(predicate: Predicate) => string} */
export const queryFor = ({ kind, iri, name }) => {
  const spelt = /^[\w-]*:[\w-]+$/.test(name) ? name : `<${iri}>`;
  return `SELECT * {\n  ${kind === "class" ? `?thing a ${spelt}` : `?subject ${spelt} ?object`} .\n}\nLIMIT 1000`;
};

/**
 * @param {Account[]} accounts one for each of the query's patterns
 * @param {Predicate[]} predicates what to show if there is none
 */
export function picture(accounts, predicates) {
  const ontology = merge(accounts, predicates);
  const [canvas, detail] = [
    element("div", { class: "canvas" }),
    element("p", { class: "detail", "aria-live": "polite" }),
  ];
  const search = element("input", { type: "search", placeholder: "Find…", "aria-label": "Find a class or property" });
  const scopes = [false, true].map((all) =>
    button(all ? "Whole ontology" : "This query", () => {
      showsAll = all;
      redraw();
    }),
  );
  const redraw = () => {
    for (const [position, scope] of scopes.entries()) scope.ariaPressed = `${Boolean(position) === showsAll}`;
    canvas.replaceChildren(...draw(ontology, choose(ontology, search.value.trim().toLowerCase()), detail));
    summarise(ontology, detail);
  };
  search.addEventListener("input", redraw);
  redraw();
  const keys = Object.entries(LEGEND).map(([look, label]) => element("span", { class: `node ${look}` }, [label]));
  const bar = element("div", { class: "bar" }, [...scopes, search, element("div", { class: "legend" }, keys)]);
  return element("div", { class: "picture" }, [bar, canvas, detail]);
}

/**
 * A predicate gets the largest part that it plays in any pattern.
 * @type {(accounts: Account[], predicates: Predicate[]) => Ontology}
 */
function merge(accounts, predicates) {
  /** @type {(at: number) => Role} */
  const role = (at) => ROLES.find((some) => accounts.some((one) => one.predicates[at]?.role === some)) ?? "unreached";
  /** @type {Map<string, Link>} */
  const links = new Map();
  for (const link of accounts.flatMap((account) => account.links).filter(({ from, to }) => from !== to)) {
    const known = links.get(`${link.from} ${link.to}`) ?? link;
    const merged = { ...link, hierarchy: link.hierarchy || known.hierarchy, pruned: link.pruned || known.pruned };
    links.set(`${link.from} ${link.to}`, merged);
  }
  return {
    predicates: (accounts[0]?.predicates ?? predicates).map((predicate, at) => ({ ...predicate, role: role(at) })),
    links: [...links.values()],
    pruned: [...new Map(accounts.flatMap((account) => account.pruned).map((one) => [one.clause, one])).values()],
  };
}

/**
 * The positions of the predicates to show, the most relevant first.
 * @type {(ontology: Ontology, wanted: string) => number[]}
 */
function choose({ predicates, links }, wanted) {
  const matching = new Set([...predicates.keys()].filter((at) => predicates[at]?.name.toLowerCase().includes(wanted)));
  const near = links
    .filter(({ from, to }) => matching.has(from) || matching.has(to))
    .flatMap(({ from, to }) => [from, to]);
  const shown = new Set([...matching, ...near]);
  const roles = showsAll || wanted ? ROLES : ROLES.slice(0, -1);
  const entries = [...predicates.entries()].filter(([at, { role }]) => shown.has(at) && roles.includes(role));
  entries.sort(([, a], [, b]) => ROLES.indexOf(a.role) - ROLES.indexOf(b.role) || a.name.localeCompare(b.name));
  return entries.map(([at]) => at);
}

/** @type {(ontology: Ontology, chosen: number[], detail: HTMLElement) => HTMLElement[]} */
function draw(ontology, chosen, detail) {
  if (chosen.length === 0) return [emptyNote("There is no class or property to show.")];
  const positions = new Map(chosen.slice(0, MOST_NODES).map((at, position) => [at, position]));
  const predicates = [...positions.keys()].flatMap((at) => ontology.predicates[at] ?? []);
  const links = ontology.links
    .map((link) => ({ ...link, from: positions.get(link.from) ?? -1, to: positions.get(link.to) ?? -1 }))
    .filter(({ from, to }) => from >= 0 && to >= 0)
    .sort((a, b) => Number(b.pruned) - Number(a.pruned));
  const items = predicates.map(({ name, role }) => ({
    width: Math.min(name.length, 36) * 7.4 + 22,
    isRoot: role === "asked",
  }));
  const { boxes, width, height } = layout(items, links);

  const paths = links.map(({ from, to, hierarchy, pruned }) => {
    const isUsed = ["asked", "used"].includes(predicates[to]?.role ?? "");
    const look = `link ${pruned ? "pruned" : isUsed ? "used" : ""} ${hierarchy ? "" : "other"}`;
    const [start, end] = [boxes.get(from), boxes.get(to)];
    return shape("path", { class: look, d: start && end ? curve(start, end) : "", "marker-end": "url(#arrow)" });
  });
  const arrow = { id: "arrow", markerWidth: "8", markerHeight: "8", refX: "7", refY: "4", orient: "auto" };
  const marker = shape("marker", { ...arrow, markerUnits: "userSpaceOnUse" }, [
    shape("path", { class: "arrow", d: "M0,0L8,4L0,8z" }),
  ]);
  const lines = shape("svg", { width: `${width}`, height: `${height}`, "aria-hidden": "true" }, [marker, ...paths]);
  const drawing = element("div", { class: "drawing" }, [lines]);
  Object.assign(drawing.style, { width: `${width}px`, height: `${height}px` });

  const nodes = predicates.map((predicate) => {
    const { name, kind, status, role } = predicate;
    const attributes = { class: `node ${kind} ${status} ${role}`, "aria-label": `${name}, ${status} ${kind}, ${role}` };
    const canAsk = kind !== "relation" && !predicate.iri.startsWith("_:");
    return element("a", canAsk ? { ...attributes, href: linkTo({ query: queryFor(predicate) }) } : attributes, [name]);
  });
  /** @param {number} position of the node to single out, or -1 */
  const focus = (position) => {
    const touching = links.map(({ from, to }) => from === position || to === position);
    const near = new Set([position, ...links.filter((_, at) => touching[at]).flatMap(({ from, to }) => [from, to])]);
    drawing.classList.toggle("focused", boxes.has(position));
    for (const [at, node] of nodes.entries()) node.classList.toggle("near", near.has(at));
    for (const [at, path] of paths.entries()) path.classList.toggle("near", touching[at]);
    const predicate = predicates[position];
    if (predicate) describe(ontology, predicate, detail);
    else summarise(ontology, detail);
  };
  for (const [position, node] of nodes.entries()) {
    for (const name of ["mouseenter", "focus"]) node.addEventListener(name, () => focus(position));
    for (const name of ["mouseleave", "blur"]) node.addEventListener(name, () => focus(-1));
  }
  for (const [position, box] of boxes) {
    const node = nodes[position];
    if (!node) continue;
    Object.assign(node.style, { left: `${box.x}px`, top: `${box.y}px`, width: `${box.width}px` });
    drawing.append(node);
  }
  const loose = element(
    "div",
    { class: "loose" },
    nodes.filter((_, position) => !boxes.has(position)),
  );
  const more = chosen.length - predicates.length;
  return [drawing, loose, ...(more > 0 ? [emptyNote(`${more} more are not drawn. Find one by its name.`)] : [])];
}

/** @type {(ontology: Ontology, detail: HTMLElement) => void} */
function summarise({ predicates, pruned }, detail) {
  const reached = predicates.filter(({ role }) => role !== "unreached").length;
  const removed = predicates.filter(({ role }) => role === "pruned").length;
  detail.replaceChildren(
    `The query reaches ${reached} of ${counted(predicates.length, "predicate")}. `,
    `Pruning removed ${removed} of them, and ${counted(pruned.length, "clause")}.`,
    element("code", {}, [
      "Arrows carry facts: solid to a superclass or superproperty, dotted through any other axiom.",
    ]),
  );
}

/** @type {(ontology: Ontology, predicate: Predicate, detail: HTMLElement) => void} */
function describe({ pruned }, { name, iri, status, role }, detail) {
  const why = role === "pruned" ? pruned.find(({ clause }) => clause.split(":-")[1]?.includes(` ${name}(`)) : undefined;
  detail.replaceChildren(
    element("b", {}, [name]),
    ` ${STATUS_WORDS[status]} ${ROLE_WORDS[role]}`,
    element("code", {}, [why ? `${why.clause}  % ${why.reason}` : iri]),
  );
}
