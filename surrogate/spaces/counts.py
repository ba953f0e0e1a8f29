"""The ways to share whole units among sites: testing, drawing, counting and listing them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

# Counting stops here: far too many to list, and still exact as a float.
COUNTLESS = 1e15
# Above this many units a site, fair throws would all end close to the even share.
_CROWDED = 4


@dataclass(frozen=True, eq=False)
class CountRules:
    """Bounds on the total, on each site's count, and on the number of sites in use."""

    total: tuple[int, int]
    capacity: Integers
    minimum: Integers
    open_sites: tuple[int, int]

    @cached_property
    def _optional(self) -> NDArray[np.bool_]:
        return np.asarray((self.minimum == 0) & (self.capacity > 0))

    @cached_property
    def _required(self) -> int:
        return int(np.count_nonzero(self.minimum))

    @cached_property
    def _openings(self) -> tuple[Integers, Integers, Integers]:
        """Each allowed number of optional sites in use, with the least and most it can hold."""
        largest_first = np.sort(self.capacity[self._optional])[::-1]
        most = self.capacity[self.minimum > 0].sum() + np.append(0, largest_first.cumsum())
        extra = np.arange(len(most))
        in_use = extra + self._required
        allowed = (in_use >= self.open_sites[0]) & (in_use <= self.open_sites[1])
        return extra[allowed], self.minimum.sum() + extra[allowed], most[allowed]

    @cached_property
    def totals(self) -> Integers:
        """The totals that can be reached."""
        _, least, most = self._openings
        return np.arange(max(self.total[0], least[0]), min(self.total[1], most[-1]) + 1)

    def why_infeasible(self) -> str | None:
        """The cause and the remedy, if no counts obey the rules."""
        if self._required > self.open_sites[1]:
            return (
                f"{self._required} sites must be in use, but at most {self.open_sites[1]} may be "
                "open. Allow more open sites, or require fewer."
            )
        if (usable := np.count_nonzero(self.capacity)) < self.open_sites[0]:
            return (
                f"at least {self.open_sites[0]} sites must be open, but only {usable} have any "
                "room. Ask for fewer open sites."
            )
        extra, least, most = self._openings
        if most[-1] < self.total[0]:
            return (
                f"a total of {self.total[0]} does not fit, as {extra[-1] + self._required} open "
                f"sites hold at most {most[-1]}. Lower the total, raise the capacities or allow "
                "more sites."
            )
        if least[0] > self.total[1]:
            return (
                f"the minimum counts and the {extra[0] + self._required} sites that must be open "
                f"need a total of {least[0]}, but it is at most {self.total[1]}. Raise the total, "
                "or require less."
            )
        return None

    def allow(self, counts: NDArray[Any]) -> NDArray[np.bool_]:
        """For each row of `counts`, whether it obeys the rules."""
        fits = (counts >= self.minimum) & (counts <= self.capacity) & (counts == np.floor(counts))
        return np.asarray(
            fits.all(axis=1)
            & _between(counts.sum(axis=1), self.total)
            & _between(np.count_nonzero(counts, axis=1), self.open_sites)
        )

    def draw(self, n: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return self.throw(rng.choice(self.totals, n), rng).astype(np.float64)

    def throw(self, totals: Integers, rng: np.random.Generator) -> Integers:
        """Random counts with the given totals: each unit goes to any site that has room."""
        counts = np.tile(self.minimum, (len(totals), 1))
        _top_up(counts, np.broadcast_to(self.capacity, counts.shape), totals, rng)
        if (again := ~self.allow(counts)).any():
            in_use = self._choose_sites(totals[again], rng)
            redrawn = np.maximum(self.minimum, in_use)
            _top_up(redrawn, self.capacity * in_use, totals[again], rng)
            counts[again] = redrawn
        return counts

    def _choose_sites(self, totals: Integers, rng: np.random.Generator) -> NDArray[np.bool_]:
        extra, least, most = self._openings
        possible = (least <= totals[:, None]) & (totals[:, None] <= most)
        wanted = extra[(possible * (1 + rng.random(possible.shape))).argmax(axis=1)]
        luck = rng.random((len(totals), len(self.capacity)))
        in_use = np.zeros(luck.shape, np.bool_)
        pending = np.ones(len(totals), np.bool_)
        # Where chance picks too little room, large sites are favoured more, and at last outright.
        for favour in (0, *2.0 ** np.arange(-6, 1)):
            keys = np.where(self._optional, -luck - favour * self.capacity, np.inf)
            ranks = keys.argsort(axis=1).argsort(axis=1)
            in_use[pending] = ((ranks < wanted[:, None]) | (self.minimum > 0))[pending]
            pending = in_use @ self.capacity < totals
            if not pending.any():
                break
        return in_use

    def count(self) -> float:
        """How many different counts obey the rules, up to 1e15."""
        for ways in self._completions():
            if ways[0, 0] == COUNTLESS:
                break
        return float(ways[0, 0])

    def enumerate(self) -> Integers:
        """All the counts that obey the rules, one to a row."""
        tables = list(self._completions())[-2::-1]
        rows = np.zeros((1, 0), np.int64)
        placed = opened = np.zeros(1, np.int64)
        for room, optional, ways in zip(self._rooms, self._optional, tables, strict=True):
            parent, added = np.divmod(np.arange(len(rows) * (room + 1)), room + 1)
            placed, opened = placed[parent] + added, opened[parent] + (optional & (added > 0))
            alive = (placed < ways.shape[0]) & (opened < ways.shape[1])
            alive[alive] = ways[placed[alive], opened[alive]] > 0
            rows = np.column_stack([rows[parent[alive]], added[alive]])
            placed, opened = placed[alive], opened[alive]
        return np.asarray(rows + self.minimum)

    @cached_property
    def _rooms(self) -> Integers:
        spare = self.totals[-1] - self.minimum.sum()
        return np.asarray(np.minimum(self.capacity - self.minimum, spare))

    def _completions(self) -> Iterator[NDArray[np.float64]]:
        """From the last site back: ways[units placed above the minimum, optional sites opened]."""
        spare, extra = self.totals - self.minimum.sum(), self._openings[0]
        ways = np.zeros((spare[-1] + 1, min(extra[-1], spare[-1]) + 1))
        ways[spare[0] :, extra[0] :] = 1
        yield ways
        for room, opens in zip(self._rooms[::-1], self._optional[::-1].astype(int), strict=True):
            later, ways = ways, ways.copy()
            for added in range(1, room + 1):
                ways[:-added, : ways.shape[1] - opens] += later[added:, opens:]
            yield np.minimum(ways, COUNTLESS, out=ways)


def _between(values: NDArray[Any], ends: tuple[int, int]) -> NDArray[np.bool_]:
    return (values >= ends[0]) & (values <= ends[1])


def _top_up(counts: Integers, room: Integers, totals: Integers, rng: np.random.Generator) -> None:
    """Throw units until each row has its total. What overflows a site is thrown again."""
    crowded = totals - counts.sum(axis=1) > _CROWDED * (counts < room).sum(axis=1)
    odds = np.where(crowded[:, None], rng.exponential(size=counts.shape), 1.0)
    while len(short := np.flatnonzero(counts.sum(axis=1) < totals)):
        free = (counts[short] < room[short]) * odds[short]
        missing = totals[short] - counts[short].sum(axis=1)
        thrown = rng.multinomial(missing, free / free.sum(axis=1, keepdims=True))
        counts[short] = np.minimum(counts[short] + thrown, room[short])
