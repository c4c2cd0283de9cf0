"""A store whose items are followed one by one: for their dwell, or as a subclass may hide them."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.simulation.course import NO_STEPS, tallies
from simopt_rsm.simulation.measures.stays import lengths, mean_stay, pairs
from simopt_rsm.simulation.measures.watches import Reading, StockWatch, is_plain


class Items:
    """When each item came into a store. Of the same object put in twice, the older leaves first."""

    def __init__(self) -> None:
        self.count = 0
        self.lying: dict[int, deque[tuple[float, object]]] = {}
        self._ended: list[float] = []

    def add(self, item: object, now: float) -> None:
        self.lying.setdefault(id(item), deque()).append((now, item))
        self.count += 1

    def remove(self, identity: int, now: float) -> None:
        self._ended += self.lying[identity].popleft()[0], now
        self.count -= 1
        if not self.lying[identity]:
            del self.lying[identity]

    def match(self, items: Iterable[object], now: float) -> None:
        """Agree with these `items`, however they came to be there."""
        by_identity, surplus = {id(item): item for item in items}, Counter(map(id, items))
        surplus.subtract({identity: len(each) for identity, each in self.lying.items()})
        for identity in (-surplus).elements():
            self.remove(identity, now)
        for identity in surplus.elements():
            self.add(by_identity[identity], now)

    def stays(self, now: float) -> tuple[Floats, Floats]:
        still = [time for each in self.lying.values() for came, _ in each for time in (came, now)]
        return pairs(self._ended + still)


class ItemWatch(StockWatch):
    """`_passed` has the times of the puts and the gets, in case `items` never shows them."""

    def __init__(self, store: Any, name: str, dwell: bool) -> None:
        super().__init__(store, name)
        self._items, self._is_plain = Items() if dwell else None, is_plain(store)
        self._passed: dict[bool, list[float]] = {True: [], False: []}
        self._has_shown = False
        if dwell:
            self.suffixes = "_level", "_wait", "_dwell", " (gets waiting)"
        self._wrap("_do_put", lambda put: self._following(put, True))
        self._wrap("_do_get", lambda get: self._following(get, False))

    def look(self) -> None:
        super().look()
        self._match()

    def _match(self) -> None:
        items, known = self.resource.items, self._items
        self._has_shown |= len(items) > 0
        # SimPy's own stores change otherwise only by hand, which shows in the count or at an end.
        if known is not None and not (
            self._is_plain
            and len(items) == known.count
            and (not items or (id(items[0]) in known.lying and id(items[-1]) in known.lying))
        ):
            known.match(items.values() if isinstance(items, Mapping) else items, self.env.now)

    def _following(self, act: Callable[[Any], Any], is_put: bool) -> Callable[[Any], Any]:
        def followed(request: Any) -> Any:
            self._match()
            proceed = act(request)
            if request.triggered:
                self._passed[is_put].append(now := self.env.now)
                if self._items is not None and self._is_plain:
                    if is_put:
                        self._items.add(request.item, now)
                    elif id(request.value) in self._items.lying:
                        self._items.remove(id(request.value), now)
                self._match()
            return proceed

        return followed

    def _hidden(self) -> tuple[Floats, Floats] | None:
        """The stays that the puts and gets imply, first in first out, if `items` misses them."""
        puts, gets, items = self._passed[True], self._passed[False], self.resource.items
        bins = items.values() if isinstance(items, Mapping) else ()
        if not puts or (self._has_shown and not any(isinstance(x, list | deque) for x in bins)):
            return None
        self.doubts["own books"] = (
            f"The store {self.name!r} keeps its items elsewhere than in its list named items, so "
            "they are counted as its puts less its gets. That misses any that come or go in "
            "another way. Keep them all in items, or make items a property that lists them."
        )
        # No more can be got than was there, so a shortfall was there from the start.
        stocked = max([0, *(np.arange(1, len(gets) + 1) - np.searchsorted(puts, gets, "right"))])
        came = [self.start] * int(stocked) + puts
        return np.array(came, float), np.array(gets + [self.env.now] * (len(came) - len(gets)))

    def _log(self) -> tuple[Floats, Floats, Floats, Floats]:
        times, levels, joined, left = super()._log()
        if hidden := self._hidden():
            times, levels = lengths(*hidden, self.start)
            times, levels = np.append(times, self.env.now), np.concatenate([[0], levels, [0]])
        return times, levels, joined, left

    def read(self, warm_up: float, edges: Floats | None) -> Reading:
        responses, sums = super().read(warm_up, edges)
        if self._items is not None:
            came, went = self._hidden() or self._items.stays(self.env.now)
            responses.append(mean_stay(came, went, max(self.start, warm_up), self.env.now))
            gone = went < self.env.now
            sums.insert(
                2, NO_STEPS if edges is None else tallies(went[gone], (went - came)[gone], edges)
            )
        return responses, sums
