// The front as a chart, with cost across.
import { clamp, hideTip, number, onKeys, showTip, steppingKeys } from "./elements.js";

export const COST_AXIS = { title: "Cost of new sensors", format: (value) => number(value) };
export const SHARE_AXIS = { title: "Share known", format: (value) => `${number(100 * value, 3)}%`, most: 1.000001 };
// How far beyond the points, as a share of their own span, an axis goes to take in a bound or a marker.
const REACH = 0.4;

function shape(name, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}

/** A scale from `values` to the pixels `start` to `end`, with round ticks about `spacing` pixels apart. */
function axis(values, start, end, spacing, { leastStep = 0, most = Infinity, from = Infinity, to = 0 } = {}) {
  let [low, high] = [Math.min(from, ...values), Math.max(to, ...values)];
  const margin = Math.max((high - low || high || 1) * 0.08, leastStep * 0.6);
  [low, high] = [low - margin, high + margin];
  const rough = Math.max(((high - low) * spacing) / Math.max(Math.abs(end - start), spacing), leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const ticks = [];
  for (let n = Math.ceil(Math.max(low, 0) / step); n * step <= Math.min(high, most); n++) ticks.push(n * step);
  const at = (value) => clamp((value - low) / (high - low), -1, 2) * (end - start) + start;
  return { ticks, at, holds: (value) => value >= low && value <= high };
}

/** The points' values, and those of the others that would not squeeze them into a corner. */
function inReach(values, others) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const reach = (high - low) * REACH || Infinity;
  const near = (value) => Number.isFinite(value) && value >= low - reach && value <= high + reach;
  return [...values, ...others.filter(near)];
}

const trace = (corners) => `M${corners.map((corner) => corner.join(",")).join("L")}`;

/**
 * `plot.points` are {x, y, proven, lines}. `plot.bound` is the edge of the region that holds no layout and
 * `plot.corners` close it; both may reach to infinity. `plot.markers` are other layouts, for comparison. One with a
 * `label` may be off the scale, and then stands in the top corner.
 */
export function createChart(box, plot, onChoose) {
  const { points, bound = [], corners = [], markers = [] } = plot;
  const cursor = shape("circle", { class: "cursor" });
  let spots = [];
  let chosen = 0;

  function draw() {
    const [width, height] = [box.clientWidth, box.clientHeight];
    const [left, right, top, bottom] = [62, width - 30, 8, height - 40];
    const pairs = (list) => list.map(({ x, y }) => [x, y]);
    const own = pairs([...points, ...markers.filter(({ label }) => !label)]);
    const others = [...pairs(markers), ...bound];
    const along = (side, list) => list.map((pair) => pair[side]);
    const extent = (side) => inReach(along(side, own), along(side, others));
    const x = axis(extent(0), left, right, 30 + 7 * plot.x.format(Math.max(...extent(0))).length, plot.x);
    const y = axis(extent(1), bottom, top, 36, plot.y);
    const at = ([across, up]) => [x.at(across), y.at(up)];
    spots = points.map((point) => at([point.x, point.y]));
    const steps = spots.flatMap((spot, index) => (index ? [[spot[0], spots[index - 1][1]], spot] : [spot]));
    const radius = clamp((right - left) / spots.length / 2.5, 1.5, 5);
    const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);

    const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true });
    // A bound that is off the scale is cut away, since at the edge it would look tight.
    const frame = { x: left, y: top, width: Math.max(right - left, 1), height: Math.max(bottom - top, 1) };
    const region = shape("svg", { ...frame, viewBox: Object.values(frame).join(" ") });
    if (bound.length) {
      region.append(
        shape("path", { class: "ruled-out", d: `${trace([...bound, ...corners].map(at))}Z` }),
        shape("path", { class: "bound", d: trace(bound.map(at)) }),
      );
    }
    svg.append(region);
    for (const tick of x.ticks) {
      svg.append(shape("path", { class: "grid", d: `M${x.at(tick)},${top}V${bottom}` }));
      svg.append(label(plot.x.format(tick), { x: x.at(tick), y: bottom + 16 }));
    }
    for (const tick of y.ticks) {
      svg.append(shape("path", { class: "grid", d: `M${left},${y.at(tick)}H${right}` }));
      svg.append(label(plot.y.format(tick), { x: left - 6, y: y.at(tick) + 4, "text-anchor": "end" }));
    }
    svg.append(
      label(plot.x.title, { x: (left + right) / 2, y: height - 6 }),
      label(plot.y.title, { transform: `translate(19 ${(top + bottom) / 2}) rotate(-90)` }),
      shape("path", { class: "steps", d: trace(steps) }),
    );
    const markerSpots = markers.map((marker) => {
      const shown = x.holds(marker.x) && y.holds(marker.y);
      const [across, up] = shown ? at([marker.x, marker.y]) : [right + 12, top + 7];
      svg.append(shape("path", { class: "marker", d: `M${across},${up - 7}l6.5,12h-13Z` }));
      const aside = { class: "aside", x: right, y: up + 4, "text-anchor": "end" };
      if (!shown) svg.append(label(`off the scale: ${marker.label}`, aside));
      return [across, up];
    });
    spots.forEach(([cx, cy], index) => {
      svg.append(shape("circle", { class: points[index].proven ? "proven" : "open", cx, cy, r: radius }));
    });
    cursor.setAttribute("r", radius + 4.5);
    svg.append(cursor);
    box.replaceChildren(svg);
    spots.push(...markerSpots);
    show(chosen);
  }

  function show(index) {
    chosen = index;
    cursor.setAttribute("cx", spots[index][0]);
    cursor.setAttribute("cy", spots[index][1]);
    box.setAttribute("aria-valuenow", index + 1);
    box.setAttribute("aria-valuetext", points[index].lines.filter(Boolean).join(", "));
  }

  function follow(event) {
    const frame = box.getBoundingClientRect();
    const away = spots.map(([x, y]) => Math.hypot(frame.left + x - event.clientX, frame.top + y - event.clientY));
    const nearest = away.indexOf(Math.min(...away));
    if (away[nearest] < 40) showTip(event, [...points, ...markers][nearest].lines);
    else hideTip();
    if (event.buttons === 1 && nearest !== chosen && nearest < points.length) onChoose(nearest);
  }

  const step = (by) => onChoose(clamp(chosen + by, 0, points.length - 1));
  box.setAttribute("aria-valuemax", points.length);
  box.addEventListener("pointerdown", follow);
  box.addEventListener("pointermove", follow);
  box.addEventListener("pointerleave", hideTip);
  onKeys(box, { ...steppingKeys(step, -1), ArrowLeft: () => step(-1), ArrowRight: () => step(1) });
  new ResizeObserver(draw).observe(box);
  draw();
  return { show };
}
