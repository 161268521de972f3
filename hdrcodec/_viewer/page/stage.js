// The canvas: what is painted on it, and what the mouse, a pen or fingers do there.

const TAP_REACH = 6; // A finger that moves further than this, in CSS pixels, is dragging.
const SMALLEST_MARK = 7; // The outline of the probe, in CSS pixels.

export class Stage {
  #canvas;
  #context;

  constructor(canvas, onResize) {
    this.#canvas = canvas;
    this.#context = canvas.getContext("2d");
    new ResizeObserver(() => {
      canvas.width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 1);
      canvas.height = Math.max(Math.round(canvas.clientHeight * devicePixelRatio), 1);
      onResize();
    }).observe(canvas);
  }

  get size() {
    return [this.#canvas.width, this.#canvas.height];
  }

  /** Paints a frame, or nothing if there is no view. */
  paint(frame, view, { wipe, probe }) {
    this.#context.reset();
    if (!view) return;
    const { placement } = frame.sides.find((side) => side.placement);
    const edges = [0, ...(frame.mode === "wipe" ? [Math.round(wipe * this.size[0])] : []), this.size[0]];
    for (let i = 1; i < edges.length; i++) this.#paintSide(frame.sides[i - 1], view, edges[i - 1], edges[i]);
    if (placement.isFramed) this.#outline(view.matrix, [0, 0, ...placement.extent], [4, 4]);
    const sample = probe && placement.sampleAt(probe);
    if (!sample) return;
    const side = Math.max((SMALLEST_MARK * devicePixelRatio) / view.scaleOf(placement), 1);
    const corner = sample.map((value) => value + (1 - side) / 2);
    this.#outline(view.matrix.multiply(placement.matrix), [...corner, side, side], []);
  }

  #paintSide({ placement, sheets }, view, left, right) {
    if (!placement) return;
    const context = this.#context;
    const clip = (...rectangle) => {
      context.beginPath();
      context.rect(...rectangle);
      context.clip();
    };
    context.save();
    clip(left, 0, right - left, this.size[1]);
    context.setTransform(view.matrix.multiply(placement.matrix));
    clip(0, 0, placement.width, placement.height);
    context.imageSmoothingEnabled = view.scaleOf(placement) < 2 && view.scaleOf(placement) !== 1;
    context.imageSmoothingQuality = "medium";
    for (const { bitmap, rectangle } of sheets) context.drawImage(bitmap, ...rectangle);
    context.restore();
  }

  #outline(matrix, rectangle, dashes) {
    const [plain, path] = [new Path2D(), new Path2D()];
    plain.rect(...rectangle);
    path.addPath(plain, matrix);
    this.#context.setLineDash(dashes);
    for (const [strokeStyle, lineWidth] of [["#0008", 3], ["#ddd", 1]]) {
      Object.assign(this.#context, { strokeStyle, lineWidth }).stroke(path);
    }
  }

  /** Reports gestures, with points on the canvas: `hover(point, isRoaming)`, `tap(point)`, `pan(steps)`,
   * `zoom(ratio, point)` and `fit()`. A pointer roams when it moves with no button held. */
  listen({ hover, tap, pan, zoom, fit }) {
    const canvas = this.#canvas;
    const held = new Map();
    const distance = (a, b) => Math.max(Math.hypot(a[0] - b[0], a[1] - b[1]), 1);
    let landing; // Where a lone finger came down.
    let last;

    canvas.onpointerdown = (event) => {
      if (event.button > 1) return;
      canvas.setPointerCapture(event.pointerId);
      held.set(event.pointerId, this.#pointOf(event));
      landing = held.size === 1 && event.pointerType === "touch" ? this.#pointOf(event) : undefined;
    };
    canvas.onpointermove = (event) => {
      const [before, now] = [held.get(event.pointerId), this.#pointOf(event)];
      const other = [...held].find(([id]) => id !== event.pointerId)?.[1];
      if (landing && distance(landing, now) < TAP_REACH * devicePixelRatio) return;
      if (before) held.set(event.pointerId, now);
      if (before && other) zoom(distance(now, other) / distance(before, other), other);
      else if (before) pan([now[0] - before[0], now[1] - before[1]]);
      // Browsers also report a pointer that has not moved, when a page loads or changes under it.
      const spot = `${event.clientX} ${event.clientY}`;
      if (event.pointerType !== "touch") hover(now, !before && spot !== (last ?? spot));
      [landing, last] = [undefined, spot];
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      held.delete(event.pointerId);
      if (landing && event.type === "pointerup") tap(landing);
      landing = undefined;
    };
    canvas.ondblclick = fit;
    canvas.onwheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 4 : 1);
      zoom(2 ** (-pixels / 300), this.#pointOf(event));
    };
  }

  #pointOf({ clientX, clientY }) {
    const box = this.#canvas.getBoundingClientRect();
    const shares = [(clientX - box.left) / box.width, (clientY - box.top) / box.height];
    return shares.map((share, axis) => Math.floor(share * this.size[axis] + 1e-6) + 0.5);
  }
}
