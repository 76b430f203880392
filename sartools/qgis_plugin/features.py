"""Any vector layer, or its selection, as a file that sartools reads."""

from __future__ import annotations

import csv
import json
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QVariant

WGS84 = QgsCoordinateReferenceSystem("EPSG:4326")
# Stated in the file, so that sartools refuses another --gcps-crs for points that are already converted.
_STATED = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}


def export_features(
    source: QgsProcessingFeatureSource | None, name: str, context: QgsProcessingContext
) -> str:
    """GeoJSON in WGS84, by the project's datum shifts; CSV for a table without geometry."""
    features = [] if source is None else list(source.getFeatures())
    if source is None or not features:
        raise QgsProcessingException(f"The layer given for {name} cannot be read, or has no features.")
    if not any(feature.hasGeometry() for feature in features):
        path = Path(QgsProcessingUtils.generateTempFilename(f"{name}.csv"))
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [source.fields().names(), *(_attributes(f).values() for f in features)]
            )
        return str(path)
    if not source.sourceCrs().isValid():
        raise QgsProcessingException(
            f"The layer {source.sourceName()} has no CRS; set one in its properties."
        )
    transform = QgsCoordinateTransform(source.sourceCrs(), WGS84, context.transformContext())
    entries = [
        {"type": "Feature", "properties": _attributes(f), "geometry": _geometry(f.geometry(), transform)}
        for f in features
    ]
    path = Path(QgsProcessingUtils.generateTempFilename(f"{name}.geojson"))
    path.write_text(
        json.dumps({"type": "FeatureCollection", "crs": _STATED, "features": entries}, default=str), "utf-8"
    )
    return str(path)


def _attributes(feature: QgsFeature) -> dict[str, object]:
    values = {name: feature[name] for name in feature.fields().names()}
    return {name: None if isinstance(value, QVariant) else value for name, value in values.items()}


def _geometry(geometry: QgsGeometry, transform: QgsCoordinateTransform) -> object:
    if geometry.isNull():
        return None
    geometry.convertToStraightSegment()
    if geometry.constGet().partCount() == 1:
        geometry.convertToSingleType()
    geometry = geometry.densifyByDistance(geometry.length() / 256) if geometry.length() > 0 else geometry
    geometry.transform(transform)
    return json.loads(geometry.asJson(17))
