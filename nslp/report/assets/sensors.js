// How a layout's sensors are listed and summed up. `sensors` is what `unpack` returns.
import { data, ends, links } from "./data.js";
import { count, mark, money, number, tag } from "./elements.js";

const NAMES = { scanner: "Scanner", counter: "Counter" };

const isExisting = (sensors, place) => links[place].existing === sensors[place];
const stateOf = (sensors, place) => (isExisting(sensors, place) ? "existing" : links[place].existing ? "upgrade" : "");
const priceOf = (sensors, place) => links[place][`${sensors[place]}_price`];

export const symbolsOf = (sensors) =>
  sensors.map((sensor, place) => (sensor && isExisting(sensors, place) ? `${sensor} existing` : sensor));

/** The links with a sensor: the flagged ones first, and scanners before counters. */
function sensorPlaces(sensors, flagged) {
  const rank = (place) => (flagged(place) ? 0 : 2) + (sensors[place] === "counter");
  return [...sensors.keys()].filter((place) => sensors[place]).sort((a, b) => rank(a) - rank(b));
}

/** `flag(place)` is a word to stand out beside the sensor, or nothing. */
export function showSensors(list, sensors, flag, extraColumns = []) {
  const symbols = symbolsOf(sensors);
  const nodes = (place) => ends(links[place].from, links[place].to);
  const sensorCell = (place) => [
    mark(symbols[place]),
    `${NAMES[sensors[place]]} `,
    stateOf(sensors, place) && tag(stateOf(sensors, place)),
    flag(place) && tag(flag(place), "halo"),
  ];
  const columns = [
    { title: "Link", kind: "name", cell: (place) => links[place].id },
    links.some((link) => link.from) && { title: "From → to", kind: "text", cell: nodes },
    { title: "Sensor", kind: "word", cell: sensorCell },
    ...extraColumns,
    data.problem && { title: "Price", kind: "number", cell: (place) => money(priceOf(sensors, place)) },
  ];
  const words = (place) =>
    [links[place].id, nodes(place), sensors[place], stateOf(sensors, place), flag(place) || ""].join(" ");
  list.show(columns, sensorPlaces(sensors, flag), words);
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

export const sensorLegend = [
  ["scanner", "Plate scanner"],
  ["counter", "Loop counter"],
  links.some((link) => link.existing) && ["counter existing", "Hollow: already there"],
];
