"""Brings public data sets from their data centres, and writes a config for them.

Start with `fetch`. `products` lists the data, `transfer` finds and downloads their files, and
`completeness` tells a whole file from a part of one.
"""

import os
import sys
import warnings
from pathlib import Path

from sermeq._base.errors import error_context, require_extra
from sermeq._fetch import products
from sermeq._io.data_folder import FOLDER_ENV
from sermeq._io.files import PathLike, atomic_write, require_writable
from sermeq._io.settings import parse_choice


def fetch(
    region: str,
    output: PathLike | None = None,
    *,
    data_folder: PathLike | None = None,
    progress: bool = False,
) -> Path:
    """Download a region's bed, velocity and fronts, and write a config for the bound on them.

    Files that are already whole are skipped. The Earthdata login is earthaccess's own: from the
    environment, from `.netrc`, or else typed at its prompt.

    Args:
        region: "greenland".
        output: The config to write. The default is the region's name, with .yaml. A file that
            is already there is kept.
        data_folder: Where the data go. The default is `SERMEQ_DATA`, or else `greenland-data`.
        progress: Whether to say on standard error what will be brought, and show a progress bar.

    Returns:
        The path of the config, which `hindcast`, `trace` and `inspect` read.

    Raises:
        InputError: The region is not known, or an output cannot be written.
        OSError: There is no network, no login or no room. The message gives the address from
            which to fetch the data by hand.
    """
    with error_context("region"):
        region = parse_choice(region, ["greenland"])
    require_extra("fetch", "earthaccess", "pooch", "rasterio")
    from sermeq._fetch import transfer

    def report(line: str) -> None:
        if progress:
            print(line, file=sys.stderr)

    config = Path(output or f"{region}.yaml")
    folder = Path(data_folder or os.environ.get(FOLDER_ENV) or f"{region}-data").expanduser()
    require_writable(config)
    downloads = []
    for product in products.GREENLAND:
        downloads += (own := transfer.find_downloads(product, folder))
        report(f"{product.title}: {transfer.describe_downloads(own) if own else 'already here'}")
    if downloads:
        transfer.require_room(downloads, folder)
        report(f"Fetching {transfer.describe_downloads(downloads)}, into {folder}")
        transfer.download_all(downloads, progress)
    _write_config(config, products.greenland_config(_path_from(config, folder)))
    return config


def _path_from(config: Path, folder: Path) -> Path:
    """The folder as the config names it: relative if they can be moved together."""
    folder, home = folder.resolve(), config.parent.resolve()
    return folder.relative_to(home) if folder.is_relative_to(home) else folder


def _write_config(path: Path, text: str) -> None:
    if not path.exists():
        with atomic_write(path) as draft:
            draft.write_bytes(text.encode())
    elif path.read_bytes() != text.encode():
        warnings.warn(
            f"{path} is kept, though it differs from the config for these data; "
            "for that, name another output",
            stacklevel=3,
        )
