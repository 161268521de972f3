// Mouse, pen and touch: dragging pans, and the wheel or a pinch zooms.

/** `onPoint` gets the pixel of the canvas that the pointer is over. */
export function followPointer(canvas, stage, onPoint) {
  const held = new Map();
  const pointOf = (event) => {
    const box = canvas.getBoundingClientRect();
    const x = ((event.clientX - box.left) * canvas.width) / box.width;
    const y = ((event.clientY - box.top) * canvas.height) / box.height;
    return [Math.floor(x) + 0.5, Math.floor(y) + 0.5];
  };
  const distance = (a, b) => Math.max(Math.hypot(a[0] - b[0], a[1] - b[1]), 1);

  canvas.onpointerdown = (event) => {
    if (event.button > 1) return;
    canvas.setPointerCapture(event.pointerId);
    held.set(event.pointerId, pointOf(event));
    onPoint(pointOf(event));
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [held.get(event.pointerId), pointOf(event)];
    const other = [...held].find(([id]) => id !== event.pointerId)?.[1];
    if (before && other) stage.zoomTo((stage.zoom * distance(now, other)) / distance(before, other), other);
    else if (before) stage.pan(now[0] - before[0], now[1] - before[1]);
    if (before) held.set(event.pointerId, now);
    onPoint(now);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => held.delete(event.pointerId);
  canvas.ondblclick = () => stage.fit();
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 4 : 1);
    stage.zoomTo(stage.zoom * 2 ** (-pixels / 300), pointOf(event));
  };
}
