// The page for a survey: the likely flows with their intervals, and what the readings show of the sensors.
import { data, ends, linkPlaces, links } from "./data.js";
import { byId, count, element, mark, number, percent, tag } from "./elements.js";
import { showChoice, showFigures, showStatus } from "./elements.js";
import { createList } from "./list.js";
import { createMap } from "./map.js";

// Worst first. A fault is ringed on the map.
const HEALTH = {
  dead: { fault: true, meaning: "It read nothing where there must have been traffic." },
  suspect: { fault: true, meaning: "The other readings contradict its count." },
  failing: { fault: true, meaning: "It read far fewer plates than the others. Its reads are used, at its own rate." },
  failed: { fault: true, meaning: "It was named as out of service." },
  missing: { meaning: "No reading was given for it." },
  silent: { meaning: "It read nothing, but there may have been no traffic." },
  working: { meaning: "Nothing speaks against it." },
};
const FLOW_HINT = "The true flow lies in its interval nine times in ten. An open flow is one that the working sensors do not determine.";

const trips = (value) => number(value, value < 10 ? 1 : 0);
const intervalText = ([, low, high]) => `${trips(low)} to ${trips(high)}`;
const duration = (seconds) => (seconds < 120 ? `${number(seconds, 0)} s` : `${number(seconds / 60, 1)} min`);
const textColumn = (title, cell, kind = "text") => ({ title, kind, cell });
const numberColumn = (title, cell) => ({ title, kind: "number", cell });

/** The interval as a bar, with a tick at the likely value. */
function intervalBar([likely, low, high], most) {
  const [range, tick] = [element("span"), element("span")];
  Object.assign(range.style, { left: `${(100 * low) / most}%`, width: `${(100 * (high - low)) / most}%` });
  tick.style.left = `${(100 * likely) / most}%`;
  return element("span", "span", range, tick);
}

// Each kind of flow has an item for each of its figures: {name, detail, places()}.
function flowKinds(flows) {
  const between = ([origin, destination]) => data.routes.filter((r) => r.origin === origin && r.destination === destination);
  const routes = data.routes.map((r) => ({ name: r.id, detail: ends(r.origin, r.destination), places: () => r.links }));
  const pairs = flows.pairs.map((pair) => ({ name: ends(...pair), places: () => between(pair).flatMap((r) => r.links) }));
  const onLinks = flows.links.map((place) => ({ name: links[place].id, detail: links[place].name, places: () => [place] }));
  return [
    { key: "routes", label: "Routes", title: "Route", detail: "O-D pair", items: routes },
    { key: "od_pairs", label: "O-D", title: "O-D pair", items: pairs },
    { key: "links", label: "Links", title: "Link", detail: "Street", items: onLinks },
  ].filter((kind) => kind.items.length);
}

function checkedSensors(flows) {
  const rank = (sensor) => Object.keys(HEALTH).indexOf(sensor.health);
  const of = (kind) => (sensor) => ({ ...sensor, kind, place: linkPlaces.get(sensor.link) });
  const all = [...flows.scanners.map(of("scanner")), ...flows.counters.map(of("counter"))];
  return all.sort((a, b) => rank(a) - rank(b) || (a.read_rate ?? 2) - (b.read_rate ?? 2));
}

function readingText(sensor) {
  if (sensor.kind === "counter") {
    return `${sensor.count === null ? "no count" : `counted ${trips(sensor.count)}`}, expected ${trips(sensor.expected)}`;
  }
  if (!sensor.reads) return "no reads";
  const [rate, low, high] = [sensor.read_rate, sensor.read_rate_low, sensor.read_rate_high].map((r) => number(100 * r, 0));
  return `read ${rate}% (${low} to ${high})`;
}

