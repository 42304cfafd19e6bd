"""Copies the demo's plans and lab files into a workspace."""

from fabqual.workspace.bundled import DEMO
from fabqual.workspace.paths import Workspace
from fabqual.workspace.writes import write_whole


def lay_out_demo(workspace: Workspace) -> list[str]:
    """Copies each qualification whose plan the workspace lacks, and gives the ids of all. No file is overwritten."""
    ids = sorted(path.stem for path in (DEMO / "plans").glob("*.toml"))
    for qualification in ids:
        if workspace.plan(qualification).exists():
            continue
        sources = sorted(DEMO.glob(f"*/{qualification}/*"))  # its lab files and its pictures
        # The plan comes last, so that a copy that was cut short is finished next time.
        for source in [*sources, DEMO / "plans" / f"{qualification}.toml"]:
            if not (target := workspace.root / "data" / source.relative_to(DEMO)).exists():
                write_whole(target, source.read_bytes())
    return ids
