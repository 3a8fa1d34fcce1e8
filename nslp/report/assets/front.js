// The page for a front or a budget front: choose a point, then a scheme.
import { COST_AXIS, SHARE_AXIS } from "./chart.js";
import { critical, data, unpack } from "./data.js";
import { byId, count, money, number, percent, showChoice, showFigures, showStatus } from "./elements.js";
import { createPoints } from "./points.js";
import { createSiteView, criticalLegend, describeSensor, growthFigure, sensorFigure } from "./sensors.js";
import { sensorLegend, showSensors, survivalScope, symbolsOf } from "./sensors.js";

const STOPS = {
  running: "still running after",
  finished: "ended after",
  gap: "requested gap reached after",
  time_limit: "time limit reached after",
  work_limit: "work limit reached after",
  interrupted: "interrupted after",
};

const gain = (front, point) =>
  front.budget ? `${percent(point.observed_share)} known` : count(point.sensor_count, "sensor");

function boundText(front, point) {
  if (point.proven) return "proven best";
  if (front.budget) {
    if (point.share_upper_bound <= point.observed_share) return "best share; cost not proven";
    return `not proven; bound ${percent(point.share_upper_bound)}`;
  }
  if (point.cost_lower_bound >= point.cost) return "best cost; count not proven";
  return `not proven; bound ${money(point.cost_lower_bound)}`;
}

function plotPoints(front) {
  return front.points.map((point) => ({
    x: point.cost,
    y: front.budget ? point.observed_share : point.sensor_count,
    proven: point.proven,
    lines: [`Cost ${money(point.cost)}`, gain(front, point), boundText(front, point)],
  }));
}

/** A point's bound holds for its count and fewer, so the bounds form a staircase from the cheapest point down. */
function costPlot(front) {
  let cost = front.cost_lower_bound;
  const bound = [[cost, Infinity]];
  front.points.forEach((point, index) => {
    // Counts are whole, so it holds below the next count; and where no point is missing, below the point before.
    const below = front.status === "optimal" && index ? front.points[index - 1].sensor_count : point.sensor_count + 1;
    if (point.cost_lower_bound <= cost) return;
    bound.push([cost, below], [point.cost_lower_bound, below]);
    cost = point.cost_lower_bound;
  });
  const fewest = front.sensor_count_lower_bound;
  bound.push([cost, fewest], [Infinity, fewest]);
  const { greedy } = front;
  return {
    points: plotPoints(front),
    bound,
    corners: [
      [Infinity, -Infinity],
      [-Infinity, -Infinity],
      [-Infinity, Infinity],
    ],
    markers: (greedy ? [greedy] : []).map(({ cost, sensor_count: sensors }) => ({
      x: cost,
      y: sensors,
      lines: ["Greedy, scanners only", `Cost ${money(cost)}`, count(sensors, "sensor")],
      label: `${money(cost)}, ${count(sensors, "sensor")}`,
    })),
    x: COST_AXIS,
    y: { title: "Sensors", format: number, leastStep: 1 },
  };
}

/** A point's bound holds for its cost and less, so the staircase runs from the dearest point down. */
function budgetPlot(front) {
  let share = front.share_upper_bound;
  const last = front.points.at(-1).cost;
  const bound = [];
  for (const [index, point] of [...front.points.entries()].reverse()) {
    bound.push([point.cost, share]);
    // Where no point is missing, less money gets no more than the point before.
    share = Math.min(share, front.points[front.status === "optimal" && index ? index - 1 : index].share_upper_bound);
    bound.push([point.cost, share]);
  }
  bound.push([-Infinity, share]);
  return {
    points: plotPoints(front),
    bound,
    corners: [
      [-Infinity, Infinity],
      [last, Infinity],
    ],
    x: COST_AXIS,
    y: SHARE_AXIS,
  };
}

function savingFigure(greedy, cost) {
  if (!greedy?.cost) return false;
  const remark = `greedy costs ${money(greedy.cost)}`;
  return [
    cost > greedy.cost ? "Dearer than greedy" : "Saving on greedy",
    percent(Math.abs(1 - cost / greedy.cost)),
    remark,
  ];
}