// Each kind of finding is {label, columns, items, words(item), places(item), note(item)}.
function findingKinds(flows, sensors) {
  const healthCell = ({ health }) => (health === "working" ? health : tag(health, HEALTH[health].fault ? "bad" : "halo"));
  const scannersOf = (route) => route.scanners.join(" → ");
  const legOf = ([, from, to]) => ends(links[from].id, links[to].id);
  function legPlaces([route, from, to]) {
    const path = data.routes[route].links;
    return path.slice(path.indexOf(from), path.indexOf(to, path.indexOf(from) + 1) + 1);
  }
  return [
    {
      label: "Sensors",
      items: sensors,
      columns: [
        textColumn("Link", (sensor) => [mark(sensor.kind), sensor.link], "name"),
        textColumn("Health", healthCell, "word"),
        numberColumn("Reading", readingText),
      ],
      words: (sensor) => `${sensor.link} ${sensor.kind} ${sensor.health}`,
      places: (sensor) => [sensor.place],
      note: (sensor) => (sensor ? HEALTH[sensor.health].meaning : "Read rates are shown with their 90% intervals."),
    },
    {
      label: "Unlisted",
      items: flows.unlisted,
      columns: [textColumn("Scanners passed", scannersOf), numberColumn("Trips", (route) => trips(route.trips))],
      words: scannersOf,
      places: (route) => route.links,
      note: () => "Traffic on routes that the route file lacks. Between and beyond its scanners, a path is a guess.",
    },
    {
      label: "Times",
      items: flows.times,
      columns: [
        textColumn("Route", ([route]) => data.routes[route].id, "name"),
        textColumn("Scanners", legOf),
        numberColumn("Trips", (leg) => number(leg[3])),
        numberColumn("Median", (leg) => duration(leg[4])),
        numberColumn("85th pct.", (leg) => duration(leg[5])),
      ],
      words: (leg) => `${data.routes[leg[0]].id} ${legOf(leg)}`,
      places: legPlaces,
      note: () => "Travel times from each scanner of a route to its next.",
    },
    {
      label: "Assumed",
      items: flows.assumptions,
      columns: [textColumn("What the readings could not tell", (text) => text, "prose")],
      words: (text) => text,
      places: () => [],
      note: () => "",
    },
  ].filter((kind) => kind.items.length);
}

function showSurveyFigures(flows, part, sensors) {
  const total = part.routes.reduce((sum, [likely]) => sum + likely, 0);
  const width = part.routes.reduce((sum, [, low, high]) => sum + (high - low) / 2, 0);
  const rates = flows.scanners.filter((one) => one.reads).map((one) => one.read_rate);
  const faults = sensors.filter((sensor) => HEALTH[sensor.health].fault).length;
  const tagged = flows.tagged_share < 1 ? `of the ${percent(flows.tagged_share)} with a tag` : "at the median scanner";
  showFigures([
    ["Trips", number(total, 0), "on listed routes"],
    total > 0 && ["Route intervals", `±${percent(width / total)}`, "mean, by traffic"],
    rates.length > 0 && ["Plates read", percent(rates.sort((a, b) => a - b)[rates.length >> 1]), tagged],
    rates.length > 0 && ["Unlisted traffic", percent(flows.unlisted_share), "of all trips"],
    ["Faulty sensors", number(faults), `of ${number(sensors.length)}`],
  ]);
}

function showSurveyStatus(flows) {
  const known = flows.parts[0].routes.filter((flow) => flow[3]).length;
  const detail = `${number(known)} of ${count(data.routes.length, "route flow")} known`;
  if (flows.modelled) showStatus("good", "Corrected for sensor errors", detail);
  else showStatus("warn", flows.consistent ? "Readings taken as they stand" : "Readings disagree with the routes", detail);
}

