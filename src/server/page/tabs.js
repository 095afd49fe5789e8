// A list of tabs that follows the arrow keys, as WAI-ARIA describes it.

import { byId } from "./dom.js";

const tabs = [...document.querySelectorAll("[role=tab]")].filter((tab) => tab instanceof HTMLButtonElement);

/** @param {HTMLButtonElement | undefined} chosen */
function select(chosen) {
  for (const tab of tabs) {
    tab.ariaSelected = `${tab === chosen}`;
    tab.tabIndex = tab === chosen ? 0 : -1;
    byId(tab.getAttribute("aria-controls") ?? "", HTMLDivElement).hidden = tab !== chosen;
  }
}

export function startTabs() {
  select(tabs[0]);
  for (const [position, tab] of tabs.entries()) {
    tab.addEventListener("click", () => select(tab));
    tab.addEventListener("keydown", (event) => {
      const target = { ArrowLeft: position - 1, ArrowRight: position + 1, Home: 0, End: -1 }[event.key];
      if (target === undefined) return;
      event.preventDefault();
      const next = tabs.at(target % tabs.length);
      select(next);
      next?.focus();
    });
  }
}
