// The page for a simulation: cost against expected error, and the layout at each point.
import { createChart } from "./chart.js";
import { unpack } from "./data.js";
import { byId, clamp, count, money, number, percent, showFigures, showLegend, showStatus } from "./elements.js";
import { createList } from "./list.js";
import { createMap } from "./map.js";
import { describeSensor, sensorFigure, sensorLegend, showSensors, symbolsOf } from "./sensors.js";

function conditionsText(conditions) {
  return [
    `${percent(conditions.read_rate)} of plates read`,
    `${percent(conditions.misread_rate)} misread${conditions.hashed ? " and hashed" : ""}`,
    `counters off by ${percent(conditions.counter_error)}`,
    conditions.failed_share > 0 && `${percent(conditions.failed_share)} of sensors failed`,
  ].filter(Boolean).join(", ");
}

function errorPlot({ points, no_sensor_route_error: blind }) {
  const lines = (point) => [`Cost ${money(point.cost)}`, `Route error ${percent(point.route_error)}`];
  return {
    points: points.map((point) => ({ x: point.cost, y: point.route_error, proven: true, lines: lines(point) })),
    bound: [
      [-Infinity, blind],
      [Infinity, blind],
    ],
    corners: [
      [Infinity, Infinity],
      [-Infinity, Infinity],
    ],
    x: { title: "Cost of new sensors", format: (value) => number(value) },
    y: { title: "Expected route error", format: (value) => `${number(100 * value, 3)}%`, from: 0 },
  };
}

export function showSimulation(simulation) {
  const { points, conditions } = simulation;
  let [chosen, sensors] = [0, []];

  function pick(place, follow) {
    map.highlight(place === undefined ? [] : [place], [], { follow });
    list.reveal(place);
  }

  function choose(index) {
    chosen = clamp(index, 0, points.length - 1);
    const point = points[chosen];
    const blind = (error) => `${percent(error)} with no sensors`;
    sensors = unpack(point.layout);
    chart.show(chosen);
    byId("point").selectedIndex = chosen;
    showSensors(list, sensors, () => false);
    map.show({ symbols: symbolsOf(sensors), legend: sensorLegend });
    showFigures([
      ["Cost", money(point.cost), "of new sensors"],
      ["Route error", percent(point.route_error), blind(simulation.no_sensor_route_error)],
      point.od_error !== null && ["O-D error", percent(point.od_error), blind(simulation.no_sensor_od_error)],
      ["Worst survey", percent(point.worst_route_error), `route error, of ${count(conditions.surveys, "survey")}`],
      sensorFigure(sensors),
    ]);
  }

  const list = createList(byId("sensors"), (place) => pick(place, true));
  const map = createMap({ describe: (place) => [describeSensor(sensors, place)], onPick: (place) => pick(place, false) });
  byId("front").hidden = false;
  byId("front").querySelector("h2").textContent = "Accuracy";
  showLegend(byId("front"), [
    ["proven", "Mean of the surveys"],
    ["ruled-out", "No better than with no sensors"],
  ]);
  const chart = createChart(byId("chart"), errorPlot(simulation), choose);
  for (const { point, cost } of points) byId("point").add(new Option(`Point ${point}: cost ${money(cost)}`));
  byId("point").addEventListener("change", (event) => choose(event.target.selectedIndex));
  byId("cheaper").addEventListener("click", () => choose(chosen - 1));
  byId("dearer").addEventListener("click", () => choose(chosen + 1));
  list.setNote("An error is the sum of the differences from the true flows, as a share of all traffic.");
  showStatus("good", "Simulated", conditionsText(conditions));
  choose(points.length - 1);
}
