// Drawing the network on a canvas. Each link is shifted to the right of its travel, so both directions show.
import { data, links } from "./data.js";
import { clamp, number } from "./elements.js";

// Along a link. Off centre, so that the symbols of a road's two directions do not meet.
const SYMBOL_AT = 0.38;
const ARROW_AT = 0.7;
// A canvas strokes many short paths much faster than one long one.
const LINKS_A_STROKE = 16;
const MOST_LABELS = 200;
const BAND_STEPS = 16;
// A map is crowded if it has more symbols than this, and under this share of them have a halo's room to themselves.
const FEW_SYMBOLS = 60;
const UNCROWDED = 0.85;

function measure(line, place) {
  const points = [];
  for (let at = 0; at < line.length; at += 2) {
    const [x, y, last] = [line[at], line[at + 1], points.at(-1)];
    const step = last ? Math.hypot(x - last.x, y - last.y) : 0;
    if (last && !step) continue;
    if (last) Object.assign(last, { dx: (x - last.x) / step, dy: (y - last.y) / step });
    points.push({ x, y, dx: last?.dx ?? 1, dy: last?.dy ?? 0, gone: (last?.gone ?? 0) + step });
  }
  points.forEach((point, index) => {
    const before = points[index - 1] ?? point;
    const mitre = Math.max(1 + point.dx * before.dx + point.dy * before.dy, 0.5);
    [point.nx, point.ny] = [-(point.dy + before.dy) / mitre, (point.dx + before.dx) / mitre];
  });
  const length = points.at(-1).gone;
  const along = (share) => {
    const { x, y, dx, dy, gone } = points.findLast((point) => point.gone <= share * length);
    const rest = share * length - gone;
    return { x: x + dx * rest, y: y + dy * rest, dx, dy, nx: -dy, ny: dx };
  };
  const box = enclose(points.map(({ x, y }) => ({ left: x, right: x, top: y, bottom: y })));
  return { place, points, length, symbol: along(SYMBOL_AT), arrow: along(ARROW_AT), ...box };
}

export function enclose(boxes) {
  const edge = (side, pick) => boxes.reduce((value, box) => pick(value, box[side]), boxes[0][side]);
  const [left, top] = [edge("left", Math.min), edge("top", Math.min)];
  return { left, top, right: edge("right", Math.max), bottom: edge("bottom", Math.max) };
}

export const roadAt = links.map((link, place) => link.line && measure(link.line, place));
export const roads = roadAt.filter(Boolean);
export const isUsed = (road) => links[road.place].route_count !== 0;

const usedLengths = (roads.some(isUsed) ? roads.filter(isUsed) : roads).map((road) => road.length);
export const typicalLength = usedLengths.sort((a, b) => a - b)[usedLengths.length >> 1] || 1;

function findNodes() {
  const nodes = new Map();
  for (const { place, points } of roads) {
    for (const [id, point] of [
      [links[place].from, points[0]],
      [links[place].to, points.at(-1)],
    ]) {
      if (!nodes.has(id)) nodes.set(id, { id, x: 0, y: 0, nx: 0, ny: 0, ends: 0 });
      const node = nodes.get(id);
      node.ends++;
      node.x += (point.x - node.x) / node.ends;
      node.y += (point.y - node.y) / node.ends;
    }
  }
  return [...nodes.values()].filter((node) => node.id);
}

