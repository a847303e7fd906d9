"""A data centre on 127.0.0.1, a stand-in for earthaccess, and made files in the products' layouts.

The stand-in follows the source of earthaccess 0.17 and 1.0, in the calls that sermeq makes.
"""

import logging
import os
import socket
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from types import SimpleNamespace

import netCDF4
import numpy as np
import requests
import shapely

from sermeq._fetch import products

from helpers import made_maps as made
from helpers import straight_fjord as fjord

TOKEN = "made-token"
BED = "BedMachineGreenland-v6.nc"
VX, VY = (f"ITS_LIVE_velocity_120m_RGI05A_0000_V02.1_{each}.tif" for each in ("vx", "vy"))
WINTERS = (2000, 2005, 2006, 2007, 2008, 2012, *range(2014, 2021))


def write_products(folder):
    """The straight fjord as the three products, under the name of Kangerlussuaq."""
    with netCDF4.Dataset(fjord.maps(folder / BED, mask=True)) as file:
        x, y, vx, vy = (file[name][:].data for name in ("x", "y", "vx", "vy"))
    for name, values in ((VX, vx), (VY, vy)):
        made.geotiff(folder / name, np.where(vx > 0, values, -32767), x=x, y=y, nodata=-32767)
    for year in WINTERS:
        path, line = folder / f"termini_{year}_{year + 1}_v02.0.shp", fjord.front(year + 1)
        made.fronts(path, [line], Glacier_ID=[153], SourceDate=[f"{year + 1}-01-01"])
    names = {"Official_n": ["Kangerlussuaq Gletsjer"], "AltName": ["Kangerlugssuaq"]}
    point = shapely.Point(made.EAST, made.NORTH)
    made.fronts(folder / "GlacierIDs_v02.0.shp", [point], GlacierID=[153], **names)
    (folder / "BedMachineGreenland_bed-v6.tif").write_text("in the catalogue, and not wanted")
    return folder


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        centre, (_, area, name) = self.server.centre, self.path.split("/")
        centre.requests.append((self.command, name, self.headers["Authorization"]))
        fault, content = centre.faults.get(name), (centre.folder / name).read_bytes()
        if fault == "page":
            content = b"<html><body>Please log in to go on.</body></html>"
        is_refused = area == "protected" and self.headers["Authorization"] != f"Bearer {TOKEN}"
        self.send_response(401 if is_refused else fault if isinstance(fault, int) else 200)
        if fault != "cut, with no length":
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        return content[: len(content) * 3 // 4] if str(fault).startswith("cut") else content

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

    def log_message(self, *_):
        pass


class LoginStrategyUnavailable(Exception):
    pass


class LoginAttemptFailure(Exception):
    pass


class Granule(dict):
    def data_links(self):
        return [link["URL"] for link in self["umm"]["RelatedUrls"] if link["Type"] == "GET DATA"]


class DataCentre:
    """What the server and the stand-in hold, how they fail, and what they were asked."""

    def __init__(self, folder, address):
        self.folder, self.address = folder, address
        self.faults, self.requests, self.searches, self.strategies = {}, [], [], []
        self.login_by, self.token, self.is_login_wrong, self.search_error = "netrc", TOKEN, 0, None

    def search_data(self, count=-1, **query):
        self.searches.append(query)
        if self.search_error:
            raise self.search_error
        patterns = {("IDBMG4", "6"): "BedMachine*", ("NSIDC-0642", "2"): "*_v02.0.*"}
        paths = sorted(self.folder.glob(patterns[query["short_name"], query["version"]]))
        return list(map(self.granule, paths))

    def granule(self, path):
        size = {"Name": path.name, "Size": path.stat().st_size / 2**20, "SizeUnit": "MB"}
        link = {"URL": f"{self.address}/protected/{path.name}", "Type": "GET DATA"}
        about = {"ArchiveAndDistributionInformation": [size]}
        return Granule(umm={"RelatedUrls": [link], "DataGranule": about})

    def login(self, strategy="all", persist=False):
        assert not persist
        self.strategies.append(strategy)
        if strategy != self.login_by:
            raise LoginStrategyUnavailable(strategy)
        if self.is_login_wrong:
            message = "Authentication with Earthdata Login failed with:\n{}"
            logging.getLogger("earthaccess.auth").error(message)
            raise LoginAttemptFailure(message)
        return SimpleNamespace(authenticated=True)

    def get_requests_https_session(self):
        session = requests.Session()
        session.headers["Authorization"] = f"Bearer {self.token}"
        return session

    @property
    def downloaded(self):
        return [name for method, name, _ in self.requests if method == "GET"]


@contextmanager
def data_centre(folder, patch):
    """Serve a folder as the data centres. Meanwhile nothing else can be looked up or reached."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.centre = centre = DataCentre(folder, f"http://127.0.0.1:{server.server_port}")
        centre.server = server
        _confine_sockets(server.server_address, patch)
        _stand_in_for_earthaccess(centre, patch)
        local = [
            each if each.catalogue else each._replace(address=f"{centre.address}/open/")
            for each in products.GREENLAND
        ]
        patch.setattr(products, "GREENLAND", local)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield centre
        finally:
            server.shutdown()
            sys.modules.pop("sermeq._fetch.transfer", None)  # It holds this stand-in.
            vars(sys.modules["sermeq._fetch"]).pop("transfer", None)


def _confine_sockets(own, patch):
    connect, look_up = socket.socket.connect, socket.getaddrinfo

    def connect_to_own(self, address):
        assert self.family == socket.AF_UNIX or address == own, f"{address} is not the test's"
        return connect(self, address)

    def look_up_own(host, port, *more, **options):
        assert (host, port) == own, f"{host} is not the test's"
        return look_up(host, port, *more, **options)

    patch.setattr(socket.socket, "connect", connect_to_own)
    patch.setattr(socket, "getaddrinfo", look_up_own)
    patch.setenv("no_proxy", "*")
    patch.setenv("NETRC", os.devnull)
    patch.delenv("SERMEQ_DATA", raising=False)


def _stand_in_for_earthaccess(centre, patch):
    package, exceptions = (
        module_from_spec(ModuleSpec(name, None))
        for name in ("earthaccess", "earthaccess.exceptions")
    )
    for name in ("search_data", "login", "get_requests_https_session"):
        setattr(package, name, getattr(centre, name))
    for each in (LoginAttemptFailure, LoginStrategyUnavailable):
        setattr(exceptions, each.__name__, each)
    for module in (package, exceptions):
        patch.setitem(sys.modules, module.__name__, module)
