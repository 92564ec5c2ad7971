"""Draws of options in which all pairs meet, under rules for what cannot go together."""

import itertools
import random


class Net:
    """A rule forbids the choices that have one of its values for every option that it names. An
    option among the `costly` has a value only where a pair needs it.
    """

    def __init__(self, options, refused, meaningless=(), costly=()):
        self.options, self._refused, self._costly, self._draws = options, refused, costly, {}
        self._rules = {
            (name, value): [r for r in (*refused, *meaningless) if value in r.get(name, ())]
            for name, values in options.items()
            for value in values
        }
        self._anything = {name: frozenset(values) for name, values in options.items()}

    def _narrowed(self, left, choice):
        """The values left for each option once these are chosen, or None if one has none."""
        left, settled = dict(left), list(choice.items())
        while settled:
            name, value = settled.pop()
            if value not in left[name]:
                return None
            left[name] = frozenset([value])
            for rule in self._rules[name, value]:
                undecided = [other for other in rule if not left[other].issubset(rule[other])]
                if not undecided:
                    return None
                if len(undecided) == 1 and not left[other := undecided[0]].isdisjoint(rule[other]):
                    left[other] = left[other].difference(rule[other])
                    settled += [(other, *left[other])] * (len(left[other]) == 1)
        return left

    def _completed(self, left, order=None):
        """A valid choice of all options from what is left, or None. `order` ranks the values."""
        name = left and next((name for name in self.options if len(left[name]) > 1), None)
        if not name:
            return left and {name: value for name, (value,) in left.items()}
        trials = (
            self._completed(self._narrowed(left, {name: value}), order)
            for value in (order or self.options.get)(name)
        )
        return next(filter(None, trials), None)

    def _pairs_in(self, choice):
        return set(itertools.combinations([(name, choice[name]) for name in self.options], 2))

    def all_pairs(self, seed):
        """Valid choices, among which every two values that can go together do."""
        if seed in self._draws:
            return self._draws[seed]
        generator, choices = random.Random(seed), []
        values = [
            (name, value)
            for name in self.options
            for value in self.options[name]
            if value is not None
        ]
        wanted = [(a, b) for a, b in itertools.combinations(values, 2) if a[0] != b[0]]
        generator.shuffle(wanted)

        def shuffled(name):
            if name in self._costly:
                return self.options[name]
            return generator.sample(self.options[name], len(self.options[name]))

        wanted = [
            pair for pair in wanted if self._completed(self._narrowed(self._anything, dict(pair)))
        ]
        while wanted:
            left = self._anything
            for (a, first), (b, second) in wanted:
                if first in left[a] and second in left[b] and len(left[a]) + len(left[b]) > 2:
                    trial = self._narrowed(left, {a: first, b: second})
                    left = trial if self._completed(trial) else left
            choices.append(self._completed(left, shuffled))
            met = self._pairs_in(choices[-1])
            wanted = [pair for pair in wanted if pair not in met]
        return self._draws.setdefault(seed, choices)

    def refused_choices(self):
        """For each rule of the refused, a choice that breaks it, and as few others as may be."""
        for rule in self._refused:
            *others, last = rule
            firsts = (
                dict(zip(others, v, strict=True)) for v in itertools.product(*map(rule.get, others))
            )
            found = (self._completed(self._narrowed(self._anything, first)) for first in firsts)
            yield next(filter(None, found)) | {last: rule[last][0]}

    def describe(self, choice):
        named = ((name, choice[name]) for name in self.options)
        return "-".join(name if value is True else value for name, value in named if value)
