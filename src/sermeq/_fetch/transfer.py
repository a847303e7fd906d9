"""Finding and downloading a product's files. This is the only module that uses the network.

earthaccess searches NASA's catalogue and logs in. pooch streams every file, since earthaccess's
own download shows no progress within a file, and keeps any file that exists, whole or not.
"""

import logging
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from http import HTTPStatus
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import earthaccess
import pooch
import requests
from earthaccess.exceptions import LoginAttemptFailure, LoginStrategyUnavailable
from tqdm import tqdm

from sermeq._fetch.completeness import is_whole
from sermeq._fetch.products import Product
from sermeq._io.files import atomic_write, require_writable

_TIMEOUT = 60  # s of silence from a server
_CHUNK = 2**20  # bytes
_BYTES = {"KB": 2**10, "MB": 2**20, "GB": 2**30}  # the catalogue's units
_LOGIN_HINT = (
    "register at https://urs.earthdata.nasa.gov, and set EARTHDATA_USERNAME and EARTHDATA_PASSWORD"
)


class Download(NamedTuple):
    """One file that is still to be brought."""

    product: Product
    url: str
    path: Path
    size: float  # bytes, roughly; 0 if unknown


def find_downloads(product: Product, folder: Path) -> list[Download]:
    """The product's files that are not yet whole in the data folder. If all are, ask no server."""
    folder /= product.subfolder
    present = {path for pattern in product.patterns for path in folder.glob(pattern)}
    whole = set(filter(is_whole, present))
    if whole == present and len(whole) >= product.file_count:
        return []
    with _explain_failure(product, folder):
        if product.catalogue:
            sizes = _search_catalogue(product, *product.catalogue)
        else:
            names = (name for name in product.patterns if folder / name not in whole)
            sizes = {product.address + name: _ask_size(product.address + name) for name in names}
    files = {folder / _file_name(url): (url, size) for url, size in sizes.items()}
    for path in files.keys() - whole:
        require_writable(path)
    return [
        Download(product, url, path, size)
        for path, (url, size) in files.items()
        if path not in whole
    ]


def describe_downloads(downloads: Sequence[Download]) -> str:
    files = f"{len(downloads)} file{'s' * (len(downloads) != 1)}"
    size = _format_size(sum(each.size for each in downloads))
    return f"{files}, {'about' if all(each.size for each in downloads) else 'at least'} {size}"


def require_room(downloads: Sequence[Download], folder: Path) -> None:
    folder = folder.absolute()
    free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
    if (needed := sum(each.size for each in downloads)) > free:
        addresses = " and ".join(dict.fromkeys(each.product.address for each in downloads))
        raise OSError(
            f"{folder}: has room for {_format_size(free)}, and the data need "
            f"{_format_size(needed)}; name another data folder, or fetch them by hand from "
            f"{addresses}"
        )


def download_all(downloads: Sequence[Download], progress: bool) -> None:
    """Log in first, if need be, so that nobody waits for a prompt. Then bring each file."""
    login: dict[str, Any] = {}
    if first := next((each for each in downloads if each.product.catalogue), None):
        with _explain_failure(first.product, first.path.parent):
            login = _log_in()
    for each in downloads:
        with _explain_failure(each.product, each.path.parent, each.url):
            _download(each, login if each.product.catalogue else {}, progress)


def _download(download: Download, login: Mapping[str, Any], progress: bool) -> None:
    name = download.path.name
    hidden = None if progress else True  # None hides the bar unless it is on a terminal.
    with (
        tqdm(desc=name, total=1, unit="B", unit_scale=True, leave=False, disable=hidden) as bar,
        atomic_write(download.path) as draft,
    ):
        stream = pooch.HTTPDownloader(progressbar=bar, chunk_size=_CHUNK, timeout=_TIMEOUT, **login)
        stream(download.url, draft, None)
        if not is_whole(draft):
            raise OSError(f"what came for {name} is not that file, or only part of it")


def _log_in() -> dict[str, Any]:
    """The arguments with which a request passes as one of earthaccess's own session."""
    can_prompt = "ipykernel" in sys.modules or (sys.stdin and sys.stdin.isatty())
    for strategy in ("environment", "netrc", *["interactive"] * bool(can_prompt)):
        with suppress(LoginStrategyUnavailable, EOFError):
            if earthaccess.login(strategy=strategy).authenticated:
                session = earthaccess.get_requests_https_session()
                return {key: getattr(session, key) for key in ("headers", "cookies", "hooks")}
    raise OSError(f"there is no Earthdata login; {_LOGIN_HINT}")


def _search_catalogue(product: Product, short_name: str, version: str) -> dict[str, float]:
    """The size of each wanted file, by its address. A search needs no login."""
    sizes = {}
    for granule in earthaccess.search_data(short_name=short_name, version=version):
        stated = _stated_sizes(granule)
        for url in granule.data_links():
            if any(fnmatchcase(_file_name(url), pattern) for pattern in product.patterns):
                sizes[url] = stated.get(_file_name(url)) or product.size / product.file_count
    if not sizes:
        raise OSError(f"Earthdata's catalogue lists no files of {short_name} version {version}")
    return sizes


def _stated_sizes(granule: Mapping[str, Any]) -> dict[str, float]:
    """Bytes by file name. earthaccess's own `size` is of all the files, and ignores their units."""
    files = granule["umm"].get("DataGranule", {}).get("ArchiveAndDistributionInformation", [])
    return {
        each.get("Name"): each.get("SizeInBytes")
        or each.get("Size", 0) * _BYTES.get(each.get("SizeUnit"), 0)
        for each in files
    }


def _ask_size(url: str) -> float:
    response = requests.head(url, allow_redirects=True, timeout=_TIMEOUT)
    response.raise_for_status()
    return float(response.headers.get("Content-Length", 0))


def _file_name(url: str) -> str:
    return PurePosixPath(urlsplit(url).path.replace("\\", "/")).name


def _format_size(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


@contextmanager
def _explain_failure(product: Product, folder: Path, url: str = "") -> Iterator[None]:
    """Turn a failure into one line, with its cause and the way to do without this command."""
    logger, silence = logging.getLogger("earthaccess"), logging.NullHandler()
    logger.addHandler(silence)  # It logs a refusal, with the server's whole reply.
    try:
        yield
    except (OSError, RuntimeError, LoginAttemptFailure) as error:
        files = (product.address + name for name in product.patterns)
        address = url or (product.address if product.catalogue else " and ".join(files))
        raise OSError(
            f"{product.title}: {_describe_failure(error, product)}. "
            f"Run again, or fetch it by hand from {address} into {folder}"
        ) from None
    finally:
        logger.removeHandler(silence)


def _describe_failure(error: Exception, product: Product) -> str:
    """The cause in our own words, since the libraries' may quote a signed address."""
    refused = f"Earthdata refused the login; {_LOGIN_HINT}"
    if isinstance(error, LoginAttemptFailure):
        return refused
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        is_refusal = product.catalogue and status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
        return refused if is_refusal else f"the server answered with error {status}"
    if isinstance(error, requests.RequestException):
        return "the server cannot be reached, or the connection broke"
    if isinstance(error, RuntimeError):
        return "Earthdata's catalogue answered with an error"
    return str(error)