export function showFlows(flows) {
  const sensors = checkedSensors(flows);
  const sensorAt = new Map(sensors.map((sensor) => [sensor.place, sensor]));
  const flowAt = new Map(flows.links.map((place, index) => [place, index]));
  const [kinds, findings] = [flowKinds(flows), findingKinds(flows, sensors)];
  const busiest = (parts) => parts.reduce((most, part) => part.links.reduce((a, [b]) => Math.max(a, b), most), 0) || 1;
  let [part, kind, finding] = [flows.parts[0], kinds[0], findings[0]];
  for (const { items } of kinds) items.forEach((item, index) => (item.index = index));

  function describe(place) {
    const [flow, sensor] = [part.links[flowAt.get(place)], sensorAt.get(place)];
    return [
      flow && `Likely flow ${trips(flow[0])} (${intervalText(flow)})${flow[3] ? "" : ", open"}`,
      sensor && `${sensor.kind === "scanner" ? "Scanner" : "Counter"}, ${sensor.health}: ${readingText(sensor)}`,
    ];
  }

  function pick(place) {
    map.highlight(place === undefined ? [] : [place], [], { follow: false });
    flowList.reveal(kind.key === "links" ? kind.items[flowAt.get(place)] : undefined);
    findingList?.reveal(sensorAt.get(place));
  }

  function listFlows() {
    const flowOf = (item) => part[kind.key][item.index];
    const most = part[kind.key].reduce((a, flow) => Math.max(a, flow[2]), 0) || 1;
    const columns = [
      textColumn(kind.title, (item) => [item.name, !flowOf(item)[3] && tag("open")], "name"),
      kind.items.some((item) => item.detail) && textColumn(kind.detail, (item) => item.detail),
      numberColumn("Likely", (item) => element("strong", "", trips(flowOf(item)[0]))),
      numberColumn("90% interval", (item) => intervalText(flowOf(item))),
      textColumn("", (item) => intervalBar(flowOf(item), most), "word"),
    ];
    const words = (item) => `${item.name} ${item.detail ?? ""} ${flowOf(item)[3] ? "known" : "open"}`;
    flowList.show(columns, kind.items.toSorted((a, b) => flowOf(b)[0] - flowOf(a)[0]), words);
  }

  function listFindings() {
    findingList.show(finding.columns, finding.items, finding.words);
    findingList.setNote(finding.note());
  }

  function choosePart(index) {
    part = flows.parts[index];
    // Periods share one scale, so that they can be compared.
    const most = busiest(index ? flows.parts.slice(1) : [part]);
    const open = flows.links.filter((_, at) => !part.links[at][3]);
    const faulty = (place) => HEALTH[sensorAt.get(place)?.health]?.fault;
    const quiet = (place) => sensorAt.has(place) && sensorAt.get(place).health !== "working";
    map.show({
      symbols: links.map((_, place) => sensorAt.get(place)?.kind),
      halos: links.map((_, place) => (faulty(place) ? "fault" : quiet(place) && "halo")),
      widths: links.map((_, place) => (part.links[flowAt.get(place)]?.[0] ?? 0) / most),
      alerts: open,
      legend: [
        ["band", `Likely flow, up to ${trips(most)}`],
        open.length > 0 && ["alert", "Link flow open"],
        flows.scanners.length > 0 && ["scanner", "Plate scanner"],
        flows.counters.length > 0 && ["counter", "Loop counter"],
        sensors.some(({ place }) => faulty(place)) && ["fault", "Dead, failing or suspect"],
        sensors.some(({ place }) => quiet(place) && !faulty(place)) && ["halo", "Silent or missing"],
        ["route", "Chosen"],
      ],
    });
    showSurveyFigures(flows, part, sensors);
    listFlows();
  }

  function chooseFinding(item) {
    map.highlight(item ? finding.places(item) : []);
    findingList.setNote(finding.note(item));
  }

  if (flows.parts.length > 1) {
    const periods = element("select", "", ...flows.parts.map(({ name }) => new Option(name)));
    periods.setAttribute("aria-label", "Period");
    periods.addEventListener("change", () => choosePart(periods.selectedIndex));
    byId("flows").querySelector(".bar").append(periods);
  }
  const flowList = createList(byId("flows"), (item) => map.highlight(item?.places() ?? []));
  const findingList = finding && createList(byId("findings"), chooseFinding);
  const map = createMap({ describe, onPick: pick });
  const labels = (options) => options.map(({ label }) => label);
  showChoice(byId("flows"), labels(kinds), 0, (index) => {
    kind = kinds[index];
    listFlows();
  });
  showChoice(byId("findings"), labels(findings), 0, (index) => {
    finding = findings[index];
    listFindings();
  });
  flowList.setNote(FLOW_HINT);
  if (finding) listFindings();
  showSurveyStatus(flows);
  choosePart(0);
}
