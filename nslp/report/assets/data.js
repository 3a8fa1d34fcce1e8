// What page.py wrote into the page. A link is named by its place in `links`.
import { byId } from "./elements.js";

export const data = JSON.parse(byId("data").textContent);
export const links = data.links;
export const linkPlaces = new Map(links.map((link, place) => [link.id, place]));
export const critical = new Set((data.critical ?? []).map((id) => linkPlaces.get(id)));
export const routesById = new Map((data.routes ?? []).map((route) => [route.id, route]));

export const ends = (from, to) => (from && to ? `${from} → ${to}` : "");
export const routeLinks = (ids) => [...new Set(ids.flatMap((id) => routesById.get(id)?.links ?? []))];

/** "scanner", "counter" or null for each link. */
export function unpack(layout) {
  const [scanners, counters] = [atob(layout.scanners), atob(layout.counters)];
  const has = (bits, place) => (bits.charCodeAt(place >> 3) >> (place & 7)) & 1;
  return links.map((_, place) => (has(scanners, place) ? "scanner" : has(counters, place) ? "counter" : null));
}
