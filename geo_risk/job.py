"""What every step of a run shares: its seed, its workers, and the means to tell the user things."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Job:
    seed: int = 0
    workers: int = 1
    on_progress: Callable[[str], None] | None = None
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def progress(self, step: str) -> None:
        if self.on_progress:
            self.on_progress(step)
