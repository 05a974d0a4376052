"""Find a public data file on this machine, or download it once."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

HOST = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30  # of silence: long enough for a slow link, without hanging on a dead one


@dataclass(frozen=True)
class RemoteFile:
    name: str
    location: str  # repository, commit and path: pinned, so that the content cannot change
    sha256: str

    @property
    def url(self) -> str:
        return f"{HOST}/{self.location}"

    def matches(self, path: Path) -> bool:
        return hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def locate(file: RemoteFile, download: bool) -> Path:
    """The file in GSTRUCT_DATA, which is only ever read, or else in the user's cache."""
    import pooch

    folder = os.environ.get("GSTRUCT_DATA")
    supplied = Path(folder).expanduser() / file.name if folder else None
    if supplied is not None and supplied.is_file():
        if not file.matches(supplied):
            raise ValueError(
                f"{supplied} is not the expected file: its SHA-256 should be {file.sha256}. "
                f"Remove it, or replace it with {file.url}."
            )
        return supplied

    cached = Path(pooch.os_cache("gstruct")) / file.name
    if cached.is_file() and file.matches(cached):
        return cached
    advice = (
        f"Save {file.url} as {supplied or cached}, or under the name {file.name} in any folder "
        "that the environment variable GSTRUCT_DATA then points to."
    )
    if not download:
        raise FileNotFoundError(f"{file.name} is not on this machine. {advice}")
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        pooch.retrieve(file.url, file.sha256, file.name, cached.parent, downloader=downloader)
    except (OSError, ValueError) as error:  # pooch reports a wrong checksum as a ValueError
        cause = "it arrived with a wrong checksum" if type(error) is ValueError else repr(error)
        raise FileNotFoundError(f"Could not download {file.name}. {advice} ({cause})") from error
    return cached
