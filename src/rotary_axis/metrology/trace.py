"""A signal over time, in bounded memory."""

_MAX_SPANS = 1200


class Trace:
    """Keeps the least and the greatest value of each span of time, and doubles the spans as it fills."""

    def __init__(self) -> None:
        self._span_s = 0.01
        self._spans: dict[int, tuple[tuple[float, float], tuple[float, float]]] = {}

    def add(self, time_s: float, value: float) -> None:
        self._keep(value, time_s)
        while len(self._spans) > _MAX_SPANS:
            self._span_s *= 2
            spans, self._spans = self._spans, {}
            for extremes in spans.values():
                for extreme in extremes:
                    self._keep(*extreme)

    def points(self) -> list[tuple[float, float]]:
        """Times and values, with every peak among them."""
        return sorted({(time_s, value) for extremes in self._spans.values() for value, time_s in extremes})

    def _keep(self, value: float, time_s: float) -> None:
        place, point = int(time_s / self._span_s), (value, time_s)
        least, greatest = self._spans.get(place, (point, point))
        self._spans[place] = min(least, point), max(greatest, point)
