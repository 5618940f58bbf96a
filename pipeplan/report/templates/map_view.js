// Project shapes by Mercator, and draw them on a canvas. Positions are metres at the equator, east and north.
const EARTH_M = 6378137;
const RADIANS = Math.PI / 180;
const STEPS_PER_DEGREE = 1e5; // as in shapes.py

// Give each asset its `parts`, as flat arrays of x and y, and its `box`. Returns the projection.
function project(placed) {
  const easts = placed.map((asset) => asset.shape[0][0] / STEPS_PER_DEGREE);
  const span = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity) - values.reduce((a, b) => Math.min(a, b), Infinity);
  // A network across the 180th meridian is drawn in one piece.
  const wraps = span(easts.map((east) => (east + 360) % 360)) < span(easts) - 1;
  const position = (east, north) => [
    EARTH_M * RADIANS * (wraps && east < 0 ? east + 360 : east),
    EARTH_M * Math.asinh(Math.tan(RADIANS * Math.max(-85, Math.min(85, north)))),
  ];
  for (const asset of placed) {
    asset.box = [Infinity, Infinity, -Infinity, -Infinity];
    asset.parts = asset.shape.map((steps) => {
      const part = [];
      for (let index = 0, east = 0, north = 0; index < steps.length; index += 2) {
        const point = position((east += steps[index]) / STEPS_PER_DEGREE, (north += steps[index + 1]) / STEPS_PER_DEGREE);
        part.push(...point);
        asset.box = joined(asset.box, [...point, ...point]);
      }
      return part;
    });
    asset.isPoint = asset.parts.every((part) => part.length === 2);
  }
  return position;
}

function joined(a, b) {
  return [Math.min(a[0], b[0]), Math.min(a[1], b[1]), Math.max(a[2], b[2]), Math.max(a[3], b[3])];
}

function distanceTo(asset, x, y) {
  let least = Infinity;
  for (const part of asset.parts) {
    for (let index = 0; index < part.length; index += 2) {
      const [fromX, fromY] = [part[index], part[index + 1]];
      const [east, north] = [(part[index + 2] ?? fromX) - fromX, (part[index + 3] ?? fromY) - fromY];
      const along = Math.max(0, Math.min(1, ((x - fromX) * east + (y - fromY) * north) / (east ** 2 + north ** 2) || 0));
      least = Math.min(least, Math.hypot(fromX + along * east - x, fromY + along * north - y));
    }
  }
  return least;
}

// What the canvas shows: its centre `x` and `y`, and its `scale` in pixels a metre.
class MapView {
  constructor(canvas) {
    Object.assign(this, { canvas, pen: canvas.getContext("2d"), x: 0, y: 0, scale: 1 });
    this.measure();
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  fit([west, south, east, north]) {
    [this.x, this.y] = [(west + east) / 2, (south + north) / 2];
    this.scale = Math.min((this.width - 50) / (east - west), (this.height - 50) / (north - south), 0.6);
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
  }

  // The place under the given pixel stays there.
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const [x, y] = this.placeAt(left, top);
    this.scale = Math.max(1e-5, Math.min(20, this.scale * factor));
    const [movedX, movedY] = this.placeAt(left, top);
    this.x += x - movedX;
    this.y += y - movedY;
  }

  placeAt(left, top) {
    return [this.x + (left - this.width / 2) / this.scale, this.y - (top - this.height / 2) / this.scale];
  }

  pixelOf(x, y) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  visible(placed) {
    const [[west, north], [east, south]] = [this.placeAt(0, 0), this.placeAt(this.width, this.height)];
    return placed.filter(({ box }) => box[2] >= west && box[0] <= east && box[3] >= south && box[1] <= north);
  }

  clear() {
    const density = Math.max(devicePixelRatio, 2); // sharp on paper too
    [this.canvas.width, this.canvas.height] = [this.width * density, this.height * density];
    this.pen.scale(density, density);
    this.pen.lineCap = this.pen.lineJoin = "round";
  }

  drawCells(cells) {
    this.pen.fillStyle = "#e3e7eb";
    for (const [northWest, southEast] of cells) {
      const [[left, top], [right, bottom]] = [this.pixelOf(...northWest), this.pixelOf(...southEast)];
      this.pen.fillRect(left, top, right - left + 0.5, bottom - top + 0.5);
    }
  }

  drawAsset(asset, colour, width) {
    const { pen } = this;
    pen.beginPath();
    for (const part of asset.parts) {
      const [left, top] = this.pixelOf(part[0], part[1]);
      if (asset.isPoint) {
        pen.moveTo(left + 2.5 + width / 2, top);
        pen.arc(left, top, 2.5 + width / 2, 0, 2 * Math.PI);
        continue;
      }
      pen.moveTo(left - 0.01, top); // so that the shortest pipe is still a dot
      for (let index = 0; index < part.length; index += 2) pen.lineTo(...this.pixelOf(part[index], part[index + 1]));
    }
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = asset.isPoint ? [colour, "#fff", 1] : [colour, colour, width];
    if (asset.isPoint) pen.fill();
    pen.stroke();
  }

  drawMarks(withCentre) {
    const { pen, width, height } = this;
    const metresAPixel = 1 / this.scale / Math.cosh(this.y / EARTH_M);
    const unit = 10 ** Math.floor(Math.log10(120 * metresAPixel));
    const metres = unit * [5, 2, 1].find((step) => step * unit <= 120 * metresAPixel);
    const end = 14 + metres / metresAPixel;
    Object.assign(pen, { fillStyle: "#17212b", strokeStyle: "#17212b", lineWidth: 1, font: "12px sans-serif" });
    pen.stroke(new Path2D(`M14 ${height - 19} v5 H${end} v-5`));
    pen.fillText(metres < 1000 ? `${amount(metres)} m` : `${amount(metres / 1000)} km`, end + 6, height - 13);
    if (withCentre) pen.stroke(new Path2D(`M${width / 2 - 9} ${height / 2} h18 m-9 -9 v18`));
  }
}

