// The page for a result with no layout: the routes that cannot be told apart, and the site rules in the way.
import { linkPlaces, links, routeLinks } from "./data.js";
import { byId, count, showStatus, some } from "./elements.js";
import { createList } from "./list.js";
import { createMap } from "./map.js";

export function showConflicts(front) {
  const conflicts = front.conflicts ?? [];
  const blocking = (place) => conflicts.find((conflict) => conflict.links.includes(links[place]?.id));

  function select(conflict, follow = true) {
    map.highlight([], routeLinks(conflict?.routes ?? []), { follow });
    list.reveal(conflict);
    const rules = conflict?.links.length ? ` Site rules on links: ${some(conflict.links)}.` : "";
    list.setNote(conflict ? `Routes: ${some(conflict.routes)}.${rules}` : "");
  }

  const list = createList(byId("conflicts"), select);
  const map = createMap({
    describe: (place) => [blocking(place)?.explanation],
    onPick: (place) => select(blocking(place), false),
  });
  const words = (conflict) => [...conflict.routes, ...conflict.links, conflict.explanation].join(" ");
  list.show([{ title: "Conflict", kind: "prose", cell: (conflict) => conflict.explanation }], conflicts, words);
  map.show({
    alerts: conflicts.flatMap((conflict) => conflict.links.map((id) => linkPlaces.get(id))),
    legend: [
      ["alert", "A site rule is in the way"],
      ["related", "Routes of the chosen conflict"],
    ],
  });
  select(conflicts[0], false);
  if (front.status !== "infeasible") return showStatus("warn", "No layout", "this result holds no point");
  showStatus("bad", "Infeasible", `no layout within the site rules; ${count(conflicts.length, "conflict")}`);
}
