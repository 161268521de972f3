// Where things lie. A `sample` is a column and row as stored. A `place` is in the upright display window, from its
// top left corner, in rows of the full-size picture: so it means the same in every frame, level and JPEG. A `point`
// is on the canvas, in the screen's own pixels.
import { MOST_ZOOM, clamp } from "./state.js";

/** For Exif's 1 to 8, where the stored x and y axes point. */
const TURNS = [
  [1, 0, 0, 1], [-1, 0, 0, 1], [-1, 0, 0, -1], [1, 0, 0, -1],
  [0, 1, 1, 0], [0, 1, -1, 0], [0, -1, -1, 0], [0, -1, 1, 0],
];

export function apply(matrix, [x, y]) {
  const point = matrix.transformPoint({ x, y });
  return [point.x, point.y];
}

/** The least and greatest coordinates that a rectangle comes to, as `[[left, right], [top, bottom]]`. */
function spans(matrix, [x, y, width, height]) {
  const corners = [apply(matrix, [x, y]), apply(matrix, [x + width, y + height])];
  return [0, 1].map((axis) => corners.map((corner) => corner[axis]).sort((a, b) => a - b));
}

/** How a grid of samples lies in the display window. `matrix` takes samples to places. */
export class Placement {
  constructor([width, height], origin, matrix, extent) {
    Object.assign(this, { width, height, origin, matrix, extent });
    this.spans = spans(matrix, [0, 0, width, height]);
    this.isFramed = this.spans.some(([low, high], axis) => Math.abs(low) + Math.abs(high - extent[axis]) > 1e-3);
  }

  /** For a part of this size, given the geometry of its full-size level. */
  static ofPart({ width, height, origin, orientation, aspect, frame }, size = [width, height]) {
    const window = frame && frame[2] > 0 && frame[3] > 0 ? frame : [0, 0, width, height];
    const upright = new DOMMatrix([...TURNS[orientation - 1], 0, 0]).scale(aspect, 1);
    const [[left, right], [top, bottom]] = spans(upright, window);
    const matrix = new DOMMatrix().translate(-left, -top).multiply(upright).scale(width / size[0], height / size[1]);
    return new Placement(size, origin, matrix, [right - left, bottom - top]);
  }

  /** A JPEG is upright. It covers its master's data window or, if it has that size instead, the display window. */
  static ofJpeg({ width, height }, geometry) {
    const size = [width, height];
    if (!geometry) return new Placement(size, [0, 0], new DOMMatrix(), size);
    const { frame, origin, orientation } = geometry;
    const hasSize = (sides) => `${orientation > 4 ? sides.reverse() : sides}` === `${size}`;
    const isDisplay = frame && !hasSize([geometry.width, geometry.height]) && hasSize(frame.slice(2));
    const master = Placement.ofPart(geometry);
    const [[left, right], [top, bottom]] = isDisplay ? master.extent.map((side) => [0, side]) : master.spans;
    const matrix = new DOMMatrix([(right - left) / width, 0, 0, (bottom - top) / height, left, top]);
    const corner = origin.map((value, axis) => (orientation > 1 ? 0 : value + (isDisplay ? frame[axis] : 0)));
    return new Placement(size, corner, matrix, master.extent);
  }

  /** The sample at a place, or null. */
  sampleAt(place) {
    const [x, y] = apply(this.matrix.inverse(), place).map(Math.floor);
    return x >= 0 && y >= 0 && x < this.width && y < this.height ? [x, y] : null;
  }

  /** The middle of the sample that is some columns and rows, as they are seen, from the one nearest a place. */
  beside(place, [across, down]) {
    const [a, b, c, d] = ["a", "b", "c", "d"].map((key) => Math.sign(this.matrix[key]));
    const [x, y] = apply(this.matrix.inverse(), place).map(Math.floor);
    const column = clamp(x + a * across + b * down, 0, this.width - 1);
    const row = clamp(y + c * across + d * down, 0, this.height - 1);
    return apply(this.matrix, [column + 0.5, row + 0.5]);
  }

