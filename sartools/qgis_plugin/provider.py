"""The Processing provider: one algorithm for each command that the installed sartools describes."""

from __future__ import annotations

import json
import shutil
from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import (
    QgsApplication,
    QgsMessageLog,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingProvider,
)
from qgis.PyQt.QtGui import QIcon

from . import child
from .algorithm import CommandAlgorithm

COMMAND_SETTING = "SARTOOLS_COMMAND"
DESCRIPTION_VERSION = 1


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider = None


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self._problem, self._version = "", ""

    def id(self) -> str:
        return "sartools"

    def name(self) -> str:
        return "sartools"

    def icon(self) -> QIcon:
        return QIcon(str(Path(__file__).with_name("icon.svg")))

    def versionInfo(self) -> str:
        return self._version

    def warningMessage(self) -> str:
        return self._problem

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), COMMAND_SETTING, "The sartools command", "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(COMMAND_SETTING)

    def loadAlgorithms(self) -> None:
        program = ProcessingConfig.getSetting(COMMAND_SETTING) or shutil.which("sartools") or "sartools"
        try:
            description = json.loads(child.run([program, "qgis", "describe"], QgsProcessingFeedback(False)))
            if description["description_version"] > DESCRIPTION_VERSION:
                raise QgsProcessingException(
                    "This plugin is older than sartools; run `sartools qgis install`."
                )
        except (QgsProcessingException, ValueError) as error:
            self._problem = str(error)
            QgsMessageLog.logMessage(self._problem, "sartools")
            return
        self._problem, self._version = "", description["sartools"]
        for command in description["commands"]:
            self.addAlgorithm(CommandAlgorithm(program, command))
