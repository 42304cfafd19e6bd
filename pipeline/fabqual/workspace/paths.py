"""Where things are in a workspace."""

from dataclasses import dataclass
from pathlib import Path

from fabqual.errors import UsageError, suggest


@dataclass(frozen=True)
class Workspace:
    """The paths below one workspace's folder. None of them need exist yet."""

    root: Path

    @property
    def settings(self) -> Path:
        return self.root / "fabqual.toml"

    @property
    def plans(self) -> Path:
        return self.root / "data" / "plans"

    @property
    def inbox(self) -> Path:
        return self.root / "data" / "inbox"

    @property
    def raw(self) -> Path:
        return self.root / "data" / "raw"

    @property
    def database(self) -> Path:
        return self.root / "data" / "fabqual.duckdb"

    @property
    def deliveries(self) -> Path:
        return self.root / "data" / "deliveries"

    @property
    def notices(self) -> Path:
        return self.root / "data" / "notices.log"

    @property
    def scratch(self) -> Path:
        """Locks, logs and work in progress. Safe to delete while nothing runs."""
        return self.root / "data" / ".fabqual"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    def plan(self, qualification: str) -> Path:
        """Where the plan of a qualification is, or would be."""
        return self.plans / f"{qualification}.toml"

    def qualifications(self, only: str | None = None) -> list[str]:
        """The sorted ids that have a plan, or just `only`. Raises a UsageError if there is no such plan."""
        ids = sorted(path.stem for path in self.plans.glob("*.toml") if not path.name.startswith((".", "~")))
        if not ids:
            raise UsageError(
                f"{self.plans} holds no plan. Start one with `fabqual init ID`, or name the workspace with -w DIR."
            )
        if only is not None and only not in ids:
            raise UsageError(f"There is no plan {self.plan(only)}. {suggest(only, ids)}")
        return ids if only is None else [only]