  /** What to add to a sample to get the other's at its place, or null if the two grids or windows are unlike. */
  offsetTo(other) {
    const { a, b, c, d, e, f } = other.matrix.inverse().multiply(this.matrix);
    const errors = [a - 1, b, c, d - 1, ...this.extent.map((side, axis) => side - other.extent[axis])];
    return errors.every((error) => Math.abs(error) < 1e-6) ? [Math.round(e), Math.round(f)] : null;
  }
}

/** A state's zoom and centre, on a canvas of some size. Its moves return changes to the state. */
export class View {
  #size;
  #reach; // The spans of the data window and the display window together.
  #fitting;

  constructor({ spans, extent }, size, { zoom, centre }) {
    this.#size = size;
    this.#reach = spans.map(([low, high], axis) => [Math.min(low, 0), Math.max(high, extent[axis])]);
    const isApart = spans.some(([low, high], axis) => high <= 0 || low >= extent[axis]);
    const fitted = isApart ? this.#reach : extent.map((side) => [0, side]);
    this.#fitting = Math.min(...fitted.map(([low, high], axis) => size[axis] / (high - low)), MOST_ZOOM);
    this.zoom = zoom ?? this.#fitting;
    const wanted = (zoom && centre) ?? fitted.map(([low, high]) => (low + high) / 2);
    // A smaller picture than the one on which the centre was chosen could be out of sight.
    const isInSight = `${this.#within(wanted, this.zoom, 0.48)}` === `${wanted}`;
    this.centre = isInSight ? wanted : this.#within(wanted, this.zoom, 0);
    const corner = this.centre.map((middle, axis) => Math.round(size[axis] / 2 - middle * this.zoom));
    this.matrix = new DOMMatrix([this.zoom, 0, 0, this.zoom, ...corner]);
  }

  placeAt = (point) => apply(this.matrix.inverse(), point);

  /** The place at the point stays there. */
  zoomedTo(wanted, point = this.#size.map((side) => side / 2)) {
    const zoom = clamp(wanted, Math.min(this.#fitting / 4, 1, this.zoom), MOST_ZOOM);
    const shift = (axis) => (point[axis] - this.#size[axis] / 2) * (1 / this.zoom - 1 / zoom);
    return this.#moved(zoom, this.centre.map((middle, axis) => middle + shift(axis)));
  }

  panned(steps) {
    return this.#moved(this.zoom, this.centre.map((middle, axis) => middle - steps[axis] / this.zoom));
  }

  /** No change, unless the place is out of sight. */
  showing(place) {
    const isOutside = apply(this.matrix, place).some((value, axis) => value < 0 || value > this.#size[axis]);
    return isOutside ? this.#moved(this.zoom, place) : {};
  }

  /** The size of a sample on the canvas. */
  scaleOf({ matrix: { a, b, c, d } }) {
    return this.zoom * Math.sqrt(Math.abs(a * d - b * c));
  }

  /** The samples in sight, as `render` takes them, or null. */
  areaOf(placement) {
    const step = Math.max(Math.floor(1 / this.scaleOf(placement)), 1);
    const seen = spans(this.matrix.multiply(placement.matrix).inverse(), [0, 0, ...this.#size]);
    const [[x, columns], [y, rows]] = [placement.width, placement.height].map((side, axis) => {
      const [low, high] = seen[axis].map((value) => clamp(value, 0, side) / step);
      return [Math.floor(low) * step, low < high ? Math.ceil(high) - Math.floor(low) : 0];
    });
    return columns && rows ? { x, y, columns, rows, step } : null;
  }

  #moved(zoom, centre) {
    return { zoom, centre: this.#within(centre, zoom, 0.45) };
  }

  /** The nearest centre that is at most a share of the canvas away from the picture. */
  #within(centre, zoom, share) {
    const slack = this.#size.map((side) => (share * side) / zoom);
    return this.#reach.map(([low, high], axis) => clamp(centre[axis], low - slack[axis], high + slack[axis]));
  }
}
