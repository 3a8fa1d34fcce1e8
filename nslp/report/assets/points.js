// Choosing a point: the chart, the list of points above it and the buttons beside that, kept in step.
import { createChart } from "./chart.js";
import { byId, clamp, showLegend, term } from "./elements.js";

/** Gives the function that chooses a point. `onChoose(index)` hears every choice. */
export function createPoints({ title, plot, labels, legend, onChoose }) {
  let chosen = 0;

  function choose(index) {
    chosen = clamp(index, 0, labels.length - 1);
    chart.show(chosen);
    byId("point").selectedIndex = chosen;
    byId("cheaper").setAttribute("aria-disabled", chosen === 0);
    byId("dearer").setAttribute("aria-disabled", chosen === labels.length - 1);
    onChoose(chosen);
  }

  byId("front").hidden = false;
  byId("front").querySelector("h2").replaceChildren(term(title));
  showLegend(byId("front"), legend);
  const chart = createChart(byId("chart"), plot, choose);
  for (const label of labels) byId("point").add(new Option(label));
  byId("point").addEventListener("change", (event) => choose(event.target.selectedIndex));
  byId("cheaper").addEventListener("click", () => choose(chosen - 1));
  byId("dearer").addEventListener("click", () => choose(chosen + 1));
  return choose;
}
