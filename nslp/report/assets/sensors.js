// How a layout's sensors are listed and summed up. `sensors` is what `unpack` returns.
import { critical, data, ends, links } from "./data.js";
import { byId, count, mark, metres, money, number, tag } from "./elements.js";
import { createList } from "./list.js";
import { createMap } from "./map.js";

const NAMES = { scanner: "Scanner", counter: "Counter" };

const isExisting = (sensors, place) => links[place].existing === sensors[place];
const stateOf = (sensors, place) => (isExisting(sensors, place) ? "existing" : links[place].existing ? "upgrade" : "");
const priceOf = (sensors, place) => links[place][`${sensors[place]}_price`];

export const symbolsOf = (sensors) =>
  sensors.map((sensor, place) => (sensor && isExisting(sensors, place) ? `${sensor} existing` : sensor));

/** The links with a sensor: those on critical links first, then the flagged ones, and scanners before counters. */
function sensorPlaces(sensors, flagged) {
  const rank = (place) => (critical.has(place) ? 0 : flagged(place) ? 2 : 4) + (sensors[place] === "counter");
  return [...sensors.keys()].filter((place) => sensors[place]).sort((a, b) => rank(a) - rank(b));
}

/** The rows of `nslp --csv`. An extra column is among them if it has a `saved` name. */
function siteList(sensors, places, extraColumns) {
  const { header, whereabouts, cells } = data.site_list;
  const saved = extraColumns.filter((column) => column.saved);
  const row = (place) => {
    const state = data.problem ? stateOf(sensors, place) || "new" : "";
    const own = [sensors[place], state, priceOf(sensors, place) ?? "", ...saved.map(({ cell }) => cell(place))];
    return [cells[place][0], ...own].join(",") + cells[place][1];
  };
  const titles = [...header, ...saved.map((column) => column.saved), ...whereabouts];
  // Without the mark Excel reads a legacy code page.
  return `\ufeff${[titles.join(","), ...places.map(row), ""].join("\r\n")}`;
}

/** `flag(place)` is a word to stand out beside the sensor, or nothing. `label` goes into the name of the download. */
export function showSensors(list, sensors, flag, extraColumns = [], label = "") {
  const symbols = symbolsOf(sensors);
  const places = sensorPlaces(sensors, flag);
  const nodes = (place) => ends(links[place].from, links[place].to);
  const street = (place) => links[place].name || nodes(place);
  const any = (field) => places.some((place) => links[place][field] !== undefined);
  const sensorCell = (place) => [
    mark(symbols[place]),
    `${NAMES[sensors[place]]} `,
    stateOf(sensors, place) && tag(stateOf(sensors, place)),
    critical.has(place) && tag("critical", "bad"),
    flag(place) && tag(flag(place), "halo"),
  ];
  const lengthCell = (place) => (links[place].length >= 0 ? metres(links[place].length) : "");
  const columns = [
    { title: "Link", kind: "name", cell: (place) => links[place].id },
    (any("name") || any("from")) && { title: any("name") ? "Street" : "From → to", kind: "text", cell: street },
    any("length") && { title: "Length", kind: "number", cell: lengthCell },
    { title: "Sensor", kind: "word", cell: sensorCell },
    ...extraColumns,
    data.problem && { title: "Price", kind: "number", cell: (place) => money(priceOf(sensors, place)) },
  ];
  const words = (place) =>
    [links[place].id, links[place].name, nodes(place), sensors[place], stateOf(sensors, place), flag(place)]
      .concat(critical.has(place) && "critical")
      .filter(Boolean)
      .join(" ");
  list.show(columns, places, words);
  list.offer(`sensors${label && "-"}${label}.csv`, () => siteList(sensors, places, extraColumns));
}

/** The list of sensors and the map, each of which finds what is picked in the other. */
export function createSiteView(describe) {
  let picked;

  function pick(place, follow) {
    picked = place;
    map.highlight(place === undefined ? [] : [place], [], { follow });
    list.reveal(place);
  }

  const list = createList(byId("sensors"), (place) => pick(place, true));
  const map = createMap({ describe, onPick: (place) => pick(place, false) });
  return { list, map, restorePick: () => list.reveal(picked) };
}

export function describeSensor(sensors, place) {
  if (!sensors[place]) return "No sensor";
  if (isExisting(sensors, place)) return `Existing ${sensors[place]}`;
  return NAMES[sensors[place]] + (data.problem ? `, price ${money(priceOf(sensors, place))}` : "");
}

export function sensorFigure(sensors) {
  const [scanners, counters] = Object.keys(NAMES).map((kind) => sensors.filter((sensor) => sensor === kind).length);
  return ["Sensors", number(scanners + counters), `${count(scanners, "scanner")}, ${count(counters, "counter")}`];
}

export function growthFigure(growth) {
  return growth && ["Error growth", `${number(growth.worst, 1)}×`, `at worst; median ${number(growth.median, 1)}×`];
}

export const survivalScope = critical.size ? `but for ${count(critical.size, "critical link")}` : "of any one sensor";

export const sensorLegend = [
  ["scanner", "Plate scanner"],
  ["counter", "Loop counter"],
  links.some((link) => link.existing) && ["counter existing", "Hollow: already there"],
];

export const criticalLegend = critical.size > 0 && ["fault", "Critical link"];
