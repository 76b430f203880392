"""The QGIS plugin, which `sartools qgis install` copies into a profile as `sartools_qgis`.

It runs in QGIS's own Python, from 3.7 on. So it imports nothing from sartools or its dependencies, and
reaches the toolkit only through the `sartools` command.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
