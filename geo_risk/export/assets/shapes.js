"use strict";

const OUTLINE = "#5b5148", BAND = 8;

// A layer's features in flat arrays. One Leaflet object for each would take a hundred times as long.
class Shapes {
  constructor(map, layer, steps) {
    const { across, down, points, lines } = layer;
    const startsOf = (counts) => {
      const starts = new Int32Array(counts.length + 1);
      for (let at = 0; at < counts.length; at++) starts[at + 1] = starts[at] + counts[at];
      return starts;
    };
    Object.assign(this, { map, layer, count: lines.length, firstPoint: startsOf(points), firstLine: startsOf(lines) });
    Object.assign(this, { widths: layer.widths, sides: layer.sides });
    // Web Mercator, from 0 to 1.
    const xs = (this.xs = new Float64Array(across.length)), ys = (this.ys = new Float64Array(across.length));
    for (let at = 0, x = 0, y = 0; at < xs.length; at++) {
      xs[at] = (x += across[at]) / steps / 360 + 0.5;
      const latitude = Math.max(-85.05, Math.min(85.05, (y += down[at]) / steps));
      ys[at] = 0.5 - Math.atanh(Math.sin((latitude * Math.PI) / 180)) / (2 * Math.PI);
    }
    const boxes = (this.boxes = new Float64Array(4 * this.count));
    for (let index = 0; index < this.count; index++) {
      let left = Infinity, top = Infinity, right = -Infinity, bottom = -Infinity;
      for (let at = this.firstPoint[this.firstLine[index]], end = this.firstPoint[this.firstLine[index + 1]]; at < end; at++) {
        left = Math.min(left, xs[at]), right = Math.max(right, xs[at]);
        top = Math.min(top, ys[at]), bottom = Math.max(bottom, ys[at]);
      }
      boxes[4 * index] = left, boxes[4 * index + 1] = top, boxes[4 * index + 2] = right, boxes[4 * index + 3] = bottom;
    }
  }

  // Returns the features that reach into some pixels, and fixes the scale for what follows.
  within({ min, max }, margin = 20) {
    const scale = (this.scale = 256 * 2 ** this.map.getZoom()), origin = (this.origin = this.map.getPixelOrigin());
    const left = (min.x + origin.x - margin) / scale, right = (max.x + origin.x + margin) / scale;
    const top = (min.y + origin.y - margin) / scale, bottom = (max.y + origin.y + margin) / scale;
    const found = [], boxes = this.boxes;
    for (let index = 0, at = 0; index < this.count; index++, at += 4) {
      if (boxes[at] <= right && boxes[at + 2] >= left && boxes[at + 1] <= bottom && boxes[at + 3] >= top) found.push(index);
    }
    return found;
  }

  // Gives a feature to a pen, in pixels. A band is moved to its side, so that two banks stay apart at any zoom.
  trace(index, pen) {
    const { xs, ys, scale, origin, firstPoint } = this, { dimension, banded } = this.layer;
    for (let line = this.firstLine[index]; line < this.firstLine[index + 1]; line++) {
      const first = firstPoint[line], last = firstPoint[line + 1] - 1;
      let aheadX = 0, aheadY = 0;
      if (banded) {
        const length = Math.hypot(xs[last] - xs[first], ys[last] - ys[first]) || 1;
        aheadX = (xs[last] - xs[first]) / length, aheadY = (ys[last] - ys[first]) / length;
      }
      const aside = ((this.sides?.[index] ?? 0) * (BAND + 2)) / 2;
      const shiftX = aside * aheadY - origin.x, shiftY = -aside * aheadX - origin.y;
      // Neighbouring bands overlap by a pixel, or the casing would show through the seam.
      let x = xs[first] * scale + shiftX - aheadX / 2, y = ys[first] * scale + shiftY - aheadY / 2;
      pen.moveTo(x, y);
      for (let at = first + 1; at < last; at++) {
        const nextX = xs[at] * scale + shiftX, nextY = ys[at] * scale + shiftY;
        if (Math.abs(nextX - x) + Math.abs(nextY - y) > 0.6) pen.lineTo((x = nextX), (y = nextY));
      }
      pen.lineTo(xs[last] * scale + shiftX + aheadX / 2, ys[last] * scale + shiftY + aheadY / 2);
      if (dimension === 2) pen.closePath();
    }
  }

  widthOf(index) {
    if (this.layer.banded) return BAND;
    return this.widths ? this.widths[index] / 10 : this.count > 20000 ? 1.2 : 2.5;
  }

  // Returns the feature at a pixel, or -1.
  at(spot) {
    let best = -1, least = 3;
    for (const index of this.within(L.bounds(spot, spot), this.layer.dimension === 2 ? 0 : 20)) {
      let start, before, inside = false, nearest = Infinity;
      const lineTo = (x, y) => {
        const next = L.point(x, y);
        if (before.y > spot.y !== y > spot.y && spot.x < before.x + ((spot.y - before.y) * (x - before.x)) / (y - before.y)) inside = !inside;
        nearest = Math.min(nearest, L.LineUtil.pointToSegmentDistance(spot, before, next));
        before = next;
      };
      this.trace(index, { moveTo: (x, y) => (start = before = L.point(x, y)), lineTo, closePath: () => lineTo(start.x, start.y) });
      const gap = [nearest - 9, nearest - this.widthOf(index) / 2, inside ? 0 : Infinity][this.layer.dimension];
      if (gap <= least) [best, least] = [index, gap];
    }
    return best;
  }

