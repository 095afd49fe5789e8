// The query editor: a plain text area, over a highlighted copy of its text.

import { complete } from "./completion.js";
import { byId, element } from "./dom.js";
import { highlight, sparql } from "./highlight.js";

/** @import { Vocabulary } from "./api.js" */

export class Editor {
  #area = byId("query", HTMLTextAreaElement);
  #mirror = byId("mirror", HTMLPreElement);
  #list = byId("completions", HTMLDivElement);
  /** @type {ReturnType<typeof complete>} */
  #offer = { word: "", found: [] };
  #chosen = 0;
  /** @type {Vocabulary | null} */
  vocabulary = null;

  constructor() {
    this.#area.addEventListener("input", (event) => {
      this.#paint();
      if (event instanceof InputEvent && event.data?.length === 1) this.#suggest(2);
      else this.#close();
    });
    this.#area.addEventListener("scroll", () => this.#mirror.scrollTo(0, this.#area.scrollTop));
    this.#area.addEventListener("keydown", (event) => this.#press(event) && event.preventDefault());
    for (const name of ["blur", "click"]) this.#area.addEventListener(name, () => this.#close());
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    this.#area.value = text;
    this.#paint();
  }

  /** @param {{line: number, column: number} | null} place counted from 1, in code points */
  mark(place) {
    if (!place) return this.#paint();
    const lines = this.text.split("\n").slice(0, place.line);
    const start = [...(lines.pop() ?? "")].slice(0, place.column - 1).join("");
    this.#paint([...lines, start].join("\n").length);
  }

  #paint(fault = -1) {
    // Without the last line break, an empty last line would have no height.
    this.#mirror.replaceChildren(highlight(this.text, sparql, fault), "\n");
    this.#mirror.scrollTo(0, this.#area.scrollTop);
  }

  /**
   * Handles a key, and says whether it did. Tab leaves the editor unless the list is open.
   * @param {KeyboardEvent} event
   */
  #press(event) {
    const count = this.#offer.found.length;
    if (event.key === " " && event.ctrlKey) this.#suggest(0);
    else if (count === 0 || event.isComposing || ["Shift", "Control"].includes(event.key)) return false;
    else if (event.key === "ArrowDown") this.#choose((this.#chosen + 1) % count);
    else if (event.key === "ArrowUp") this.#choose((this.#chosen + count - 1) % count);
    else if (["Enter", "Tab"].includes(event.key) && !event.ctrlKey && !event.metaKey) this.#accept(this.#chosen);
    else {
      this.#close();
      return false;
    }
    return true;
  }

  /** @param {number} least how many characters must have been typed */
  #suggest(least) {
    if (!this.vocabulary) return;
    this.#offer = complete(this.text, this.#area.selectionStart, this.vocabulary);
    const { word, found } = this.#offer;
    if (found.length === 0 || (word.length < least && word !== ":")) return this.#close();
    const options = found.map(({ text, note }, position) => {
      const option = element("div", { role: "option", id: `option-${position}` }, [text, element("small", {}, [note])]);
      option.addEventListener("mousedown", (event) => {
        event.preventDefault();
        this.#accept(position);
      });
      return option;
    });
    this.#list.replaceChildren(...options);
    this.#list.hidden = false;
    const [at, frame] = [this.#boxAt(this.#area.selectionStart - word.length), this.#mirror.getBoundingClientRect()];
    this.#list.style.left = `${Math.max(0, Math.min(at.left - frame.left, frame.width - this.#list.offsetWidth))}px`;
    this.#list.style.top = `${at.bottom - frame.top + 4}px`;
    this.#choose(0);
  }

  /** @param {number} offset */
  #boxAt(offset) {
    const [range, texts] = [document.createRange(), document.createTreeWalker(this.#mirror, NodeFilter.SHOW_TEXT)];
    let rest = offset;
    for (let text = texts.nextNode(); text instanceof Text; text = texts.nextNode()) {
      if (rest < text.length) {
        range.setStart(text, rest);
        range.setEnd(text, rest + 1);
        break;
      }
      rest -= text.length;
    }
    return range.getBoundingClientRect();
  }

  /** @param {number} chosen */
  #choose(chosen) {
    this.#chosen = chosen;
    for (const [position, option] of [...this.#list.children].entries()) option.ariaSelected = `${position === chosen}`;
    this.#area.setAttribute("aria-activedescendant", `option-${chosen}`);
  }

  /** @param {number} position */
  #accept(position) {
    const [caret, text] = [this.#area.selectionStart, this.#offer.found[position]?.text ?? ""];
    this.#area.setSelectionRange(caret - this.#offer.word.length, caret);
    // No other way of inserting text can be undone.
    document.execCommand("insertText", false, text);
    if (text.endsWith(":")) this.#suggest(0);
    else this.#close();
  }

  #close() {
    this.#offer = { word: "", found: [] };
    this.#list.hidden = true;
    this.#area.removeAttribute("aria-activedescendant");
  }
}
