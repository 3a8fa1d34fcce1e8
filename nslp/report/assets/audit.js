// The page for an audit: which flows are known, which routes are confused, and what each sensor is worth.
import { critical, data, ends, linkPlaces, links, routeLinks, routesById, unpack } from "./data.js";
import { byId, count, element, money, number, percent, showChoice, showFigures, showStatus, some } from "./elements.js";
import { createList } from "./list.js";
import { createMap } from "./map.js";
import { criticalLegend, describeSensor, growthFigure, sensorFigure, sensorLegend } from "./sensors.js";
import { showSensors, survivalScope, symbolsOf } from "./sensors.js";

const KNOWN_COLUMN = {
  title: "Exactly known",
  kind: "word",
  cell: (flow) => element("span", flow.known ? "good" : "bad", flow.known ? "✓ known" : "✕ open"),
};

const openFirst = (open, known, build) => [
  ...open.map((key) => ({ known: false, ...build(key) })),
  ...known.map((key) => ({ known: true, ...build(key) })),
];
const volumeColumn = (flows) =>
  flows.some((flow) => flow.volume) && {
    title: "Given flow",
    kind: "number",
    cell: (flow) => number(flow.volume ?? 0, 1),
  };

// Each kind of flow is {label, columns, flows}. A flow's `explain()` gives a note and the links to highlight.

function routeFlows(audit, sensors) {
  const confusionOf = new Map(audit.confusions.flatMap((confusion) => confusion.routes.map((id) => [id, confusion])));
  function explain(id) {
    const [chosen, confusion] = [routeLinks([id]), confusionOf.get(id)];
    if (!confusion) return { chosen, note: `The flow of route ${id} is known.` };
    const others = confusion.routes.filter((other) => other !== id);
    const unseen = chosen.length && !chosen.some((place) => sensors[place]);
    const cause = others.length ? `is confused with ${some(others)}` : unseen ? "passes no sensor" : "is open";
    const remedy = `Settling this takes ${count(confusion.missing_readings, "more independent reading")}.`;
    return { chosen, related: routeLinks(others), note: `Route ${id} ${cause}. ${remedy}` };
  }
  const flows = openFirst(audit.unobserved_routes, audit.observed_routes, (id) => {
    const route = routesById.get(id);
    return { name: id, ends: ends(route?.origin, route?.destination), volume: route?.flow, explain: () => explain(id) };
  });
  const endsColumn = flows.some((flow) => flow.ends) && { title: "O-D pair", kind: "text", cell: (flow) => flow.ends };
  return { label: "Routes", title: "Route", columns: [endsColumn, volumeColumn(flows)], flows };
}

function pairFlows(audit) {
  const flows = openFirst(audit.unobserved_od_pairs, audit.observed_od_pairs, ([origin, destination]) => ({
    name: ends(origin, destination),
    explain() {
      const between = data.routes.filter((route) => route.origin === origin && route.destination === destination);
      const ids = between.map((route) => route.id);
      return { chosen: routeLinks(ids), note: ids.length ? `Routes of this pair: ${some(ids)}.` : "" };
    },
  }));
  return { label: "O-D pairs", title: "O-D pair", columns: [], flows };
}

function linkFlows(audit) {
  const flows = openFirst(audit.unobserved_links, audit.observed_links, (id) => {
    const place = linkPlaces.get(id);
    return { name: id, volume: links[place].flow, explain: () => ({ chosen: [place], note: "" }) };
  });
  return { label: "Links", title: "Link", columns: [volumeColumn(flows)], flows };
}

function failureNote(failure) {
  if (failure.redundant) return `If the ${failure.sensor} on link ${failure.link} alone fails, no flow is lost.`;
  const names = failure.lost_routes.length ? ` (${some(failure.lost_routes, failure.lost_route_count)})` : "";
  const lost = [
    count(failure.lost_route_count, "route flow") + names,
    count(failure.lost_od_pair_count, "O-D flow"),
    count(failure.lost_link_count, "link flow"),
  ];
  return `If the ${failure.sensor} on link ${failure.link} fails, these are lost: ${lost.join(", ")}.`;
}

