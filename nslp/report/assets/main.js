import { showAudit } from "./audit.js";
import { showConflicts } from "./conflicts.js";
import { data, links } from "./data.js";
import { byId, count, element, money, number } from "./elements.js";
import { showFlows } from "./flows.js";
import { showFront } from "./front.js";
import { showPhases } from "./phases.js";
import { showSimulation } from "./simulation.js";

function about(problem) {
  if (!problem) return "Made from the result alone, so there are no prices";
  const used = links.filter((link) => link.route_count).length;
  if (data.flows) return `${count(problem.route_count, "route")} on ${count(used, "link")} · trips in the survey`;
  const counter = problem.scanners_only ? "no new counters" : `counter ${money(problem.counter_cost)}`;
  const targets = { routes: "all route flows", od: "O-D flows", links: "link flows" };
  const wanted = problem.target_route_count
    ? count(problem.target_route_count, "route flow")
    : targets[problem.targets];
  const facts = [
    `${count(problem.route_count, "route")} on ${count(used, "link")}`,
    `scanner ${money(problem.scanner_cost)}, ${counter}${problem.own_prices ? ", some links priced apart" : ""}`,
    `target: ${wanted}`,
    problem.scan_order && "scan order used",
    problem.survive_failure && data.front && "must survive any one failure",
    problem.min_link_length > 0 && `no new sensor on a link under ${number(problem.min_link_length)} m`,
  ];
  return facts.filter(Boolean).join(" · ");
}

const scope = data.front?.restricted && "proofs and bounds hold only for replacements in the given layout";
byId("about").textContent = [about(data.problem), scope].filter(Boolean).join(" · ");
byId("remarks").append(...(data.remarks ?? []).map((text) => element("li", "", text)));
if (data.flows) showFlows(data.flows);
else if (data.simulation) showSimulation(data.simulation);
else if (data.plan) showPhases(data.plan);
else if (data.audit) showAudit(data.audit);
else if (data.front.points.length) showFront(data.front);
else showConflicts(data.front);
