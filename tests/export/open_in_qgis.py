"""Run by the system's Python: prints, as JSON, how QGIS opens and draws a project or a GeoPackage.

With --edit it keeps a layer open for editing until its standard input closes.
"""

import json
import sys
from collections import Counter

from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsExpressionContextUtils,
    QgsMapRendererParallelJob,
    QgsMapSettings,
    QgsProject,
    QgsProviderRegistry,
    QgsRenderContext,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QSize


def symbols_drawn(layer):
    """Return the colours that each feature is drawn in."""
    context, renderer = QgsRenderContext(), layer.renderer().clone()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        # A line's colour lies over its casing.
        symbols = renderer.symbolsForFeature(feature, context)
        colours.append([each.symbolLayer(each.symbolLayerCount() - 1).color().name() for each in symbols])
    renderer.stopRender(context)
    return colours


def colours_in_picture(layer):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(layer.extent().buffered(layer.extent().width() / 50))
    settings.setOutputSize(QSize(160, 160))
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return Counter(image.pixelColor(x, y).name() for x in range(160) for y in range(160))


def shown_by_hour(layer):
    """Return how many features the temporal controller shows in each hour of a day, from the first moment."""
    times, context = layer.temporalProperties(), QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    span = QgsProject.instance().timeSettings().temporalRange()
    start = (times.calculateTemporalExtent(layer) if span.isInfinite() else span).begin()
    hours = (
        QgsDateTimeRange(start.addSecs(3600 * hour), start.addSecs(3600 * hour + 3600), True, False)
        for hour in range(24)
    )
    return [sum(1 for _ in layer.getFeatures(times.createFilterString(context, hour))) for hour in hours]


def facts(layer, visible):
    if not isinstance(layer, QgsVectorLayer):
        return {
            "table": layer.source(),
            "valid": layer.isValid(),
            "visible": visible,
            "picture": colours_in_picture(layer),
        }
    found = {
        "name": layer.name(),
        "table": layer.source().rpartition("layername=")[2],
        "valid": layer.isValid(),
        "visible": visible,
        "aliases": layer.attributeAliases(),
        "rows": layer.featureCount(),
    }
    if layer.isSpatial():
        found |= {
            "crs": layer.crs().authid() or layer.crs().toProj(),
            "legend": [item.label() for item in layer.renderer().legendSymbolItems()],
            "colours": symbols_drawn(layer),
            "picture": colours_in_picture(layer),
            "labelled": layer.labelsEnabled(),
            "by_hour": shown_by_hour(layer) if layer.temporalProperties().isActive() else None,
        }
    return found


def main(path):
    project = QgsProject.instance()
    if path.endswith(".qgz"):
        assert project.read(path), project.error()
        layers = [(node.layer(), node.isVisible()) for node in project.layerTreeRoot().findLayers()]
    else:
        parts = QgsProviderRegistry.instance().querySublayers(path)
        layers = [(QgsVectorLayer(part.uri(), part.name()), True) for part in parts]
        project.addMapLayers([layer for layer, _ in layers])
    found = {"title": project.title(), "crs": project.crs().authid(), "layers": [facts(*each) for each in layers]}
    if "--edit" in sys.argv:
        layers[0][0].startEditing()
    print(json.dumps(found), flush=True)
    if "--edit" in sys.argv:
        sys.stdin.read()
        layers[0][0].rollBack()
    project.clear()


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(sys.argv[1])
    application.exitQgis()
