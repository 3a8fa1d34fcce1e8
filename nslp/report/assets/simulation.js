// The page for a simulation: cost against expected error, and the layout at each point.
import { COST_AXIS } from "./chart.js";
import { unpack } from "./data.js";
import { count, money, number, percent, showFigures, showStatus } from "./elements.js";
import { createPoints } from "./points.js";
import { createSiteView, describeSensor, sensorFigure, sensorLegend, showSensors, symbolsOf } from "./sensors.js";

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
    x: COST_AXIS,
    y: { title: "Expected route error", format: (value) => `${number(100 * value, 3)}%`, from: 0, to: blind },
  };
}

export function showSimulation(simulation) {
  const { points, conditions } = simulation;
  let sensors = [];

  function choose(index) {
    const point = points[index];
    const blind = (error) => `${percent(error)} with no sensors`;
    sensors = unpack(point.layout);
    showSensors(list, sensors, () => false, [], `point-${point.point}`);
    restorePick();
    map.show({ symbols: symbolsOf(sensors), legend: sensorLegend });
    showFigures([
      ["Cost", money(point.cost), "of new sensors"],
      ["Route error", percent(point.route_error), blind(simulation.no_sensor_route_error)],
      point.od_error !== null && ["O-D error", percent(point.od_error), blind(simulation.no_sensor_od_error)],
      ["Worst survey", percent(point.worst_route_error), `route error, of ${count(conditions.surveys, "survey")}`],
      sensorFigure(sensors),
    ]);
  }

  const { list, map, restorePick } = createSiteView((place) => [describeSensor(sensors, place)]);
  list.setNote("An error is the sum of the differences from the true flows, as a share of all traffic.");
  showStatus("good", "Simulated", conditionsText(conditions));
  createPoints({
    title: "Accuracy",
    plot: errorPlot(simulation),
    labels: points.map(({ point, cost }) => `Point ${point}: cost ${money(cost)}`),
    legend: [
      ["proven", "Mean of the surveys"],
      ["ruled-out", "No better than with no sensors"],
    ],
    onChoose: choose,
  })(points.length - 1);
}
