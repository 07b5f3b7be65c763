"""The base map under an HTML map."""

import datetime
import html
import re
from typing import NamedTuple
from urllib.parse import urlsplit

from mccp.problem.errors import InputError
from mccp.problem.mentions import mention

# TopPlusOpen, by Germany's federal mapping agency. It needs no key and no referrer, which a page
# that is opened from a file cannot send, and its licence allows any use with this credit.
_DEFAULT = (
    "https://sgx.geodatenzentrum.de/wmts_topplus_open/tile/1.0.0/web_scale_grau/default/"
    "WEBMERCATOR/{z}/{y}/{x}.png"
)
_CREDIT = (
    'Base map: &copy; <a href="https://www.bkg.bund.de">BKG</a> ({year}) '
    '<a href="https://www.govdata.de/dl-de/by-2-0">dl-de/by-2-0</a>, <a href="https://'
    'sg.geodatenzentrum.de/web_public/gdz/datenquellen/datenquellen_topplusopen.html">sources</a>'
)
DEEPEST_ZOOM = 18


class BaseMap(NamedTuple):
    url: str
    credit: str  # as HTML
    is_asked_for: bool = True  # else the viewer must press a button first

    @property
    def offer(self) -> str:
        """The button's words. They name who then learns which area is viewed."""
        return f"Load a base map from BKG ({urlsplit(self.url).netloc})"


def base_map(tiles: str | None) -> BaseMap | None:
    if tiles is None:
        return BaseMap(_DEFAULT, _CREDIT.format(year=datetime.date.today().year), False)
    if tiles.lower() == "none":
        return None
    address = re.match(r"https?://(?:[^/@]*@)?([^/\s]+)/\S*$", tiles)
    if not address or not all(f"{{{axis}}}" in tiles.lower() for axis in "zxy"):
        raise InputError(
            f"{mention('tiles')} is '{tiles}': give none, or an address like "
            "https://tiles.example.org/{z}/{x}/{y}.png."
        )
    # Leaflet's addresses offer several servers and a sharper size, which Bokeh does not fill in.
    tiles, host = (each.replace("{s}", "a").replace("{r}", "") for each in (tiles, address[1]))
    if unknown := re.search(r"\{(?![xyzXYZ]\}).*?\}", tiles):
        raise InputError(
            f"{mention('tiles')} has {unknown[0]}, which is not filled in; write its value."
        )
    return BaseMap(tiles, f"Base map: {html.escape(host)}")