/** `view` is {width, height, scale, x, y}: a point of the network is drawn at its place times scale, plus x, y. */
export function createPainter(canvas, view) {
  const context = canvas.getContext("2d");
  const nodes = findNodes();
  const nodesAreNamed = nodes.every((node) => node.id.length <= 3);
  const style = getComputedStyle(canvas);
  const sprites = new Map();
  let crowding = {};
  let spriteKey,
    visible = [],
    shift = 0;

  const colour = (name) => style.getPropertyValue(`--${name}`);
  const across = (point) => point.x * view.scale + view.x + point.nx * shift;
  const down = (point) => point.y * view.scale + view.y + point.ny * shift;

  function stroke(list, name, lineWidth, dash = []) {
    Object.assign(context, { strokeStyle: colour(name), lineWidth });
    context.setLineDash(dash);
    for (let start = 0; start < list.length; start += LINKS_A_STROKE) {
      context.beginPath();
      for (const { points } of list.slice(start, start + LINKS_A_STROKE)) {
        context.moveTo(across(points[0]), down(points[0]));
        for (let at = 1; at < points.length; at++) context.lineTo(across(points[at]), down(points[at]));
      }
      context.stroke();
    }
    context.setLineDash([]);
  }

  /** Each band lies to the right of its road's middle, so that the two directions do not cover each other. */
  function drawBands(widths, widest) {
    const usual = shift;
    for (let step = 1; step <= BAND_STEPS; step++) {
      const width = (widest * step) / BAND_STEPS;
      shift = Math.max(usual, width / 2 + 0.25);
      const banded = visible.filter((road) => Math.ceil(widths[road.place] * BAND_STEPS) === step);
      stroke(banded, "band", width);
    }
    shift = usual;
  }

  function drawArrows(list, name, size) {
    context.fillStyle = colour(name);
    for (const { arrow, length } of list) {
      if (length * view.scale < 44) continue;
      const [x, y, dx, dy] = [across(arrow), down(arrow), arrow.dx * size, arrow.dy * size];
      context.beginPath();
      context.moveTo(x + dx, y + dy);
      context.lineTo(x - dx - dy * 0.75, y - dy + dx * 0.75);
      context.lineTo(x - dx + dy * 0.75, y - dy - dx * 0.75);
      context.fill();
    }
  }

  /** With a margin in the page's colour, so that it can be read over a road. */
  function write(text, x, y, name, textAlign = "center") {
    Object.assign(context, { fillStyle: colour(name), strokeStyle: colour("card"), lineWidth: 3, textAlign });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }

  function drawNodes(typical) {
    const named = nodesAreNamed && typical > 80;
    const [card, soft] = [colour("card"), colour("soft")];
    Object.assign(context, { strokeStyle: colour("road"), lineWidth: 1.25, textAlign: "center" });
    for (const node of nodes) {
      const [x, y] = [across(node), down(node)];
      if (x < -20 || y < -20 || x > view.width + 20 || y > view.height + 20) continue;
      context.fillStyle = card;
      context.beginPath();
      context.arc(x, y, named ? Math.max(11, shift + 7) : shift + 0.5, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
      context.fillStyle = soft;
      if (named) context.fillText(node.id, x, y + 0.5, 18);
    }
  }

  function drawSprite(kind, radius) {
    const sprite = document.createElement("canvas");
    sprite.width = sprite.height = 2 * Math.ceil((radius * 1.9 + 2) * devicePixelRatio);
    const pen = sprite.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, sprite.width / 2, sprite.height / 2);
    const outline = (size, fill, edge, lineWidth) => {
      pen.beginPath();
      if (kind.startsWith("scanner"))
        [
          [1, 0],
          [0, 1],
          [-1, 0],
          [0, -1],
        ].forEach(([x, y]) => pen.lineTo(x * size, y * size));
      else pen.arc(0, 0, size * 0.8, 0, 2 * Math.PI);
      pen.closePath();
      Object.assign(pen, { fillStyle: fill ? colour(fill) : "transparent", strokeStyle: colour(edge), lineWidth });
      pen.fill();
      pen.stroke();
    };
    const [sensor, existing] = kind.split(" ");
    if (kind === "halo") outline(radius * 2.05, "halo", "halo-edge", radius / 9);
    else if (kind === "rim") outline(radius * 1.38 + 1, "halo", "halo-edge", 0.6);
    else if (kind === "fault") outline(radius * 2.3, "card", "bad", Math.max(2, radius / 2.5));
    else if (kind === "ghost") {
      pen.setLineDash([radius * 0.42, radius * 0.3]);
      outline(radius * 1.15, null, "halo-edge", Math.max(1, radius / 5));
    } else if (existing) outline(radius * 0.85, "card", sensor, radius / 3.2);
    else outline(radius * 1.1, sensor, "card", radius / 7);
    return sprite;
  }

  /** Sprites go on whole device pixels, where copying them is fastest and sharpest. */
  function stamp(kindOf, radius) {
    context.save();
    context.resetTransform();
    for (const { place, symbol } of visible) {
      const kind = kindOf(place);
      if (!kind) continue;
      if (!sprites.has(kind)) sprites.set(kind, drawSprite(kind, radius));
      const sprite = sprites.get(kind);
      const corner = (centre) => Math.round(centre * devicePixelRatio) - sprite.width / 2;
      context.drawImage(sprite, corner(across(symbol)), corner(down(symbol)));
    }
    context.restore();
  }

  function drawLabels(scene, radius) {
    const notable = (place) =>
      scene.chosen.has(place) ? scene.chosen.size > 1 : scene.symbols[place] || scene.alerts.has(place);
    const long = visible.filter((road) => notable(road.place) && road.length * view.scale > 56);
    if (long.length > MOST_LABELS) return;
    const taken = [];
    for (const { place, symbol, length } of long) {
      const { id } = links[place];
      const half = context.measureText(id).width / 2;
      if (half > length * view.scale * 0.4) continue;
      const gap = radius * (scene.halos[place] ? 1.7 : 1.1) + 3;
      const [x, y] = [across(symbol) + symbol.nx * (gap + half), down(symbol) + symbol.ny * (gap + 6)];
      if (taken.some((other) => Math.abs(other.x - x) < other.half + half + 3 && Math.abs(other.y - y) < 13)) continue;
      taken.push({ x, y, half });
      write(id, x, y + 0.5, "ink");
    }
  }

  /** A ring that can be found on any map, with the link's id and street beside it. */
  function drawPick({ place, symbol }, radius) {
    const [x, y, ring] = [across(symbol), down(symbol), radius + 9];
    for (const [name, lineWidth] of [
      ["card", 6],
      ["chosen", 3],
    ]) {
      Object.assign(context, { strokeStyle: colour(name), lineWidth });
      context.beginPath();
      context.arc(x, y, ring, 0, 2 * Math.PI);
      context.stroke();
    }
    const text = [links[place].id, links[place].name].filter(Boolean).join(" · ");
    context.save();
    context.font = `600 13px ${style.fontFamily}`;
    const width = Math.min(context.measureText(text).width + 14, view.width - 8);
    const [left, top] = [clamp(x - width / 2, 4, view.width - width - 4), y > ring + 32 ? y - ring - 28 : y + ring + 6];
    context.fillStyle = colour("chosen");
    context.beginPath();
    context.roundRect(left, top, width, 22, 5);
    context.fill();
    Object.assign(context, { fillStyle: colour("card"), textAlign: "left" });
    context.fillText(text, left + 7, top + 11.5, width - 14);
    context.restore();
  }

  /** On a crowded map halos shrink to a rim and the empty rings are left out. */
  function drawHalos({ symbols, halos }, radius) {
    // In steps, so that crowding is not measured again in every frame of a zoom.
    const size = 2 ** (Math.round(3 * Math.log2((4 * radius) / view.scale)) / 3);
    if (crowding.size !== size || crowding.halos !== halos) {
      const marked = roads.filter(({ place }) => symbols[place] || halos[place]);
      const cells = new Set(marked.map(({ symbol }) => `${Math.floor(symbol.x / size)} ${Math.floor(symbol.y / size)}`));
      crowding = { size, halos, crowded: marked.length > FEW_SYMBOLS && cells.size < UNCROWDED * marked.length };
    }
    const lesser = { halo: "rim", fault: "fault" };
    stamp((place) => (crowding.crowded ? lesser[halos[place]] : halos[place]), radius);
  }

  function drawScaleBar() {
    const perPixel = data.metres / view.scale;
    const power = 10 ** Math.floor(Math.log10(120 * perPixel));
    const length = power * [5, 2, 1].find((factor) => factor * power <= 120.01 * perPixel);
    write(length < 1000 ? `${number(length)} m` : `${number(length / 1000)} km`, 14, view.height - 24, "soft", "left");
    context.fillRect(14, view.height - 15, length / perPixel, 2);
  }

  function paint(scene) {
    const typical = typicalLength * view.scale;
    // Symbols grow with the links, and few of them can be large even on short links.
    const sparse = Math.min(14 / scene.symbols.filter(Boolean).length ** 0.22, 6);
    const radius = Math.round(2 * clamp(Math.max(2 + typical * 0.06, sparse), 2.5, 8.5)) / 2;
    const lineWidth = typical < 30 ? 1 : clamp(typical / 45, 1.25, 2.25);
    shift = clamp(typical / 22, 1, 5.5);
    const key = `${radius} ${devicePixelRatio} ${colour("card")}`;
    if (key !== spriteKey) sprites.clear();
    spriteKey = key;

    const [left, right] = [(-30 - view.x) / view.scale, (view.width + 30 - view.x) / view.scale];
    const [top, bottom] = [(-30 - view.y) / view.scale, (view.height + 30 - view.y) / view.scale];
    visible = roads.filter((road) => road.right > left && road.left < right && road.bottom > top && road.top < bottom);
    const among = (places) => visible.filter((road) => places.has(road.place));
    const plain = visible.filter((road) => isUsed(road) && !scene.alerts.has(road.place));

    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, view.width, view.height);
    Object.assign(context, { font: `12px ${style.fontFamily}`, textBaseline: "middle", lineJoin: "bevel" });
    stroke(
      visible.filter((road) => !isUsed(road)),
      "unused",
      lineWidth,
    );
    if (scene.widths.length) drawBands(scene.widths, clamp(typical / 3, 9, 22));
    stroke(among(scene.related), "related", lineWidth + 4.5);
    stroke(plain, "road", lineWidth);
    drawArrows(plain, "road", lineWidth + 3);
    stroke(among(scene.alerts), "bad", lineWidth, typical < 30 ? [] : [7, 4]);
    drawArrows(among(scene.alerts), "bad", lineWidth + 3);
    stroke(among(scene.chosen), "chosen", lineWidth + 2.5);
    drawArrows(among(scene.chosen), "chosen", lineWidth + 5.5);
    if (typical > 60) drawNodes(typical);
    drawHalos(scene, radius);
    stamp((place) => scene.symbols[place], radius);
    drawLabels(scene, radius);
    if (scene.chosen.size === 1) for (const road of among(scene.chosen)) drawPick(road, radius);
    if (data.metres) drawScaleBar();
  }

  /** The place of the link at a pixel, if any. A symbol counts before a line that passes under it. */
  function linkAt(x, y, scene) {
    let [nearest, least] = [undefined, 9];
    const offer = (place, distance) => {
      if (distance < least) [nearest, least] = [place, distance];
    };
    for (const { place, symbol } of visible) {
      if (scene.symbols[place]) offer(place, Math.hypot(across(symbol) - x, down(symbol) - y));
    }
    if (nearest !== undefined) return nearest;
    for (const { place, points } of visible) {
      for (let at = 1; at < points.length; at++) {
        const start = points[at - 1];
        const [px, py] = [x - across(start), y - down(start)];
        const gone = clamp(px * start.dx + py * start.dy, 0, (points[at].gone - start.gone) * view.scale);
        offer(place, Math.hypot(px - gone * start.dx, py - gone * start.dy));
      }
    }
    return nearest;
  }

  return { paint, linkAt };
}
