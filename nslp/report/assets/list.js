// A table that can be searched and walked by keyboard. Rows are built as they come into view.
import { clamp, element, onKeys, steppingKeys, term } from "./elements.js";

const BATCH = 60;

/** `onSelect` gets the chosen item, or undefined when the choice is cleared. */
export function createList(section, onSelect) {
  const search = Object.assign(element("input"), { type: "search", placeholder: "Find" });
  const [head, body] = [element("tr"), element("tbody")];
  const table = element("table", "", element("thead", "", head), body);
  const empty = element("p", "empty", "None.");
  const scroller = element("div", "rows", table, empty);
  const note = element("p", "note");
  const name = section.querySelector("h2").textContent;
  search.setAttribute("aria-label", `Find in ${name}`);
  table.setAttribute("role", "grid");
  table.setAttribute("aria-label", name);
  note.setAttribute("aria-live", "polite");
  const download = Object.assign(element("button", "", "↓ CSV"), { hidden: true, title: "Download this list" });
  download.setAttribute("aria-label", "Download this list as CSV");
  section.querySelector(".bar").append(search, download);
  section.append(scroller, note);
  section.hidden = false;

  let content = { columns: [], items: [] };
  let matches = [];
  let selected = -1;

  function extend(length) {
    for (const item of matches.slice(body.rows.length, length)) {
      const cells = content.columns.map(({ kind, cell }) => element("td", kind, ...[cell(item)].flat()));
      const row = element("tr", "", ...cells);
      row.tabIndex = body.rows.length ? -1 : 0;
      body.append(row);
    }
  }

  function filter() {
    const wanted = search.value.trim().toLowerCase();
    const { items, words } = content;
    matches = wanted ? items.filter((item) => words(item).toLowerCase().includes(wanted)) : items;
    // Looking for link 1 should not bury it under 10 to 19.
    const exact = (item) => words(item).toLowerCase().startsWith(`${wanted} `);
    if (wanted) matches.sort((a, b) => exact(b) - exact(a));
    selected = -1;
    body.replaceChildren();
    extend(BATCH);
    empty.hidden = matches.length > 0;
    scroller.scrollTop = 0;
    table.setAttribute("aria-rowcount", matches.length + 1);
  }

  function highlight(index) {
    body.rows[selected]?.removeAttribute("aria-selected");
    selected = index;
    if (index < 0) return;
    extend(index + BATCH);
    body.querySelector("[tabindex='0']").tabIndex = -1;
    body.rows[index].tabIndex = 0;
    body.rows[index].setAttribute("aria-selected", true);
    // Only the list scrolls: the page must stay put under a click on the map.
    const { offsetTop: top, offsetHeight: height } = body.rows[index];
    scroller.scrollTop = clamp(scroller.scrollTop, top + height - scroller.clientHeight, top - head.offsetHeight);
  }

  function choose(index) {
    onSelect(matches[index]);
    highlight(index);
    body.rows[index]?.focus();
  }

  const focused = () => document.activeElement.sectionRowIndex;
  const toggle = (index) => choose(index === selected ? -1 : index);
  onKeys(body, {
    ...steppingKeys((by) => choose(clamp(focused() + by, 0, matches.length - 1)), 1),
    Enter: () => toggle(focused()),
    " ": () => toggle(focused()),
    Escape: () => choose(-1),
  });
  body.addEventListener("click", (event) => {
    const row = event.target.closest("tr");
    if (row) toggle(row.sectionRowIndex);
  });
  search.addEventListener("input", () => {
    filter();
    onSelect(undefined);
  });
  const chooseFirst = () => matches.length && choose(0);
  onKeys(search, { Enter: chooseFirst, ArrowDown: chooseFirst });
  scroller.addEventListener("scroll", () => {
    if (scroller.scrollTop + 2 * scroller.clientHeight > scroller.scrollHeight) extend(body.rows.length + BATCH);
  });
  addEventListener("beforeprint", () => extend(matches.length));

  return {
    /** Columns are {title, kind, cell(item)}, or false. `words(item)` is the text to search, its id first. */
    show(columns, items, words) {
      content = { columns: columns.filter(Boolean), items, words };
      head.replaceChildren(...content.columns.map(({ title, kind }) => element("th", kind, term(title))));
      filter();
    },
    /** Marks an item's row, or none, without calling `onSelect`. */
    reveal: (item) => highlight(matches.indexOf(item)),
    /** `write()` gives the text of the file. */
    offer(fileName, write) {
      download.hidden = false;
      download.onclick = () => {
        const href = URL.createObjectURL(new Blob([write()], { type: "text/csv" }));
        Object.assign(element("a"), { href, download: fileName }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60000);
      };
    },
    setNote(text) {
      note.textContent = text;
    },
  };
}
