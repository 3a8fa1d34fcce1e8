"""A result as GeoJSON: one line for each link, with its sensor in each scheme as an attribute."""

import json
from collections.abc import Callable

from nslp.audit.results import Audit
from nslp.dataset import Network
from nslp.errors import InputError
from nslp.front import BudgetPoint, Front, Phasing
from nslp.report.study import Answer, Site, as_study, buying_phases, numbered_points, sensors, study_sites

Properties = dict[str, object]

# Readers take GeoJSON for longitude and latitude unless told otherwise, and would put a plane network off Africa.
_PLANE = {"type": "name", "properties": {"name": 'LOCAL_CS["Network coordinates"]'}}


def check_coordinates(network: Network) -> None:
    if not any(road.shape for road in network.roads.values()):
        raise InputError("geojson", "the network has no coordinates; give links and nodes, or write CSV instead")


def to_geojson(study: Answer, *, point: int | None = None) -> str:
    """Every link, with the sensors of an audit, or of every point's schemes, or of one `point`, counted from 1."""
    study = as_study(study)
    check_coordinates(study.network)
    result, sites = study.result, study_sites(study)
    properties = {name: _site_properties(site) for name, site in sites.items()}
    schemes: list[Properties] = []
    for number, chosen in numbered_points(result, point):
        for scheme_number, scheme in enumerate(chosen.schemes, 1):
            attribute = f"phase{number}" if isinstance(result, Phasing) else f"point{number}_scheme{scheme_number}"
            share = {"observed_share": chosen.observed_share} if isinstance(chosen, BudgetPoint) else {}
            count = len(scheme.scanners) + len(scheme.counters)
            schemes.append(
                {"attribute": attribute, "cost": chosen.cost, "sensor_count": count, "proven": chosen.proven, **share}
            )
            for link, sensor in sensors(scheme):
                properties[link][attribute] = sensor
    # A reader learns the attributes and their order as it meets them, so the first feature names them all.
    first = next(iter(sites))
    blank = _site_properties(sites[first]) | {str(scheme["attribute"]): None for scheme in schemes}
    properties[first] = blank | properties[first]
    if isinstance(result, Audit):
        _add_audit(properties, result)
    elif isinstance(result, Phasing):
        bought = buying_phases(result, sites)
        _add(properties, "phase", bought.get)
    elif isinstance(result, Front) and result.conflicts:
        in_conflict = {link for conflict in result.conflicts for link in conflict.links}
        _add(properties, "in_conflict", in_conflict.__contains__)
    if isinstance(result, Front | Audit) and result.critical_links:
        _add(properties, "critical", set(result.critical_links).__contains__)
    if any(site.name for site in sites.values()):
        _add(properties, "name", lambda link: sites[link].name or None)
    if any(site.length is not None for site in sites.values()):
        _add(properties, "length_m", lambda link: sites[link].length)
    return collection(study.network, sites, properties, schemes=schemes)


def collection(network: Network, sites: dict[str, Site], properties: dict[str, Properties], **members: object) -> str:
    features = [
        {"type": "Feature", "properties": properties[name], "geometry": _geometry(site)} for name, site in sites.items()
    ]
    crs = {} if network.geographic else {"crs": _PLANE}
    document = {"type": "FeatureCollection", **crs, **members, "features": features}
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")) + "\n"


def _site_properties(site: Site) -> Properties:
    return {
        "link_id": site.id,
        "from_node_id": site.road and site.road.from_node,
        "to_node_id": site.road and site.road.to_node,
        "route_count": site.route_count,
        "flow": site.flow,
        "existing": site.existing,
        "scanner_price": site.scanner_price,
        "counter_price": site.counter_price,
    }


def _add(properties: dict[str, Properties], attribute: str, value_on: Callable[[str], object]) -> None:
    for link, link_properties in properties.items():
        link_properties[attribute] = value_on(link)


def _add_audit(properties: dict[str, Properties], audit: Audit) -> None:
    observed = dict.fromkeys(audit.observed_links, True) | dict.fromkeys(audit.unobserved_links, False)
    failures = {failure.link: failure for failure in audit.failures}
    for name, link_properties in properties.items():
        link_properties["observed"] = observed.get(name)
        for field in ("sensor", "redundant", "lost_share", "lost_route_count"):
            link_properties[field] = getattr(failures[name], field) if name in failures else None


def _geometry(site: Site) -> Properties | None:
    if site.road is None or len(site.road.shape) < 2:
        return None
    return {"type": "LineString", "coordinates": site.road.shape}
