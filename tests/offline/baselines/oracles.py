"""Slow, obvious versions of the baselines. A list's head is its position 0."""

WORD = 2**64


class SplitMix64:
    def __init__(self, seed):
        self.state = seed

    def word(self):
        word = self.state = (self.state + 0x9E3779B97F4A7C15) % WORD
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % WORD
        word = (word ^ word >> 27) * 0x94D049BB133111EB % WORD
        return word ^ word >> 31

    def below(self, limit):
        return (self.word() >> 32) * limit >> 32


class ListOracle:
    """Lists in a line. `rule` is lru, fifo, random or climb."""

    def __init__(self, rule, capacities, counts_objects, virtual_lists=0):
        self.rule, self.counts_objects, self.virtual_lists = rule, counts_objects, virtual_lists
        self.capacities = dict(enumerate(capacities, start=1))
        self.lists = {number: [] for number in self.capacities}
        self.sizes = {}
        self.random = SplitMix64(0)

    def list_of(self, key):
        return next((number for number, keys in self.lists.items() if key in keys), 0)

    def known_size(self, key):
        return self.sizes[key] if self.list_of(key) else 0

    def held_sizes(self):
        return [self.sizes[key] for key in self.sizes if self.list_of(key) > self.virtual_lists]

    def weight(self, keys):
        return sum(1 if self.counts_objects else max(self.sizes[key], 1) for key in keys)

    def fits(self, keys, number):
        return self.weight(keys) <= self.capacities.get(number, 0)

    def remove(self, key, number):
        keys = self.lists[number]
        if self.rule == "random":
            keys[keys.index(key)] = keys[-1]
            keys.pop()
        else:
            keys.remove(key)

    def add(self, key, number, position=0):
        keys = self.lists[number]
        keys.insert(len(keys) if self.rule in ("random", "climb") else position, key)

    def demote(self, key, number, position=0):
        self.remove(key, number)
        for lower in range(number - 1, 0, -1):
            if self.fits([key], lower):
                self.add(key, lower, position if lower == number - 1 else 0)
                return

    def victim(self, number):
        keys = self.lists[number]
        return keys[self.random.below(len(keys)) if self.rule == "random" else -1]

    def serve(self, key, size):
        source = self.list_of(key)
        position = self.lists[source].index(key) if source else 0
        self.sizes[key] = size
        if self.fits([key], source + 1):
            if source:
                self.remove(key, source)
            while not self.fits([key, *self.lists[source + 1]], source + 1):
                vacancy = position if self.rule == "fifo" else 0
                self.demote(self.victim(source + 1), source + 1, vacancy)
            self.add(key, source + 1)
        elif source and not self.fits([key], source):
            self.demote(key, source)
        elif position and self.rule in ("lru", "climb"):
            self.lists[source].remove(key)
            self.lists[source].insert(0 if self.rule == "lru" else position - 1, key)
        for number in range(source, 0, -1):
            while not self.fits(self.lists[number], number):
                self.demote(self.victim(number), number)
        return source


class HLruOracle:
    def __init__(self, capacity, lists, counts_objects):
        self.chain = [ListOracle("lru", [capacity], counts_objects) for _ in range(lists)]
        self.virtual_lists = lists - 1

    def known_size(self, key):
        return max(lru.known_size(key) for lru in self.chain)

    def held_sizes(self):
        return self.chain[-1].held_sizes()

    def serve(self, key, size):
        holders = [number for number, lru in enumerate(self.chain, start=1) if lru.list_of(key)]
        for number, lru in enumerate(self.chain, start=1):
            if number == 1 or number in holders or number - 1 in holders:
                lru.serve(key, size)
        return max(holders, default=0)


def make_oracle(policy, capacities, counts_objects, lists=None, virtual_lists=0):
    if policy == "h-lru":
        return HLruOracle(capacities[0], lists, counts_objects)
    rule = {"lru-m": "lru", "rand-m": "random", "rr": "random"}.get(policy, policy)
    return ListOracle(rule, capacities, counts_objects, virtual_lists)
