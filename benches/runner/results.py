"""What a turn measures, and the medians over the rounds."""

import statistics
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .lab import BenchmarkError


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
    label: str
    samples: list[Sample] = field(default_factory=list)
    failure: str | None = None

    def median(self, figure: Callable[[Sample], float]) -> float:
        return statistics.median(map(figure, self.samples))

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        """A subject that fails is reported as such, and the others go on."""
        try:
            yield
        except (BenchmarkError, OSError) as error:
            self.failure = str(error)
