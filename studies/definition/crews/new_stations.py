"""Places where a study may open a station. Each becomes a station of the study's region."""

import numpy as np

from planning.queueing.sites import SiteGains
from simulator.errors import InputError
from simulator.measures.metrics import check_metric
from simulator.regions.fleet import Fleet
from simulator.regions.region import UNLIMITED, Region
from simulator.what_ifs.what_if import with_stations
from studies.definition.space_settings import NewStations
from studies.definition.study import Study
from studies.presentation.names import NEW_SITE

_SHORTLISTED, _MORE_FOR_EACH = 8, 4


def new_station_names(settings: NewStations | None) -> list[str]:
    return [NEW_SITE + zone for zone in (settings and settings.zones) or ()]


def site_gains(region: Region, fleet: Fleet | None, study: Study) -> SiteGains:
    """Without a fleet, every station is taken to have a vehicle."""
    on_duty = np.full(len(region.stations), float(fleet is None))
    for crew in fleet.crews if fleet else ():
        on_duty[region.stations.index(crew.station)] += crew.vehicles * crew.on_duty().mean()
    metric = "late_fraction" if study.oracle else study.objective.metric
    return SiteGains(region, on_duty, check_metric(metric, region))


def shortlisted(study: Study, region: Region | None, baseline: Fleet | None) -> Study:
    """With "anywhere" narrowed to the zones that queueing theory likes best."""
    settings = study.space.new_stations
    if settings is None or settings.zones or region is None:
        return study
    gains = site_gains(region, baseline, study)
    zones = gains.shortlist(_SHORTLISTED + _MORE_FOR_EACH * settings.at_most)
    if not zones:
        raise InputError("space.new_stations: every zone has a station already. Remove the table.")
    settings = settings.model_copy(update={"zones": tuple(region.zones[zone] for zone in zones)})
    space = study.space.model_copy(update={"new_stations": settings})
    return study.model_copy(update={"space": space})


def with_new_stations(region: Region, settings: NewStations) -> Region:
    """A stored run's region has them already."""
    operations = region.settings.operations
    if operations.redeployment != "home" and operations.redeploy_to == "any":
        raise InputError(
            "space.new_stations: vehicles would be redeployed to every candidate, opened or not. "
            'Set operations.redeploy_to = "staffed".'
        )
    zones = zip(new_station_names(settings), settings.zones or (), strict=True)
    added = {name: zone for name, zone in zones if name not in region.stations}
    return with_stations(region, added, "space.new_stations", settings.capacity or UNLIMITED)
