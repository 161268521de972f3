// The canvas: where the picture lies in it, and what is painted there. Its units are the screen's own pixels.

const MOST_ZOOM = 256;
/** For Exif's 1 to 8, where the stored x and y axes point. */
const TURNS = [
  [1, 0, 0, 1], [-1, 0, 0, 1], [-1, 0, 0, -1], [1, 0, 0, -1],
  [0, 1, 1, 0], [0, 1, -1, 0], [0, -1, -1, 0], [0, -1, 1, 0],
];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Stage {
  geometry = null;
  /** Bitmaps, the lowest first, each with the rectangle of samples that it covers. */
  sheets = [];
  /** A sample to outline. */
  mark = null;
  zoom = 1;
  #shift = [0, 0]; // Of the picture's centre from the canvas's.
  #isFitted = true;
  #canvas;
  #onMove;

  constructor(canvas, onMove) {
    this.#canvas = canvas;
    this.#onMove = onMove;
    new ResizeObserver(() => {
      canvas.width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 1);
      canvas.height = Math.max(Math.round(canvas.clientHeight * devicePixelRatio), 1);
      this.#moved();
    }).observe(canvas);
  }

  /** A picture that looks as large as the last keeps its zoom and place. */
  show(geometry, sheets) {
    const before = this.geometry && `${this.#extent()}`;
    Object.assign(this, { geometry, sheets });
    if (before !== `${this.#extent()}`) this.#isFitted = true;
    this.#moved();
  }

  clear() {
    this.sheets = [];
    this.paint();
  }

  fit() {
    this.#isFitted = true;
    this.#moved();
  }

  /** The point stays where it is. */
  zoomTo(zoom, point = this.centre) {
    if (!this.geometry) return;
    const ratio = clamp(zoom, Math.min(this.#fitting() / 4, 1), MOST_ZOOM) / this.zoom;
    this.zoom *= ratio;
    this.pan(...this.#shift.map((shift, i) => (this.centre[i] + shift - point[i]) * (ratio - 1)));
  }

  pan(...steps) {
    if (!this.geometry) return;
    const reach = this.#extent().map((side, i) => (side * this.zoom) / 2 + this.centre[i] * 0.9);
    this.#shift = this.#shift.map((shift, i) => clamp(shift + steps[i], -reach[i], reach[i]));
    this.#isFitted = false;
    this.#moved();
  }

  get centre() {
    return [this.#canvas.width / 2, this.#canvas.height / 2];
  }

  /** The sample at a point, or null. */
  sampleAt(point) {
    if (!this.geometry) return null;
    const [x, y] = this.#unproject(point).map(Math.floor);
    return x >= 0 && y >= 0 && x < this.geometry.width && y < this.geometry.height ? [x, y] : null;
  }

  /** The middle of the sample that is some columns and rows, as they are seen, from another. */
  pointBeside([x, y], across, down) {
    const [a, b, c, d] = TURNS[this.geometry.orientation - 1];
    const beside = {
      x: clamp(x + a * across + b * down, 0, this.geometry.width - 1) + 0.5,
      y: clamp(y + c * across + d * down, 0, this.geometry.height - 1) + 0.5,
    };
    const point = this.#matrix().transformPoint(beside);
    return [point.x, point.y];
  }

  /** The samples in sight, as `render` takes them, or null. */
  visibleArea() {
    const step = Math.max(Math.floor(1 / this.zoom), 1);
    const corners = [[0, 0], [this.#canvas.width, this.#canvas.height]].map((point) => this.#unproject(point));
    const [[x, columns], [y, rows]] = [this.geometry.width, this.geometry.height].map((side, i) => {
      const [low, high] = corners.map((corner) => clamp(corner[i], 0, side) / step).sort((a, b) => a - b);
      return [Math.floor(low) * step, Math.ceil(high) - Math.floor(low)];
    });
    return columns && rows ? { x, y, columns, rows, step } : null;
  }

  paint() {
    const context = this.#canvas.getContext("2d");
    context.reset();
    if (!this.geometry) return;
    const { width, height, frame } = this.geometry;
    context.save();
    context.setTransform(this.#matrix());
    context.rect(0, 0, width, height);
    context.clip();
    context.imageSmoothingEnabled = this.zoom < 2 && this.zoom !== 1;
    context.imageSmoothingQuality = "medium";
    for (const { bitmap, rectangle } of this.sheets) context.drawImage(bitmap, ...rectangle);
    context.restore();
    if (frame && this.sheets.length) this.#outline(context, frame, [4, 4]);
    if (this.mark) this.#outline(context, [...this.mark, 1, 1], []);
  }

  #outline(context, rectangle, dashes) {
    const [plain, path] = [new Path2D(), new Path2D()];
    plain.rect(...rectangle);
    path.addPath(plain, this.#matrix());
    context.setLineDash(dashes);
    for (const [strokeStyle, lineWidth] of [["#0008", 3], ["#ddd", 1]]) {
      Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
    }
  }

  #extent() {
    const { width, height, aspect, orientation } = this.geometry;
    return orientation > 4 ? [height, width * aspect] : [width * aspect, height];
  }

  #fitting() {
    return Math.min(...this.#extent().map((side, i) => (2 * this.centre[i]) / side), MOST_ZOOM);
  }

  #matrix() {
    const { width, height, aspect, orientation } = this.geometry;
    const [a, b, c, d] = TURNS[orientation - 1].map((value, i) => value * this.zoom * (i < 2 ? aspect : 1));
    const [left, top] = this.centre.map((middle, i) => middle + this.#shift[i]);
    const corner = [left - (a * width + c * height) / 2, top - (b * width + d * height) / 2];
    return new DOMMatrix([a, b, c, d, ...corner.map(Math.round)]);
  }

  #unproject([x, y]) {
    const point = this.#matrix().inverse().transformPoint({ x, y });
    return [point.x, point.y];
  }

  #moved() {
    if (this.geometry && this.#isFitted) [this.zoom, this.#shift] = [this.#fitting(), [0, 0]];
    this.paint();
    this.#onMove();
  }
}
