"""A revision's source.zip: the plan, evidence, templates and images that its report was made from."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from fabqual.bundle.attachments import Basis, as_json, pack, unpack
from fabqual.errors import FabqualError
from fabqual.plan.branding import Branding
from fabqual.report.document import ReportAssets
from fabqual.state.revisions import SOURCE_FILE
from fabqual.workspace.records import is_newer

_FORMAT = 1


@dataclass(frozen=True)
class _SourceManifest:
    """The file source.json. `images` has the plan's name for images/0, images/1 and so on."""

    branding: dict[str, Any]
    images: list[str]


def zip_source(basis: Basis, assets: ReportAssets) -> bytes:
    """The content of source.zip. The same arguments give the same bytes."""
    manifest = {"format": _FORMAT, "branding": assets.branding.model_dump(), "images": list(assets.images)}
    files = {
        "source.json": as_json(manifest),
        **pack(basis),
        **({"logo": assets.logo} if assets.logo else {}),
        **{f"images/{number}": image for number, image in enumerate(assets.images.values())},
        **{f"templates/{name}": content for name, content in assets.templates.items()},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)  # a ZipInfo is dated 1980, not now
    return buffer.getvalue()


def read_source(revision_folder: Path) -> tuple[Basis, ReportAssets]:
    """What `zip_source` was given. A field that a later version added to source.json is passed over."""
    try:
        with zipfile.ZipFile(revision_folder / SOURCE_FILE) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        fields = json.loads(files["source.json"])
        if is_newer(fields, _FORMAT):
            raise FabqualError(f"{revision_folder} was written by a newer fabqual. Upgrade fabqual to release it.")
        manifest = TypeAdapter(_SourceManifest).validate_python(fields)
        branding = {key: value for key, value in manifest.branding.items() if key in Branding.model_fields}
        assets = ReportAssets(
            Branding.model_validate(branding),
            files.get("logo"),
            {name: files[f"images/{number}"] for number, name in enumerate(manifest.images)},
            {name.removeprefix("templates/"): files[name] for name in files if name.startswith("templates/")},
        )
    except (OSError, ValueError, KeyError, zipfile.BadZipFile, zlib.error) as error:
        reason = str(error).partition("\n")[0]
        raise FabqualError(f"{revision_folder} is damaged ({reason}). Restore it from a backup.") from None
    return unpack(files, str(revision_folder)), assets