function schemeNote(point, shared) {
  const total = point.schemes.length;
  if (total === 1) return point.schemes_exhausted ? "No other scheme reaches this point." : "Other schemes may exist.";
  const others = point.schemes_exhausted ? "No other scheme exists." : "More schemes may exist.";
  return `In ${total === 2 ? "both" : `all ${total}`} schemes: ${count(shared, "sensor")}. ${others}`;
}

export const endingText = ({ stop_reason: reason, elapsed_seconds: seconds }) =>
  `${STOPS[reason]} ${number(seconds, seconds < 1 ? 2 : 1)} s`;

function showFrontStatus(front) {
  if (front.status === "optimal") {
    const scope = front.restricted ? "among these replacements" : "no point is missing";
    return showStatus("good", "Proven optimal", `${scope}; ${endingText(front)}`);
  }
  const proven = number(front.points.filter((point) => point.proven).length);
  showStatus("warn", "Best found", `${proven} of ${count(front.points.length, "point")} proven; ${endingText(front)}`);
}

export function showFront(front) {
  let [pointIndex, schemes, sensors] = [0, [], []];
  const differs = (place) => schemes.some((scheme) => scheme[place] !== sensors[place]);

  function describe(place) {
    const inScheme = (scheme, index) => `Scheme ${index + 1}: ${scheme[place] ?? "none"}`;
    return [describeSensor(sensors, place), ...(differs(place) ? schemes.map(inScheme).slice(0, 8) : [])];
  }

  function chooseScheme(index) {
    const point = front.points[pointIndex];
    sensors = schemes[index];
    const label = `point-${pointIndex + 1}-scheme-${index + 1}`;
    showSensors(list, sensors, (place) => differs(place) && "differs", [], label);
    list.setNote(schemeNote(point, sensors.filter((sensor, place) => sensor && !differs(place)).length));
    restorePick();
    map.show({
      symbols: symbolsOf(sensors),
      halos: sensors.map((sensor, place) =>
        critical.has(place) ? "fault" : differs(place) && (sensor ? "halo" : "ghost"),
      ),
      legend: [
        ...sensorLegend,
        criticalLegend,
        ...(hasChoices
          ? [
              ["halo", "Differs between schemes"],
              ["ghost", "In another scheme"],
            ]
          : []),
      ],
    });
    showFigures([
      ["Cost", money(point.cost), front.budget ? "of new sensors" : boundText(front, point)],
      front.budget && ["Share known", percent(point.observed_share), boundText(front, point)],
      sensorFigure(sensors),
      savingFigure(front.greedy, point.cost),
      !front.budget && data.problem?.survive_failure && ["One failure", "Survives", survivalScope],
      growthFigure(point.schemes[index].error_growth),
    ]);
  }

  function choosePoint(index) {
    pointIndex = index;
    schemes = front.points[index].schemes.map(unpack);
    const label = (_, n) => (n && schemes.length > 2 ? `${n + 1}` : `Scheme ${n + 1}`);
    showChoice(byId("sensors"), schemes.length > 1 ? schemes.map(label) : [], 0, chooseScheme);
    chooseScheme(0);
  }

  const hasChoices = front.points.some((point) => point.schemes.length > 1);
  const { list, map, restorePick } = createSiteView(describe);
  showFrontStatus(front);
  createPoints({
    title: "Front",
    plot: front.budget ? budgetPlot(front) : costPlot(front),
    labels: front.points.map((point, index) => `Point ${index + 1}: cost ${money(point.cost)}, ${gain(front, point)}`),
    legend: [
      front.points.some((point) => point.proven) && ["proven", "Proven"],
      front.points.some((point) => !point.proven) && ["open", "Best found"],
      front.greedy && ["marker", "Greedy, scanners only"],
      ["ruled-out", "Ruled out by bounds"],
    ],
    onChoose: choosePoint,
  })(front.budget ? front.points.length - 1 : 0);
}
