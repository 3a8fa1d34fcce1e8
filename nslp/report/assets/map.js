// The map's view, and the pointer and keys that move it.
import { data, ends, links } from "./data.js";
import { byId, clamp, count, hideTip, metres, number, onKeys, showLegend, showTip } from "./elements.js";
import { createPainter, enclose, isUsed, roadAt, roads, typicalLength } from "./painter.js";

const PADDING = 48;

/**
 * `describe(place)` gives lines about a link for its tip; `onPick(place)` hears a click, with undefined beside any link.
 * With no network every call does nothing.
 */
export function createMap({ describe, onPick }) {
  if (!roads.length) {
    document.querySelector("main").classList.add("no-map");
    return { show() {}, highlight() {} };
  }
  const section = byId("map");
  const canvas = section.querySelector("canvas");
  const view = { width: 0, height: 0, scale: 1, x: 0, y: 0 };
  const scene = { symbols: [], halos: [], alerts: new Set(), widths: [], chosen: new Set(), related: new Set() };
  const painter = createPainter(canvas, view);
  const home = enclose(roads.some(isUsed) ? roads.filter(isUsed) : roads);
  const whole = enclose(roads);
  let [pending, moved] = [false, false];

  function repaint() {
    if (pending) return;
    pending = true;
    requestAnimationFrame(() => {
      pending = false;
      painter.paint(scene);
    });
  }

  function scaleToFit({ left, right, top, bottom }) {
    const room = (pixels) => Math.max(pixels - 2 * PADDING, 1);
    return Math.min(room(view.width) / (right - left || 1), room(view.height) / (bottom - top || 1));
  }

  function centre({ left, right, top, bottom }, scale) {
    const [x, y] = [(view.width - (left + right) * scale) / 2, (view.height - (top + bottom) * scale) / 2];
    Object.assign(view, { scale, x, y });
    repaint();
  }

  function fit() {
    centre(home, scaleToFit(home));
    moved = false;
  }

  function pan(dx, dy) {
    // Some of the network always stays in view.
    view.x = clamp(view.x + dx, PADDING - whole.right * view.scale, view.width - PADDING - whole.left * view.scale);
    view.y = clamp(view.y + dy, PADDING - whole.bottom * view.scale, view.height - PADDING - whole.top * view.scale);
    moved = true;
    hideTip();
    repaint();
  }

  function zoom(factor, x = view.width / 2, y = view.height / 2) {
    const scale = clamp(view.scale * factor, scaleToFit(whole) / 2, Math.max(3000 / typicalLength, scaleToFit(home)));
    const growth = scale / view.scale;
    view.scale = scale;
    pan((x - view.x) * (1 - growth), (y - view.y) * (1 - growth));
  }

  /** Moves only if the links are out of view or too small to find. */
  function bringIntoView(places) {
    const wanted = places.map((place) => roadAt[place]).filter(Boolean);
    if (!wanted.length) return;
    const box = enclose(wanted);
    const scale = Math.min(scaleToFit(box), Math.max(view.scale, 50 / typicalLength));
    const inside = (low, high, offset, size) => low * view.scale + offset > 0 && high * view.scale + offset < size;
    const seen = inside(box.left, box.right, view.x, view.width) && inside(box.top, box.bottom, view.y, view.height);
    if (seen && scale < view.scale * 1.5) return;
    centre(box, scale);
    moved = true;
  }

  function resize() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    view.x += (width - view.width) / 2;
    view.y += (height - view.height) / 2;
    Object.assign(view, { width, height });
    [canvas.width, canvas.height] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (!moved) fit();
    painter.paint(scene);
  }

  function hover(event) {
    const place = painter.linkAt(event.offsetX, event.offsetY, scene);
    canvas.classList.toggle("over-link", place !== undefined);
    if (place === undefined) return hideTip();
    const { id, name, from, to, length, route_count: routes, flow } = links[place];
    const given = flow ? `, given flow ${number(flow, 1)}` : "";
    const traffic = routes === undefined ? "" : count(routes, "route") + given;
    showTip(event, [`Link ${id}`, name, ends(from, to), length >= 0 && metres(length), traffic, ...describe(place)]);
  }

  const pointers = new Map();
  let dragged = 0;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    if (!pointers.size) dragged = 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return hover(event);
    const [[oldX, oldY], x, y] = [pointers.get(event.pointerId), event.offsetX, event.offsetY];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [x, y]);
    dragged += Math.hypot(x - oldX, y - oldY);
    if (!other) return pan(x - oldX, y - oldY);
    const spread = (px, py) => Math.max(Math.hypot(px - other[0], py - other[1]), 1);
    zoom(spread(x, y) / spread(oldX, oldY), ...other);
  });
  canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", hideTip);
  canvas.addEventListener("click", (event) => {
    if (dragged < 5) onPick(painter.linkAt(event.offsetX, event.offsetY, scene));
  });
  canvas.addEventListener("dblclick", (event) => zoom(2, event.offsetX, event.offsetY));
  const onWheel = (event) => {
    event.preventDefault();
    // A pinch on a touchpad arrives as small steps with the control key.
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1);
    zoom(Math.exp(-clamp(pixels, -200, 200) / 450), event.offsetX, event.offsetY);
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  const [zoomIn, zoomOut] = [() => zoom(1.5), () => zoom(1 / 1.5)];
  onKeys(canvas, {
    ArrowLeft: () => pan(80, 0),
    ArrowRight: () => pan(-80, 0),
    ArrowUp: () => pan(0, 80),
    ArrowDown: () => pan(0, -80),
    "+": zoomIn,
    "=": zoomIn,
    "-": zoomOut,
    0: fit,
    Escape: () => onPick(undefined),
  });
  byId("zoom-in").addEventListener("click", zoomIn);
  byId("zoom-out").addEventListener("click", zoomOut);
  byId("zoom-fit").addEventListener("click", fit);
  for (const query of ["(prefers-color-scheme: dark)", "print"]) matchMedia(query).addEventListener("change", resize);

  const missing = links.length - roads.length;
  section.querySelector(".caption").textContent = [
    data.schematic ? "Schematic: it shows how links connect, not where they lie." : "",
    missing ? `Not drawn, for lack of a position: ${count(missing, "link")}.` : "",
  ].join(" ");
  section.hidden = false;
  new ResizeObserver(resize).observe(canvas);
  resize();

  return {
    /**
     * `symbols` and `halos` name a sprite for each link; `alerts` are the places of the links drawn in red. `widths`
     * has the width of each link's band, from 0 to 1.
     */
    show({ symbols = [], halos = [], alerts = [], widths = [], legend }) {
      Object.assign(scene, { symbols, halos, widths, alerts: new Set(alerts) });
      showLegend(section, [...legend, !roads.every(isUsed) && ["unused", "On no route"]]);
      repaint();
    },
    highlight(chosen, related = [], { follow = true } = {}) {
      Object.assign(scene, { chosen: new Set(chosen), related: new Set(related) });
      if (follow) bringIntoView([...chosen, ...related]);
      repaint();
    },
  };
}
