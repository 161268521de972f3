"""The rANS stream of section 6.4, in both directions."""

from bisect import bisect_right
from collections.abc import Callable, Sequence

from generator.prediction import Expectation, extra_bits

FLOOR = 1 << 16


class Writer:
    """Collects the token and extra bits that `choose` gives each sample."""

    def __init__(self, choose: Callable[[Expectation], tuple[int, int]]) -> None:
        self._choose = choose
        self._steps: list[tuple[int, int, int, int]] = []

    def wave(self, known: list[Expectation]) -> list[tuple[int, int]]:
        chosen = list(map(self._choose, known))
        tokens, lows, highs = [], [], []
        for each, (token, extra) in zip(known, chosen, strict=True):
            start, end = each.slots[token : token + 2]
            tokens.append((each.y % 32, start, end - start, 12))
            lows.append((each.y % 32, extra % FLOOR, 1, min(extra_bits(token), 16)))
            highs.append((each.y % 32, extra >> 16, 1, max(extra_bits(token) - 16, 0)))
        self._steps += tokens + lows + highs
        return chosen

    def finish(self, last_state: int = FLOOR) -> bytes:
        return finish(self._steps, last_state)


def finish(steps: Sequence[tuple[int, ...]], last_state: int) -> bytes:
    """A step is a state's index, a first slot, slots and their bits; perhaps also raw bits and how many."""
    states, words = [last_state] * 32, []
    for lane, start, size, bits, *rest in reversed(steps):
        state, (raw, raw_bits) = states[lane], rest or (0, 0)
        if state >= size << 32 - bits - raw_bits:
            words.append((state % FLOOR).to_bytes(2, "little"))
            state >>= 16
        state = state << raw_bits | raw
        states[lane] = (state // size << bits) + state % size + start
    return b"".join([*(state.to_bytes(4, "little") for state in states), *reversed(words)])


class Reader:
    """Reads a valid stream."""

    def __init__(self, stream: bytes) -> None:
        self._states = [int.from_bytes(stream[at : at + 4], "little") for at in range(0, 128, 4)]
        self._words = (int.from_bytes(stream[at : at + 2], "little") for at in range(128, len(stream), 2))

    def wave(self, known: list[Expectation]) -> list[tuple[int, int]]:
        tokens = [(each.y % 32, self._token(each.y % 32, each.slots)) for each in known]
        lows = [self._bits(lane, min(extra_bits(token), 16)) for lane, token in tokens]
        highs = [self._bits(lane, max(extra_bits(token) - 16, 0)) for lane, token in tokens]
        return [(token, high << 16 | low) for (_, token), low, high in zip(tokens, lows, highs, strict=True)]

    def _token(self, lane: int, slots: list[int]) -> int:
        rest, slot = divmod(self._states[lane], 4096)
        token = bisect_right(slots, slot) - 1
        self._set(lane, (slots[token + 1] - slots[token]) * rest + slot - slots[token])
        return token

    def _bits(self, lane: int, count: int) -> int:
        rest, value = divmod(self._states[lane], 1 << count)
        self._set(lane, rest)
        return value

    def _set(self, lane: int, state: int) -> None:
        self._states[lane] = state if state >= FLOOR else state << 16 | next(self._words)
