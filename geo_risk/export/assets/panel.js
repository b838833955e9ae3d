"use strict";

// What is said of a feature, and the parts of the panel beside the map.
const textOf = (column, index) => column.texts[column.index[index]];

function hoverText({ layer, field }, index) {
  const column = layer.fields[field];
  const value = element("div", "", `${column.label}: `, element("b", "", textOf(column, index)));
  return element("div", "", element("b", "", layer.kind + layer.names[index]), value, element("div", "note", "Click for more"));
}

// The mapped value comes first, then its change and its main cause, then the rest on the same topic.
function popupText({ layer, name }, index) {
  const shown = layer.fields.find((column) => column.name === name);
  const related = layer.fields.filter((column) => column !== shown && [shown.topic, ""].includes(column.topic));
  const first = [shown, ...related.filter((column) => column.name === `${name}_change`), ...related.filter((column) => column.cause)];
  const columns = [...first, ...related.filter((column) => !column.minor && !first.includes(column))];
  const doubtOf = (column) => (column.doubt ? textOf(column.doubt, index) : "");
  const row = (column) => element(
    "tr", first.includes(column) ? "first" : "", element("td", "", column.label),
    element("td", "", element("b", "", textOf(column, index)), element("div", "doubt", doubtOf(column))),
  );
  const note = columns.some((column) => doubtOf(column).startsWith("±"))
    ? "± is the standard error of sampling. It leaves out errors in the inputs."
    : columns.some(doubtOf) ? "Ranges leave out errors in the other inputs." : "These values have no sampling error, but are only as good as the inputs.";
  const table = (own) => element("table", "", ...own.map(row)), open = columns.length <= 6 ? 6 : first.length;
  const more = columns.length > open ? [element("details", "", element("summary", "", "More values"), table(columns.slice(open)))] : [];
  return element("div", "", element("b", "title", layer.kind + layer.names[index]), table(columns.slice(0, open)), ...more, element("p", "note", note));
}

function legendRow(kind, colour, label, count = "") {
  const swatch = element("span", `swatch ${kind}`);
  swatch.style[kind === "outline" ? "borderColor" : "background"] = colour;
  return element("div", "row", swatch, element("span", "label", label), element("span", "count", count));
}

function placeRow(layer) {
  return legendRow(["point", "line", layer.filled ? "" : "outline"][layer.dimension], layer.colour, layer.title);
}

function mapOptions(views) {
  const groups = new Map(views.map((view) => [view.layer, Object.assign(element("optgroup", ""), { label: view.layer.title })]));
  views.forEach((view) => groups.get(view.layer).append(element("option", "", view.title)));
  return groups.values();
}

function rankingRows(view, goTo) {
  return view.ranking.places.map(([index, name]) => {
    const swatch = element("span", "swatch");
    swatch.style.background = view.classes[view.classOf[view.layer.fields[view.field].index[index]]].colour;
    const value = element("b", "", textOf(view.layer.fields[view.ranking.field], index));
    const button = element("button", "", swatch, element("span", "label", name), value);
    button.addEventListener("click", () => goTo(index, button));
    return element("li", "", button);
  });
}

// It stops playing when it leaves the page.
function timeSlider({ captions }, moved) {
  const last = captions.length - 1, invitation = "Slide to see who is still waiting";
  const caption = element("output", "", invitation), play = element("button", "", "Play");
  const range = Object.assign(element("input", ""), { type: "range", min: -1, max: last, value: -1, ariaLabel: "Time" });
  let playing;
  const moveTo = (stop) => {
    range.value = stop;
    caption.textContent = range.ariaValueText = captions[stop] ?? invitation;
    moved(stop);
  };
  const pause = () => {
    playing = clearInterval(playing);
    play.textContent = "Play";
  };
  range.addEventListener("input", () => (pause(), moveTo(range.valueAsNumber)));
  play.addEventListener("click", () => {
    if (playing) return pause();
    if (range.valueAsNumber === last) moveTo(-1);
    play.textContent = "Pause";
    playing = setInterval(() => (range.isConnected && range.valueAsNumber < last ? moveTo(range.valueAsNumber + 1) : pause()), 250);
  });
  return element("div", "slider", element("div", "row", play, range), caption);
}
