"use strict";

// Users' text only ever becomes text nodes.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function nameMarkers(layer) {
  const kind = layer.dimension === 0 ? "point" : layer.views ? "area" : "place";
  return (layer.spots || []).map((spot, index) => {
    const icon = L.divIcon({ className: `name ${kind}`, iconSize: [0, 0], html: element("span", "", layer.names[index]) });
    return L.marker(spot, { icon, interactive: false, keyboard: false });
  });
}

// Puts each name in the free place near its feature that hides least of the coloured lines, if there is one.
function placeNames(map, layers, results) {
  const shown = [...layers].sort((a, b) => a.dimension - b.dimension);
  const spotOf = (label) => map.latLngToLayerPoint(label.getLatLng());
  const around = (spot, reach) => L.bounds(spot.subtract([reach, reach]), spot.add([reach, reach]));
  const taken = shown.flatMap((layer) => (layer.dimension ? [] : layer.labels)).map((label) => around(spotOf(label), 5));
  const frame = L.bounds(map.containerPointToLayerPoint([0, 0]), map.containerPointToLayerPoint(map.getSize()));
  // The zoom buttons.
  taken.push(L.bounds(frame.min, frame.min.add([48, 78])));
  const lines = results.layer.banded ? results.within(frame) : [];
  const bands = lines.filter((_, at) => at % Math.ceil(lines.length / 2000) === 0)
    .map((index) => around(map.latLngToLayerPoint(results.boundsOf(index).getCenter()), BAND));
  for (const layer of shown) {
    const sizes = layer.labels.map((label) => label.getElement().firstChild).map((text) => L.point(text.offsetWidth, text.offsetHeight));
    layer.labels.forEach((label, number) => {
      const text = label.getElement().firstChild, size = sizes[number];
      const gap = bands.length && layer.discreet ? BAND + 7 : results.layer.dimension === 0 || results.widths ? 12 : 7;
      const across = size.x / 2 + gap, down = size.y / 2 + gap - 1;
      const shifts = layer.dimension
        ? [[0, 0], [0, -16], [0, 16], [28, 0], [-28, 0], [0, -30], [0, 30]]
        : [[across, 0], [-across, 0], [0, -down], [0, down]];
      const corners = shifts.map((shift) => L.point(shift).subtract(size.divideBy(2)));
      const boxAt = (corner) => L.bounds(spotOf(label).add(corner), spotOf(label).add(corner).add(size));
      const open = corners.filter((corner) => frame.contains(boxAt(corner)) && !taken.some((box) => box.overlaps(boxAt(corner))));
      const cost = (box) => bands.filter((band) => band.overlaps(box)).length;
      const costs = new Map(open.map((corner) => [corner, cost(boxAt(corner))]));
      const [free] = open.sort((a, b) => costs.get(a) - costs.get(b));
      text.style.visibility = free ? "" : "hidden";
      if (free) {
        Object.assign(text.style, { left: `${free.x}px`, top: `${free.y}px` });
        taken.push(boxAt(free));
      }
    });
  }
}
