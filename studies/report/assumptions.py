"""What the results rest on, in sentences."""

from simulator.regions.region import Region
from simulator.regions.settings.region_settings import CallType
from studies.definition.crews.rosters import RosterSpace, duties_of
from studies.presentation.pages import Table
from studies.presentation.wording import counted, in_sentence, listed
from studies.report.effort import history_days
from studies.report.tables import tabulate
from studies.runs.run import Run

_RULES_IN_WORDS = {"dispatch", "redeployment", "when_busy", "compliance_table"}


def assumptions_of(run: Run) -> list[str]:
    aim = f"{'raise' if run.objective.maximise else 'lower'} {in_sentence(run.objective.output)}"
    unweighed = "Fairness was" if run.study.space.has_budget else "Cost and fairness were"
    sentences = [f"The one aim was to {aim}. {unweighed} not weighed.", *_limits(run)]
    if run.simulation is None:
        by_hand = run.study.oracle is not None and run.study.oracle.by_hand
        source = "were entered by hand" if by_hand else "come from the study's own oracle"
        return [*sentences, f"The results {source}, whose assumptions are not known here."]
    region, history = run.simulation.region, run.simulation.history
    if history is None:
        calls = f"Calls arrive at random, {region.calls_per_hour:.3g} an hour on average"
        calls += f", by period of the week: {listed(region.periods)}" * (len(region.periods) > 1)
    else:
        days = history_days(run.simulation)
        calls = (
            f"Calls are replayed from a history of {len(history.time):,} in {days:.0f} days. "
            "The fleet is fitted to that history, so on other calls it may gain less"
        )
    on_duty = "Every vehicle is on duty day and night."
    if any(duty.crew.has_roster for duty in duties_of(run.space)):
        on_duty = "A shift starts at the crew's own station, and a crew finishes its last call."
    return [
        *sentences,
        f"The region has {counted(len(region.zones), 'zone')}, "
        f"{counted(len(region.stations), 'station')} and "
        f"{counted(len(region.hospitals), 'hospital')}. {on_duty}",
        f"{calls}.",
        "A call is late if it is lost or reached after the target of its type.",
        *_operations(region),
        *_uncertainty(run, region),
        *region.settings.notes,
    ]


def targets_in_words(region: Region) -> str:
    targets = [kind.target for kind in region.call_types]
    minutes = f"{_span(min(targets), max(targets))} minutes"
    return minutes if min(targets) == max(targets) else f"the target of its type, {minutes}"


def call_types_table(region: Region) -> Table:
    rates = region.period_share @ region.demand.sum(axis=2)
    shares = dict(zip(region.type_names, rates / rates.sum(), strict=True))

    def before_driving(kind: CallType) -> float:
        return kind.handling.expected() + kind.turnout.expected()

    return tabulate(
        {
            "Call type": lambda k: k.name + " (life-threatening)" * k.life_threatening,
            "Priority": lambda k: k.priority,
            "Share": lambda k: f"{shares[k.name]:.0%}",
            "Target": lambda k: f"{k.target:g} min",
            "Before driving": lambda k: f"{before_driving(k):.1f} min",
            "On scene": lambda k: f"{k.on_scene.expected():.1f} min",
            "To hospital": lambda k: f"{k.transport_probability:.0%}",
            "Handover": lambda k: f"{k.handover.expected():.1f} min",
        },
        region.call_types,
    )


def _limits(run: Run) -> list[str]:
    space, sentences = run.space, []
    if isinstance(space, RosterSpace):
        offered = [duty.name for duty in space.duties if duty.offered]
        sentences.append(f"The search placed crews of {listed(offered)}.")
        rules = [f"{q.what} {q.allowed}" for q in space.quotas if "(" in q.what and q.place is None]
        sentences.append(f"It kept to these limits: {'; '.join(rules)}.")
    elif space.sites:
        rooms = [room for room in space.capacity if room]
        parts = [f"{_span(*space.total)} vehicles on {counted(len(rooms), 'candidate station')}"]
        if max(rooms, default=0) < space.total[1]:
            parts.append(f"at most {max(rooms)} at any one")
        if run.study.space.open_stations:
            parts.append(f"{_span(*space.open_sites)} stations in use")
        least = zip(space.sites, space.minimum, strict=True)
        parts += [f"at least {count} at {site}" for site, count in least if count]
        sentences.append(f"The search allowed {listed(parts)}.")
    ranges = {name: _span(*ends) for name, ends in space.parameters.items()}
    ranges |= {name: f"({each.in_words()})" for name, each in space.spacing.items() if each.values}
    if ranges:
        sentences.append(f"The study varied {listed([' '.join(pair) for pair in ranges.items()])}.")
    return sentences


def _span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _operations(region: Region) -> list[str]:
    rules = region.settings.operations
    sentences = [
        "The closest available vehicle is sent."
        if rules.dispatch == "closest"
        else f"The vehicle to send is chosen by the policy {rules.dispatch}.",
        "After a call it returns to its own station."
        if rules.redeployment == "home"
        else f"Free vehicles are redeployed by the policy {rules.redeployment}.",
        f"A call that finds no vehicle {'waits' if rules.when_busy == 'queue' else 'is lost'}.",
    ]
    others = rules.model_dump(exclude_defaults=True, exclude=_RULES_IN_WORDS)
    if changed := [f"{key} = {value}" for key, value in others.items()]:
        sentences.append(f"Further rules: {listed(changed)}.")
    return [" ".join(sentences)]


def _uncertainty(run: Run, region: Region) -> list[str]:
    settings = region.settings.uncertainty
    fixed = settings.model_dump(exclude_defaults=True, exclude=set(run.space.parameters))
    sentences = []
    if fixed:
        sentences.append(f"Held fixed: {listed([f'{k} = {v:g}' for k, v in fixed.items()])}.")
    if region.settings.drive_spread.in_use:
        sentences.append("Single drives scatter about the region's times, and short ones the most.")
    elif not {"traffic_error", "travel_noise"} & {*fixed, *run.space.parameters}:
        sentences.append("Driving times are those of the region's tables, and do not vary by trip.")
    return sentences