function knownFigure(label, known, open) {
  const total = known.length + open.length;
  return total > 0 && [label, `${number(known.length)} of ${number(total)}`, `${number(open.length)} open`];
}

function showAuditFigures(audit, sensors) {
  const share = `${percent(audit.observed_share)} of the targets known`;
  const verdicts = { true: `; it survives a failure ${survivalScope}`, false: "; it does not survive a failure" };
  const survival = verdicts[audit.survives_failure] ?? "";
  if (audit.observable) showStatus("good", "Observable", `every route flow is known${survival}`);
  else if (audit.targets_observed) showStatus("good", "Targets known", `some route flows stay open${survival}`);
  else showStatus("bad", "Not observable", share);
  showFigures([
    knownFigure("Route flows known", audit.observed_routes, audit.unobserved_routes),
    knownFigure("O-D flows known", audit.observed_od_pairs, audit.unobserved_od_pairs),
    knownFigure("Link flows known", audit.observed_links, audit.unobserved_links),
    sensorFigure(sensors),
    growthFigure(audit.error_growth),
  ]);
}

export function showAudit(audit) {
  const sensors = unpack(audit.layout);
  const failures = new Map(audit.failures.map((failure) => [linkPlaces.get(failure.link), failure]));
  const openLinks = new Set(audit.unobserved_links.map((id) => linkPlaces.get(id)));
  const redundant = audit.failures.filter((failure) => failure.redundant).length;
  const summary = [
    audit.cost === null ? "" : `New sensors cost ${money(audit.cost)}.`,
    redundant
      ? `Redundant: ${count(redundant, "sensor")}. Take away only one before auditing again.`
      : "None is redundant.",
  ].join(" ");

  function select({ flow, place, follow = true }) {
    const failure = failures.get(place);
    const ofLink = { chosen: place === undefined ? [] : [place], related: routeLinks(failure?.lost_routes ?? []) };
    const { chosen, related, note } = flow?.explain() ?? ofLink;
    map.highlight(chosen, related, { follow });
    flowList.setNote(note ?? "Choose a flow to see where it runs and why it is open.");
    sensorList.setNote(failure ? failureNote(failure) : summary);
    flowList.reveal(flow);
    sensorList.reveal(place);
  }

  function describe(place) {
    const known = links[place].route_count !== 0 && (openLinks.has(place) ? "Link flow open" : "Link flow known");
    return [describeSensor(sensors, place), known];
  }

  function chooseKind(index) {
    const { title, columns, flows } = kinds[index];
    const words = (flow) => `${flow.name} ${flow.ends ?? ""} ${flow.known ? "known" : "open"}`;
    flowList.show([{ title, kind: "name", cell: (flow) => flow.name }, ...columns, KNOWN_COLUMN], flows, words);
    select({});
  }

  const kinds = [routeFlows(audit, sensors), pairFlows(audit), linkFlows(audit)].filter((kind) => kind.flows.length);
  const flowList = createList(byId("flows"), (flow) => select({ flow }));
  const sensorList = createList(byId("sensors"), (place) => select({ place }));
  const map = createMap({ describe, onPick: (place) => select({ place, follow: false }) });
  const lost = { title: "Routes lost", kind: "number", cell: (place) => number(failures.get(place).lost_route_count) };
  const barred = new Set(audit.barred);
  const flag = (place) => (barred.has(links[place].id) ? "not allowed" : failures.get(place).redundant && "redundant");
  showSensors(sensorList, sensors, flag, [lost]);
  map.show({
    symbols: symbolsOf(sensors),
    halos: sensors.map((_, place) => (critical.has(place) ? "fault" : failures.get(place)?.redundant && "halo")),
    alerts: openLinks,
    legend: [
      ...sensorLegend,
      criticalLegend,
      redundant > 0 && ["halo", "Redundant"],
      ["road", "Link flow known"],
      openLinks.size > 0 && ["alert", "Link flow open"],
      ["route", "Chosen"],
      ["related", "Confused with it, or lost with it"],
    ],
  });
  showChoice(
    byId("flows"),
    kinds.map((kind) => kind.label),
    0,
    chooseKind,
  );
  showAuditFigures(audit, sensors);
  chooseKind(0);
}
