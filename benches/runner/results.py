"""What a turn measures, and the figures that are drawn from all the rounds."""

import math
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

CONFIDENCE = 0.95


@dataclass
class Sample:
    """Times are in seconds, sizes in bytes. CPU time and memory are the subject's."""

    requests: int
    bytes: int
    seconds: float
    p99: float
    user: float = 0
    system: float = 0
    growth: float | None = None
    """How far the peak of resident memory rose."""
    per_idle_connection: float | None = None


@dataclass
class Result:
    """One subject's figures in one row, as the record keeps them."""

    label: str
    failure: str | None = None
    rates: list[float] = field(default_factory=list)
    """One for each round, in the row's unit."""
    cpu: float = 0
    user: float = 0
    p99: float = 0
    growth: float = 0
    per_idle_connection: float | None = None
    instructions: dict[str, int] = field(default_factory=dict)
    """For one request, by the library that ran them."""

    def summarize(self, samples: list[Sample], is_bulk: bool) -> None:
        requests = sum(sample.requests for sample in samples)
        self.rates = [round((s.bytes / 2**20 if is_bulk else s.requests) / s.seconds, 2) for s in samples]
        self.cpu = round(sum(sample.user + sample.system for sample in samples) / requests, 8)
        self.user = round(sum(sample.user for sample in samples) / requests, 8)
        self.p99 = round(statistics.median(sample.p99 for sample in samples), 6)
        self.growth = max(0, *(sample.growth or 0 for sample in samples))
        self.per_idle_connection = samples[0].per_idle_connection

    @property
    def rate(self) -> float:
        return statistics.median(self.rates) if self.rates else 0

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        """A subject that fails is reported as such, and the others go on."""
        try:
            yield
        except Exception as error:
            self.failure = " ".join(str(error).split()) or repr(error)


@dataclass(frozen=True)
class Ratio:
    """The median of the ratios within each round, and a confidence interval for that median."""

    median: float
    low: float
    high: float

    @property
    def is_tie(self) -> bool:
        return round(self.low, 2) <= 1 <= round(self.high, 2)


def ratio(first: Result, other: Result) -> Ratio | None:
    """The interval is the sign test's, which assumes nothing about the shape of the noise."""
    if first is other or not first.rates or not other.rates:
        return None
    ratios = sorted(ours / theirs for ours, theirs in zip(first.rates, other.rates, strict=True))
    rounds, trimmed = len(ratios), 0
    while 2 * sum(math.comb(rounds, k) for k in range(trimmed + 2)) / 2**rounds <= 1 - CONFIDENCE:
        trimmed += 1
    return Ratio(statistics.median(ratios), ratios[trimmed], ratios[-1 - trimmed])
