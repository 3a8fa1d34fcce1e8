// The front as a chart, with cost across.
import { clamp, hideTip, onKeys, showTip, steppingKeys } from "./elements.js";

function shape(name, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}

/** A scale from `values` to the pixels `start` to `end`, with round ticks about `spacing` pixels apart. */
function axis(values, start, end, spacing, { leastStep = 0, most = Infinity, from = Infinity } = {}) {
  let [low, high] = [Math.min(from, ...values), Math.max(...values)];
  const margin = Math.max((high - low || high || 1) * 0.08, leastStep * 0.6);
  [low, high] = [low - margin, high + margin];
  const rough = Math.max(((high - low) * spacing) / Math.max(Math.abs(end - start), spacing), leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const ticks = [];
  for (let n = Math.ceil(Math.max(low, 0) / step); n * step <= Math.min(high, most); n++) ticks.push(n * step);
  return { ticks, at: (value) => clamp((value - low) / (high - low), 0, 1) * (end - start) + start };
}

const trace = (corners) => `M${corners.map((corner) => corner.join(",")).join("L")}`;

/**
 * `plot.points` are {x, y, proven, lines}. `plot.bound` is the edge of the region that holds no layout and
 * `plot.corners` close it; both may reach to infinity.
 */
export function createChart(box, plot, onChoose) {
  const cursor = shape("circle", { class: "cursor" });
  let spots = [];
  let chosen = 0;

  function draw() {
    const [width, height] = [box.clientWidth, box.clientHeight];
    const [left, right, top, bottom] = [62, width - 30, 8, height - 40];
    const marked = [...plot.points, plot.greedy].filter(Boolean).map(({ x, y }) => [x, y]);
    const extent = (side) => [...marked, ...plot.bound].map((pair) => pair[side]).filter(Number.isFinite);
    const x = axis(extent(0), left, right, 30 + 7 * plot.x.format(Math.max(...extent(0))).length);
    const y = axis(extent(1), bottom, top, 36, plot.y);
    const at = ([across, up]) => [x.at(across), y.at(up)];
    spots = plot.points.map((point) => at([point.x, point.y]));
    const steps = spots.flatMap((spot, index) => (index ? [[spot[0], spots[index - 1][1]], spot] : [spot]));
    const radius = clamp((right - left) / spots.length / 2.5, 1.5, 5);
    const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);

    const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true });
    svg.append(shape("path", { class: "ruled-out", d: `${trace([...plot.bound, ...plot.corners].map(at))}Z` }));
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
      shape("path", { class: "bound", d: trace(plot.bound.map(at)) }),
      shape("path", { class: "steps", d: trace(steps) }),
    );
    if (plot.greedy) {
      const [across, up] = at([plot.greedy.x, plot.greedy.y]);
      svg.append(shape("path", { class: "greedy", d: `M${across},${up - 7}l6.5,12h-13Z` }));
    }
    spots.forEach(([cx, cy], index) => {
      svg.append(shape("circle", { class: plot.points[index].proven ? "proven" : "open", cx, cy, r: radius }));
    });
    cursor.setAttribute("r", radius + 4.5);
    svg.append(cursor);
    box.replaceChildren(svg);
    if (plot.greedy) spots.push(at([plot.greedy.x, plot.greedy.y]));
    show(chosen);
  }

  function show(index) {
    chosen = index;
    cursor.setAttribute("cx", spots[index][0]);
    cursor.setAttribute("cy", spots[index][1]);
    box.setAttribute("aria-valuenow", index + 1);
    box.setAttribute("aria-valuetext", plot.points[index].lines.filter(Boolean).join(", "));
  }

  function follow(event) {
    const frame = box.getBoundingClientRect();
    const away = spots.map(([x, y]) => Math.hypot(frame.left + x - event.clientX, frame.top + y - event.clientY));
    const nearest = away.indexOf(Math.min(...away));
    if (away[nearest] < 40) showTip(event, (plot.points[nearest] ?? plot.greedy).lines);
    else hideTip();
    if (event.buttons === 1 && nearest !== chosen && nearest < plot.points.length) onChoose(nearest);
  }

  const step = (by) => onChoose(clamp(chosen + by, 0, plot.points.length - 1));
  box.setAttribute("aria-valuemax", plot.points.length);
  box.addEventListener("pointerdown", follow);
  box.addEventListener("pointermove", follow);
  box.addEventListener("pointerleave", hideTip);
  onKeys(box, { ...steppingKeys(step, -1), ArrowLeft: () => step(-1), ArrowRight: () => step(1) });
  new ResizeObserver(draw).observe(box);
  draw();
  return { show };
}
