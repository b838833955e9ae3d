"use strict";

// Draws a study on folium's Leaflet map. Users' text only ever becomes text nodes.
function drawRiskMap(map, data) {
  const OUTLINE = "#5b5148", DONE = "#cfe6ee", BAND = 8;
  const layers = data.layers;
  const views = layers.flatMap((layer) => (layer.views || []).map((view) => ({ layer, ...view })));
  let view = views[0], stop = -1, playing, overlay;

  function element(tag, className, ...children) {
    const node = document.createElement(tag);
    node.className = className;
    node.append(...children);
    return node;
  }

  // Each feature as a list of rings, lines or single points.
  function decode(layer) {
    let x = 0, y = 0, move = 0, line = 0;
    const point = () => {
      x += layer.moves[move++];
      y += layer.moves[move++];
      return [y / data.steps, x / data.steps];
    };
    const points = () => Array.from({ length: layer.points[line++] }, point);
    return layer.lines.map((count) => Array.from({ length: count }, points));
  }

  // A line moved a few pixels to its left or right, so that two banks of a river stay apart at any zoom.
  const Nudged = L.Polyline.extend({
    _projectLatlngs(latlngs, rings, bounds) {
      if (!L.LineUtil.isFlat(latlngs)) return latlngs.forEach((part) => this._projectLatlngs(part, rings, bounds));
      const points = latlngs.map((place) => map.project(place).subtract(map.getPixelOrigin()));
      const chord = points.at(-1).subtract(points[0]);
      const ahead = chord.divideBy(Math.hypot(chord.x, chord.y) || 1);
      const aside = L.point(ahead.y, -ahead.x).multiplyBy((this.options.side * (BAND + 2)) / 2);
      // Neighbours overlap by a pixel, or the casing would show through the seam.
      const ring = [points[0].subtract(ahead.divideBy(2)), ...points.slice(1, -1), points.at(-1).add(ahead.divideBy(2))];
      rings.push(ring.map((point) => point.add(aside)));
      rings.at(-1).forEach((point) => bounds.extend(point));
    },
  });

  // A dark edge under coloured lines, without which the palest would vanish.
  function casing(layer, features) {
    const options = { interactive: false, color: OUTLINE, weight: BAND + 1.6, lineCap: "butt", smoothFactor: 0.5 };
    if (layer.widths) return features.map((lines, index) => L.polyline(lines, { ...options, lineCap: "round", weight: layer.widths[index] + 1.2 }));
    if (!layer.banded) return [L.polyline(features.flat(), { ...options, weight: 3.7 })];
    return features.map((lines, index) => new Nudged(lines, { ...options, side: layer.sides?.[index] ?? 0 }));
  }

  function shape(layer, lines, index) {
    const options = { interactive: Boolean(layer.views), smoothFactor: 0.5 };
    if (layer.dimension === 2) return L.polygon(lines, options);
    if (layer.banded) return new Nudged(lines, { ...options, side: layer.sides?.[index] ?? 0 });
    if (layer.dimension === 1) return L.polyline(lines, options);
    return L.featureGroup(lines.map(([point]) => L.circleMarker(point, { ...options, radius: layer.views ? 9 : layer.discreet ? 2.5 : 4.5 })));
  }

  function style(layer, colour, index) {
    const count = layer.lines.length;
    if (layer.dimension === 0 && layer.views) return { color: OUTLINE, weight: 1.2, fillColor: colour, fillOpacity: 1 };
    if (layer.dimension === 0) return { color: "#fff", weight: 1.5, fillColor: colour, fillOpacity: 1 };
    if (layer.banded) return { color: colour, weight: BAND, lineCap: "butt" };
    if (layer.dimension === 1 && layer.views) return { color: colour, weight: layer.widths?.[index] ?? 2.5 };
    if (layer.dimension === 1) return { color: colour, weight: count < 50 ? 1.8 : 1 };
    const fillOpacity = map.hasLayer(streets) ? 0.65 : 1;
    if (!layer.views) return { color: colour, weight: count === 1 && !layer.filled ? 3 : 1, fill: layer.filled, fillColor: colour, fillOpacity };
    const outline = count > 5000 || layer.surface ? { color: colour, weight: 0.5 } : count > 300 ? { color: "#fff", weight: 0.35 } : { color: OUTLINE, weight: count < 100 ? 0.9 : 0.4 };
    return { ...outline, fillColor: colour, fillOpacity };
  }

  const isDone = (index) => view.slider && view.slider.due[index] <= stop;
  const colourOf = (index) => (isDone(index) ? DONE : view.classes[view.index[index]].colour);
  const textOf = (field, index) => field.texts[field.index[index]];

  function hoverText(index) {
    const field = view.layer.fields[view.field];
    const value = element("div", "", `${field.label}: `, element("b", "", textOf(field, index)));
    return element("div", "", element("b", "", view.layer.names[index]), value, element("div", "note", "Click for more"));
  }

  function popupText(index) {
    const row = (field) =>
      element("tr", "", element("td", "", field.label), element("td", "", element("b", "", textOf(field, index))));
    const shown = view.layer.fields[view.field];
    const fields = view.layer.fields.filter((field) => field === shown || (!field.minor && [shown.topic, ""].includes(field.topic)));
    return element("div", "", element("b", "", view.layer.names[index]), element("table", "", ...fields.map(row)));
  }

  function addInteraction(layer) {
    const tip = L.tooltip({ className: "hover", direction: "top", offset: [0, -8], opacity: 1 });
    const indexOf = (event) => event.propagatedFrom.index;
    layer.group.on("mouseover", (event) => {
      event.propagatedFrom.setStyle(layer.dimension === 1 ? { weight: layer.banded || layer.widths ? 2 * BAND : BAND } : { color: "#111", weight: 2.5 });
      map.openTooltip(tip.setLatLng(event.latlng).setContent(hoverText(indexOf(event))));
    });
    layer.group.on("mousemove", (event) => tip.setLatLng(event.latlng));
    layer.group.on("mouseout", (event) => {
      event.propagatedFrom.setStyle(style(layer, colourOf(indexOf(event)), indexOf(event)));
      map.closeTooltip(tip);
    });
    layer.group.on("click", (event) => {
      map.closeTooltip(tip);
      const room = { autoPanPaddingBottomRight: [narrow() ? 5 : 295, 5] };
      L.popup({ maxWidth: 360, ...room }).setLatLng(event.latlng).setContent(popupText(indexOf(event))).openOn(map);
    });
  }

  function addNames(layer) {
    const kind = layer.dimension === 0 ? "point" : layer.views ? "area" : "place";
    layer.labels = (layer.spots || []).map((spot, index) => {
      const icon = L.divIcon({ className: `name ${kind}`, iconSize: [0, 0], html: element("span", "", layer.names[index]) });
      return L.marker(spot, { icon, interactive: false, keyboard: false }).addTo(layer.group);
    });
  }

  // Puts each name in the free place near its feature that hides least of the coloured lines, if there is one.
  function placeNames() {
    const shown = layers.filter((layer) => layer.group && map.hasLayer(layer.group)).sort((a, b) => a.dimension - b.dimension);
    const spotOf = (label) => map.latLngToLayerPoint(label.getLatLng());
    const taken = shown.flatMap((layer) => (layer.dimension ? [] : layer.labels))
      .map((label) => L.bounds(spotOf(label).subtract([5, 5]), spotOf(label).add([5, 5])));
    const frame = L.bounds(map.containerPointToLayerPoint([0, 0]), map.containerPointToLayerPoint(map.getSize().subtract([narrow() ? 0 : legend.offsetWidth + 12, 0])));
    const bands = !view.layer.banded ? [] : view.layer.shapes.map((each) => {
      const middle = map.latLngToLayerPoint(each.getBounds().getCenter());
      return L.bounds(middle.subtract([BAND, BAND]), middle.add([BAND, BAND]));
    });
    for (const layer of shown) {
      for (const label of layer.labels) {
        const text = label.getElement().firstChild;
        const size = L.point(text.offsetWidth, text.offsetHeight);
        const gap = bands.length && layer.discreet ? BAND + 7 : view.layer.dimension === 0 || view.layer.widths ? 12 : 7;
        const across = size.x / 2 + gap, down = size.y / 2 + gap - 1;
        const shifts = layer.dimension
          ? [[0, 0], [0, -16], [0, 16], [28, 0], [-28, 0], [0, -30], [0, 30]]
          : [[across, 0], [-across, 0], [0, -down], [0, down]];
        const corners = shifts.map((shift) => L.point(shift).subtract(size.divideBy(2)));
        const boxAt = (corner) => L.bounds(spotOf(label).add(corner), spotOf(label).add(corner).add(size));
        const open = corners.filter((corner) => !taken.some((box) => box.overlaps(boxAt(corner))));
        const cutOff = (box) => (frame.contains(box) ? 0 : 1000);
        const hides = new Map(open.map((corner) => [corner, cutOff(boxAt(corner)) + bands.filter((band) => band.overlaps(boxAt(corner))).length]));
        const [free] = open.sort((a, b) => hides.get(a) - hides.get(b));
        text.style.visibility = free ? "" : "hidden";
        if (free) {
          Object.assign(text.style, { left: `${free.x}px`, top: `${free.y}px` });
          taken.push(boxAt(free));
        }
      }
    }
  }

  function legendRow(kind, colour, label, count = "") {
    const swatch = element("span", `swatch ${kind}`);
    swatch.style[kind === "outline" ? "borderColor" : "background"] = colour;
    return element("div", "row", swatch, element("span", "label", label), element("span", "count", count));
  }

  function addLegend() {
    const option = (each) => element("option", "", each.title);
    const choice = element("select", "", ...views.map(option));
    choice.addEventListener("change", () => show(views[choice.selectedIndex]));
    const tiles = Object.assign(element("input", ""), { type: "checkbox" });
    tiles.addEventListener("change", () => {
      map[tiles.checked ? "addLayer" : "removeLayer"](streets);
      show(view);
    });
    const kindOf = (layer) => ["point", "line", layer.filled ? "" : "outline"][layer.dimension];
    const places = layers.filter((layer) => !layer.views && !layer.onlyWith).map((layer) => legendRow(kindOf(layer), layer.colour, layer.title));
    const box = element(
      "div", "legend",
      element("label", "", element("span", "caption", "The map shows"), choice),
      classes,
      element("div", "places", ...places, element("label", "row", tiles, "Street map (needs internet)")),
    );
    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
    Object.assign(L.control({ position: narrow() ? "bottomright" : "topright" }), { onAdd: () => box }).addTo(map);
    return box;
  }

  // Shapes are only made for the layers that a reader asks for.
  function build(layer) {
    const features = decode(layer);
    layer.shapes = features.map((lines, index) => Object.assign(shape(layer, lines, index), { index }));
    layer.group = L.featureGroup([...(layer.views && layer.dimension === 1 ? casing(layer, features) : []), ...layer.shapes]);
    addNames(layer);
    if (layer.views) addInteraction(layer);
    return layer;
  }

  function paint() {
    view.layer.shapes.forEach((each, index) => each.setStyle(style(view.layer, colourOf(index), index)));
    const counts = view.classes.map(() => 0);
    view.index.forEach((each, index) => (counts[each] += !isDone(index)));
    const rows = view.classes.map((each, at) => legendRow("", each.colour, each.label, view.layer.surface ? "" : counts[at].toLocaleString("en")));
    const done = view.index.length - counts.reduce((sum, count) => sum + count);
    if (stop >= 0) rows.unshift(legendRow("", DONE, view.slider.done, done.toLocaleString("en")));
    classRows.replaceChildren(...rows);
  }

  function timeSlider() {
    const last = view.slider.captions.length - 1, invitation = "Slide to see who is still waiting";
    const caption = element("output", "", invitation), play = element("button", "", "Play");
    const range = Object.assign(element("input", ""), { type: "range", min: -1, max: last, value: -1, ariaLabel: "Time" });
    const moveTo = (position) => {
      range.value = stop = position;
      caption.textContent = range.ariaValueText = view.slider.captions[stop] ?? invitation;
      paint();
    };
    const pause = () => {
      playing = clearInterval(playing);
      play.textContent = "Play";
    };
    range.addEventListener("input", () => (pause(), moveTo(range.valueAsNumber)));
    play.addEventListener("click", () => {
      if (playing) return pause();
      if (stop === last) moveTo(-1);
      play.textContent = "Pause";
      playing = setInterval(() => (stop < last ? moveTo(stop + 1) : pause()), 250);
    });
    return element("div", "slider", element("div", "row", play, range), caption);
  }

  function show(chosen) {
    [view, stop, playing] = [chosen, -1, clearInterval(playing)];
    map.closePopup();
    overlay?.remove();
    layers.forEach((layer) => layer.group?.remove());
    // Results that are areas lie under the places. Thinner ones lie over all but points.
    const height = (layer) => (layer.views ? [5, 2, 0][layer.dimension] : layer.dimension ? 1 : 4);
    for (const layer of layers.filter((each) => (each.views ? each === view.layer : view.layer.name.startsWith(each.onlyWith))).sort((a, b) => height(a) - height(b))) {
      if (!layer.group) build(layer);
      if (!layer.views) layer.shapes.forEach((each) => each.setStyle(style(layer, layer.colour)));
      layer.group.addTo(map);
      if (layer.views && view.overlay !== null) {
        const lines = decode(layers[view.overlay]).flat();
        overlay = L.polyline(lines, { color: data.overlay, weight: lines.length > 1000 ? 0.5 : 1.1, interactive: false }).addTo(map);
        if (layer.dimension === 0) layer.group.bringToFront();
      }
    }
    paint();
    const heading = element("div", "row caption", element("span", "count", view.layer.surface ? "" : "number in each class"));
    const lines = view.overlay === null ? [] : [legendRow("line", data.overlay, layers[view.overlay].title)];
    classes.replaceChildren(element("p", "", view.description), ...(view.slider ? [timeSlider()] : []), classRows, heading, ...lines);
    placeNames();
  }

  const narrow = () => map.getSize().x < 640;
  const classes = element("div", ""), classRows = element("div", "classes");
  const streets = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
    maxZoom: 19,
    attribution: '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
  });
  map.attributionControl.setPrefix("Leaflet");
  const bounds = L.latLngBounds(data.bounds);
  const legend = addLegend();
  const margin = !narrow() && view.layer.banded ? 60 : 0;
  const room = narrow() ? [16, map.getSize().y * 0.36] : [legend.offsetWidth + 30 + margin, 20];
  map.fitBounds(bounds, { paddingTopLeft: [30 + margin, 20], paddingBottomRight: room, animate: false });
  show(view);
  map.on("zoomend", placeNames);
  // The wheel scrolls the page until the reader has taken hold of the map.
  map.scrollWheelZoom.disable();
  map.on("mousedown", () => map.scrollWheelZoom.enable());
  map.getContainer().addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
}
