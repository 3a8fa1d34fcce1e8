// Building the page. Strings only ever become text nodes, so an id can never become markup.
import { TERMS } from "./terms.js";

export const byId = (id) => document.getElementById(id);

export function element(name, className, ...children) {
  const node = document.createElement(name);
  if (className) node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

export const mark = (kind) => element("span", `mark ${kind}`);
export const tag = (text, kind = "") => element("span", `tag ${kind}`, text);
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** A label, which explains itself if it is one of the terms. */
export function term(text) {
  if (!Object.hasOwn(TERMS, text)) return text;
  const node = Object.assign(element("span", "term", text), { tabIndex: 0 });
  node.setAttribute("aria-description", TERMS[text]);
  const explain = () => {
    const { left, bottom } = node.getBoundingClientRect();
    showTip({ clientX: left, clientY: bottom - 8 }, [text, TERMS[text]]);
  };
  for (const type of ["pointerenter", "focus"]) node.addEventListener(type, explain);
  for (const type of ["pointerleave", "blur"]) node.addEventListener(type, hideTip);
  onKeys(node, { Escape: hideTip });
  return node;
}

const formats = new Map();

export function number(value, most = 6, least = 0) {
  const key = `${most} ${least}`;
  if (!formats.has(key)) {
    formats.set(key, new Intl.NumberFormat("en", { maximumFractionDigits: most, minimumFractionDigits: least }));
  }
  return formats.get(key).format(value);
}

export const money = (value) => number(value, 6, Number.isInteger(value) ? 0 : 2);
export const metres = (length) => `${number(length, length < 10 ? 1 : 0)} m`;
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

/** Never rounds a part to none or to all. */
export function percent(share) {
  if (share > 0 && share < 0.0005) return "<0.1%";
  if (share < 1 && share >= 0.9995) return ">99.9%";
  return `${number(100 * share, 1)}%`;
}

export function some(names, total = names.length) {
  const shown = names.slice(0, 12);
  return shown.join(", ") + (total > shown.length ? ` and ${number(total - shown.length)} more` : "");
}

export function showStatus(tone, verdict, detail) {
  byId("status").className = tone;
  byId("status").replaceChildren(element("strong", "", term(verdict)), " ", element("span", "", detail));
}

/** Each figure is [label, value, remark], or false to leave it out. */
export function showFigures(figures) {
  const box = ([label, ...texts]) =>
    element("div", "", element("dt", "", term(label)), ...texts.map((text) => element("dd", "", text)));
  byId("figures").replaceChildren(...figures.filter(Boolean).map(box));
}

/** Each entry is [mark, text], or false to leave it out. */
export function showLegend(section, entries) {
  const items = entries.filter(Boolean).map(([kind, text]) => element("li", "", mark(kind), term(text)));
  section.querySelector(".legend").replaceChildren(...items);
}

export function showChoice(section, labels, chosen, onChoose) {
  const option = (label, index) => {
    const input = Object.assign(element("input"), { type: "radio", name: section.id, checked: index === chosen });
    input.addEventListener("change", () => onChoose(index));
    return element("label", "", input, label);
  };
  section.querySelector(".choice").replaceChildren(...labels.map(option));
}

export function showTip(event, lines) {
  const tip = byId("tip");
  tip.hidden = false;
  tip.replaceChildren(...lines.filter(Boolean).map((line) => element("div", "", line)));
  const beside = (at, size, room) => Math.max(4, at + 14 + size > room - 16 ? at - 14 - size : at + 14);
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
}

export function hideTip() {
  byId("tip").hidden = true;
}

/** Runs `actions[key]`, and leaves the browser's own shortcuts alone. */
export function onKeys(node, actions) {
  node.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key](event);
  });
}

/** The keys that move along a sequence. `down` is the step that the down arrow takes. */
export function steppingKeys(step, down) {
  return {
    ArrowDown: () => step(down),
    ArrowUp: () => step(-down),
    PageDown: () => step(10 * down),
    PageUp: () => step(-10 * down),
    Home: () => step(-Infinity),
    End: () => step(Infinity),
  };
}
