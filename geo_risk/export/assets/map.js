"use strict";

// Draws a study on folium's Leaflet map, and ties the page's controls to it.
function drawRiskMap(map, data) {
  const DONE = "#cfe6ee", frame = map.getContainer(), byId = (id) => document.getElementById(id);
  const scenarioChoice = byId("scenario"), mapChoice = byId("metric");
  let layers = [], views, view, stop, hovered = -1, picked = -1, overTiles = false;

  const shapesOf = (layer) => (layer.shapes ??= new Shapes(map, layer, data.steps));
  const overlayOf = () => data.cases[chosenCase()[0]].map((at) => data.layers[at]).find((layer) => layer.name === view.overlay);
  const colours = () => [...view.classes.map((each) => each.colour), DONE];

  // Returns the number of the case, 0 being the base, and whether its change from the base is wanted.
  function chosenCase() {
    const [number, change] = (scenarioChoice?.value ?? "0").split(" ");
    return [Number(number), Boolean(change)];
  }

  function classifier() {
    const { classOf, classes } = view, { index } = view.layer.fields[view.field], due = stop >= 0 && view.slider.due;
    return (feature) => (due && due[feature] <= stop ? classes.length : classOf[index[feature]]);
  }

  function paint(pen, bounds) {
    for (const layer of layers) {
      pen.globalAlpha = overTiles && layer.dimension === 2 ? 0.72 : 1;
      if (!layer.views) {
        shapesOf(layer).drawPlain(pen, bounds);
        continue;
      }
      const results = () => shapesOf(layer).drawColoured(pen, bounds, colours(), classifier());
      const overlay = overlayOf() && shapesOf(overlayOf());
      if (layer.dimension) results();
      pen.globalAlpha = 1;
      overlay?.drawPlain(pen, bounds, data.overlay, overlay.count > 1000 ? 0.5 : 1.1);
      if (!layer.dimension) results();
    }
  }

  function paintMarks(pen, bounds) {
    for (const index of [picked, hovered].filter((each) => each >= 0)) {
      shapesOf(view.layer).drawMarked(pen, bounds, index, colours()[classifier()(index)]);
    }
  }

  function showClasses() {
    const counts = colours().map(() => 0), classOf = classifier();
    for (let index = shapesOf(view.layer).count; index--; ) counts[classOf(index)]++;
    const count = (at) => (view.layer.surface ? "" : counts.at(at).toLocaleString("en"));
    const rows = view.classes.map((each, at) => legendRow("", each.colour, each.label, count(at)));
    byId("classes").replaceChildren(...(stop >= 0 ? [legendRow("", DONE, view.slider.done, count(-1))] : []), ...rows);
    sheet.repaint();
  }

  function showCase() {
    const [number, change] = chosenCase(), all = data.cases[number].map((at) => data.layers[at]);
    const own = all.flatMap((layer) => (layer.views || []).map((each) => Object.assign(each, { layer })));
    views = own.filter((each) => each.change === change);
    mapChoice.replaceChildren(...mapOptions(views));
    mapChoice.selectedIndex = Math.max(0, views.findIndex((each) => each.name === view?.name && each.layer.name === view.layer.name));
    document.querySelectorAll("[data-case]").forEach((each) => (each.hidden = each.dataset.case !== String(number)));
    showView();
  }

  function showView() {
    const before = view?.layer;
    map.closePopup();
    [view, stop, hovered] = [views[mapChoice.selectedIndex], -1, -1];
    layers.forEach((layer) => layer.labels.forEach((label) => label.remove()));
    // Results that are areas lie under the places. Thinner ones lie over all but points.
    const height = (layer) => (layer.views ? [5, 2, 0][layer.dimension] : layer.dimension ? 1 : 4);
    layers = data.cases[chosenCase()[0]].map((at) => data.layers[at])
      .filter((layer) => (layer.views ? layer === view.layer : view.layer.name.startsWith(layer.onlyWith)))
      .sort((a, b) => height(a) - height(b));
    layers.forEach((layer) => (layer.labels ??= nameMarkers(layer)).forEach((label) => label.addTo(map)));
    byId("meaning").textContent = view.description;
    byId("time").replaceChildren(...(view.slider ? [timeSlider(view.slider, (to) => ((stop = to), showClasses()))] : []));
    byId("counted").hidden = view.layer.surface;
    const overlay = overlayOf() ? [legendRow("line", data.overlay, overlayOf().title)] : [];
    byId("places").replaceChildren(...overlay, ...layers.filter((layer) => !layer.views && !layer.onlyWith).map(placeRow));
    byId("ranking").hidden = !view.ranking.places.length;
    byId("ranked-by").textContent = view.ranking.title;
    byId("worst").replaceChildren(...rankingRows(view, goTo));
    if (before && before.name !== view.layer.name) showAll();
    showClasses();
    marks.repaint();
    arrangeNames();
  }

  function showAll(bounds = view.layer.bounds) {
    map.fitBounds(bounds, { padding: [view?.layer.banded && map.getSize().x > 500 ? 80 : 24, 24], maxZoom: 17, animate: false });
  }

  function arrangeNames() {
    placeNames(map, layers, shapesOf(view.layer));
  }

  function pick(index, place) {
    map.closeTooltip(tip);
    const { x, y } = map.getSize();
    const size = { minWidth: Math.min(270, x - 95), maxWidth: Math.min(320, x - 95), maxHeight: y - 110 };
    // It keeps clear of the zoom buttons.
    const popup = L.popup({ ...size, autoPanPaddingTopLeft: [50, 5] }).setLatLng(place);
    const content = popupText(view, index);
    content.addEventListener("toggle", () => (popup.update(), content.querySelector("summary").focus({ preventScroll: true })), true);
    popup.setContent(content).openOn(map);
    picked = index;
    marks.repaint();
  }

  function goTo(index, button) {
    const bounds = shapesOf(view.layer).boundsOf(index), whole = map.getBoundsZoom(view.layer.bounds);
    const zoom = Math.min(map.getBoundsZoom(bounds) - 4, whole + (view.layer.dimension ? 8 : 1), 16);
    // The place lies below the middle, to leave room for its values above it.
    const spot = view.ranking.spots[view.ranking.places.findIndex(([each]) => each === index)];
    if (zoom <= whole) showAll();
    else map.setView(map.unproject(map.project(spot, zoom).subtract([0, 0.15 * map.getSize().y]), zoom), zoom, { animate: false });
    pick(index, spot);
    frame.scrollIntoView({ block: "nearest" });
    button.focus({ preventScroll: true });
  }

  function hover(event) {
    const index = event.type === "mouseout" || event.originalEvent.target.closest(".leaflet-popup, .leaflet-control") ? -1 : shapesOf(view.layer).at(event.layerPoint);
    frame.style.cursor = index < 0 ? "" : "pointer";
    if (index < 0 || index === picked) map.closeTooltip(tip);
    else map.openTooltip(tip.setLatLng(event.latlng).setContent(hoverText(view, index)));
    if (index !== hovered) (hovered = index), marks.repaint();
  }

  function pickAt(place) {
    const index = shapesOf(view.layer).at(map.latLngToLayerPoint(place));
    if (index >= 0) pick(index, place);
  }

  function addBasemap({ url, credit, deepest }) {
    const tiles = L.tileLayer(url, { attribution: element("span", "", credit).innerHTML, maxNativeZoom: deepest, maxZoom: 19 });
    const settle = (loaded) => loaded !== overTiles && ((overTiles = loaded), sheet.repaint());
    tiles.on("tileload", () => ((byId("no-tiles").hidden = true), settle(map.hasLayer(tiles))));
    tiles.on("tileerror", () => (byId("no-tiles").hidden = overTiles));
    byId("tiles").addEventListener("change", ({ target }) => (target.checked ? tiles.addTo(map) : (tiles.remove(), settle(false))));
    tiles.addTo(map);
  }

  // Paper has another width than the window, and the map must be redrawn for it before it is printed.
  function resizeFor(printing) {
    const bounds = L.latLngBounds(view.layer.bounds), whole = map.getBounds().contains(bounds);
    document.body.classList.toggle("printing", printing);
    map.invalidateSize({ animate: false });
    if (whole) showAll();
  }

  const tip = L.tooltip({ className: "hover", direction: "top", offset: [0, -8], opacity: 1 });
  const sheet = new Sheet({ paint }), marks = new Sheet({ paint: paintMarks });
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  showAll(data.layers[0].bounds);
  sheet.addTo(map), marks.addTo(map);
  showCase();
  if (view.layer.banded) showAll(), arrangeNames();
  if (data.basemap) addBasemap(data.basemap);

  mapChoice.addEventListener("change", showView);
  scenarioChoice?.addEventListener("change", showCase);
  byId("whole").addEventListener("click", () => (map.closePopup(), showAll()));
  map.on("mousemove mouseout", hover).on("click", (event) => pickAt(event.latlng)).on("moveend", arrangeNames);
  map.on("popupclose", () => ((picked = -1), marks.repaint()));
  frame.ariaLabel = "Map. Arrow keys move it, + and - zoom, and Enter tells of the place at its centre.";
  frame.addEventListener("keydown", (event) => event.key === "Enter" && event.target === frame && pickAt(map.getCenter()));
  addEventListener("keydown", (event) => event.key === "Escape" && map.closePopup());
  addEventListener("beforeprint", () => resizeFor(true));
  addEventListener("afterprint", () => resizeFor(false));
  // The wheel scrolls the page until the reader has taken hold of the map.
  map.scrollWheelZoom.disable();
  map.on("mousedown", () => map.scrollWheelZoom.enable());
  frame.addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
  byId("waiting").remove();
}