  boundsOf(index) {
    const corner = (at) => this.map.unproject([256 * this.boxes[at], 256 * this.boxes[at + 1]], 0);
    return L.latLngBounds(corner(4 * index), corner(4 * index + 2));
  }

  dots(pen, indices, radius, fill, edge, width) {
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: width });
    const moveTo = (x, y) => (pen.beginPath(), pen.arc(x, y, radius, 0, 2 * Math.PI), pen.fill(), pen.stroke());
    indices.forEach((index) => this.trace(index, { moveTo, lineTo() {} }));
  }

  strokes(pen, indices, colour, widthOf) {
    Object.assign(pen, { strokeStyle: colour, lineJoin: "round", lineCap: this.layer.banded ? "butt" : "round" });
    // The time to draw a path grows faster than its length.
    const together = this.widths ? 1 : 100;
    for (let start = 0; start < indices.length; start += together) {
      pen.beginPath();
      indices.slice(start, start + together).forEach((index) => this.trace(index, pen));
      pen.lineWidth = widthOf(indices[start]);
      pen.stroke();
    }
  }

  areas(pen, indices, fill, edge, width) {
    const { boxes, scale, origin } = this, dense = this.count > 5000;
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: width, lineJoin: "round" });
    for (const index of indices) {
      const left = boxes[4 * index] * scale - origin.x, top = boxes[4 * index + 1] * scale - origin.y;
      const right = boxes[4 * index + 2] * scale - origin.x, bottom = boxes[4 * index + 3] * scale - origin.y;
      if (dense && right - left < 5 && bottom - top < 5) {
        const x = Math.round(left), y = Math.round(top);
        pen.fillRect(x, y, Math.round(right) - x || 1, Math.round(bottom) - y || 1);
        continue;
      }
      pen.beginPath();
      this.trace(index, pen);
      if (fill) pen.fill("evenodd");
      pen.stroke();
    }
  }

  // Draws a layer that is only there for orientation.
  drawPlain(pen, frame, colour = this.layer.colour, width = this.count < 50 ? 1.8 : 1) {
    const { dimension, discreet, filled } = this.layer, shown = this.within(frame);
    if (dimension === 0) this.dots(pen, shown, discreet ? 2.5 : 4.5, colour, "#fff", 1.5);
    if (dimension === 1) this.strokes(pen, shown, colour, () => width);
    if (dimension === 2) this.areas(pen, shown, filled ? colour : "", colour, this.count === 1 && !filled ? 3 : 1);
  }

  // Draws results. The darkest come last, so that a small bad place is never covered.
  drawColoured(pen, frame, colours, classOf) {
    const { layer, count } = this, shown = this.within(frame), groups = colours.map(() => []);
    shown.forEach((index) => groups[classOf(index)].push(index));
    const lightness = (at) => [1, 3, 5].reduce((sum, place) => sum + parseInt(colours[at].slice(place, place + 2), 16), 0);
    // Without a dark casing, the palest lines would vanish.
    if (layer.dimension === 1 && shown.length < 20000) this.strokes(pen, shown, OUTLINE, (index) => this.widthOf(index) + 1.4);
    for (const at of [...colours.keys()].sort((a, b) => lightness(b) - lightness(a))) {
      const colour = colours[at];
      const edge = count > 5000 || layer.surface ? [colour, 0.6] : count > 300 ? ["#fff", 0.35] : [OUTLINE, count < 100 ? 0.9 : 0.4];
      if (layer.dimension === 0) this.dots(pen, groups[at], 9, colour, OUTLINE, 1.2);
      if (layer.dimension === 1) this.strokes(pen, groups[at], colour, (index) => this.widthOf(index));
      if (layer.dimension === 2) this.areas(pen, groups[at], colour, ...edge);
    }
  }

  drawMarked(pen, frame, index, colour) {
    this.within(frame);
    if (this.layer.dimension === 0) this.dots(pen, [index], 11, colour, "#111", 2.5);
    for (const [edge, more] of [["#fff", 3], ["#111", 0]]) {
      if (this.layer.dimension === 1) this.strokes(pen, [index], edge, () => this.widthOf(index) + 8 + more);
      if (this.layer.dimension === 2) {
        Object.assign(pen, { strokeStyle: edge, lineWidth: 2.2 + more, lineJoin: "round" });
        pen.beginPath(), this.trace(index, pen), pen.stroke();
      }
    }
    if (this.layer.dimension === 1) this.strokes(pen, [index], colour, () => this.widthOf(index) + 4);
  }
}

// Leaflet's canvas follows the map as it moves. What is drawn on it is up to `paint`.
const Sheet = L.Canvas.extend({
  _draw() {
    this._ctx.save();
    this.options.paint(this._ctx, this._bounds);
    this._ctx.restore();
  },
  repaint() {
    this._redraw();
  },
});
