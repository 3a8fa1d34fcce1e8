// The page for a plan in phases: what is known after each, and what each buys.
import { COST_AXIS, SHARE_AXIS } from "./chart.js";
import { links, unpack } from "./data.js";
import { count, money, percent, showFigures, showStatus } from "./elements.js";
import { endingText } from "./front.js";
import { createPoints } from "./points.js";
import { createSiteView, describeSensor, growthFigure, sensorFigure } from "./sensors.js";
import { sensorLegend, showSensors, symbolsOf } from "./sensors.js";

const isBehind = (phase) => phase.alone_share > phase.observed_share;

function phasePlot({ phases, status }) {
  const figures = (cost, share) => [`Cost ${money(cost)}`, `${percent(share)} known`];
  return {
    points: phases.map(({ cost, observed_share: share }, index) => ({
      x: cost,
      y: share,
      proven: status === "optimal",
      lines: [`Phase ${index + 1}`, ...figures(cost, share)],
    })),
    markers: phases.filter(isBehind).map(({ budget, alone_cost: cost, alone_share: share }) => ({
      x: cost,
      y: share,
      lines: [`Best for ${money(budget)} alone`, ...figures(cost, share)],
    })),
    x: { ...COST_AXIS, from: 0 },
    y: { ...SHARE_AXIS, from: 0 },
  };
}

export function showPhases(plan) {
  const { phases } = plan;
  const layouts = phases.map((phase) => unpack(phase.layout));
  let sensors = [];

  /** The phase that buys the sensor that is there now; 0 for an existing one. */
  const phaseOf = (place) =>
    links[place].existing === sensors[place] ? 0 : 1 + layouts.findIndex((layout) => layout[place] === sensors[place]);

  function choose(index) {
    const phase = phases[index];
    sensors = layouts[index];
    const isNew = (place) => sensors[place] && phaseOf(place) === index + 1;
    const spent = phase.cost - (phases[index - 1]?.cost ?? 0);
    const column = { title: "Phase", kind: "number", cell: (place) => `${phaseOf(place) || ""}`, saved: "phase" };
    showSensors(list, sensors, (place) => isNew(place) && "new", [column], `phase-${index + 1}`);
    const bought = count([...sensors.keys()].filter(isNew).length, "sensor");
    list.setNote(`Phase ${index + 1} buys ${bought} for ${money(spent)}.`);
    map.show({
      symbols: symbolsOf(sensors),
      halos: sensors.map((_, place) => index > 0 && isNew(place) && "halo"),
      legend: [...sensorLegend, index > 0 && ["halo", "Bought in this phase"]],
    });
    restorePick();
    const most = phase.alone_share_upper_bound;
    showFigures([
      ["Cost", money(phase.cost), `so far, of ${money(phase.budget)}`],
      ["Share known", percent(phase.observed_share), `after phase ${index + 1}`],
      ["Best alone", percent(phase.alone_share), most > phase.alone_share ? `bound ${percent(most)}` : "proven best"],
      sensorFigure(sensors),
      growthFigure(phase.error_growth),
    ]);
  }

  const { list, map, restorePick } = createSiteView((place) => [
    describeSensor(sensors, place),
    sensors[place] && phaseOf(place) > 0 && `Bought in phase ${phaseOf(place)}`,
  ]);
  const mean = (sum) => percent(sum / phases.length);
  const reached = mean(phases.reduce((sum, phase) => sum + phase.observed_share, 0));
  const [average, bound] = [`${reached} known on average`, mean(plan.share_sum_upper_bound)];
  if (plan.status === "optimal") showStatus("good", "Proven optimal", `${average}; ${endingText(plan)}`);
  else showStatus("warn", "Best found", `${average}, bound ${bound}; ${endingText(plan)}`);
  createPoints({
    title: "Phases",
    plot: phasePlot(plan),
    labels: phases.map((one, n) => `Phase ${n + 1}: cost ${money(one.cost)}, ${percent(one.observed_share)} known`),
    legend: [
      [plan.status === "optimal" ? "proven" : "open", "The plan"],
      phases.some(isBehind) && ["marker", "Best alone"],
    ],
    onChoose: choose,
  })(0);
}
