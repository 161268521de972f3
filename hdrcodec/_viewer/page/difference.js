// The difference between two decoded layers. Each is `{loaded, shader}`, and `offset` leads from a sample of the
// first to the second's at the same place. Outside its data window, the second is 0.
import { reader } from "./planes.js";

/** A NaN is no different from a NaN, and as far as can be from any number. */
function gap(a, b) {
  const difference = Math.abs(a - b);
  return difference >= 0 ? difference : a === b || (a !== a && b !== b) ? 0 : Infinity;
}

/** Makes `read(columns, y, rows)` of the second layer take the first one's columns and rows. */
function aligned(read, { width, height }, [across, down]) {
  return (wanted, y, rows) => {
    const hasRow = y + down >= 0 && y + down < height;
    if (hasRow) read(wanted.map((x) => Math.min(Math.max(x + across, 0), width - 1)), y + down, rows);
    for (let i = 0; i < wanted.length; i++) {
      if (!hasRow || wanted[i] + across < 0 || wanted[i] + across >= width) for (const row of rows) row[i] = 0;
    }
  };
}

/** A `shade` for the absolute difference. */
export function differenceShade(first, second, offset) {
  const shadeSecond = aligned(second.shader.measure, second.loaded.part, offset);
  let others;
  return (columns, y, rows) => {
    others ??= rows.map((row) => row.slice());
    first.shader.measure(columns, y, rows);
    shadeSecond(columns, y, others);
    rows.forEach((row, component) => {
      const other = others[component];
      for (let i = 0; i < row.length; i++) row[i] = gap(row[i], other[i]);
    });
  };
}

/** Over the first layer's data window, the share of the pixels whose stored values differ, and the largest gap. */
export function measureDifference(first, second, offset) {
  const { width, height } = first.loaded.part;
  const count = Math.max(first.shader.planes.length, second.shader.planes.length);
  const [readFirst, readSecond] = [first, second].map(({ loaded: { part, exponents }, shader: { planes } }) => {
    const readers = planes.map((plane) => reader(plane, part, null, exponents));
    return (columns, y, rows) => rows.forEach((row, i) => (readers[i] ?? readers[0])(columns, y, row));
  });
  const readAligned = aligned(readSecond, second.loaded.part, offset);
  const columns = Int32Array.from({ length: width }, (_, x) => x);
  const [ours, theirs] = [0, 1].map(() => Array.from({ length: count }, () => new Float64Array(width)));
  let [differing, largest] = [0, 0];
  for (let y = 0; y < height; y++) {
    readFirst(columns, y, ours);
    readAligned(columns, y, theirs);
    for (let x = 0; x < width; x++) {
      let most = 0;
      for (let i = 0; i < count; i++) most = Math.max(most, gap(ours[i][x], theirs[i][x]));
      if (most) differing++;
      largest = Math.max(largest, most);
    }
  }
  const isWhole = !offset.some(Boolean) && second.loaded.part.width === width && second.loaded.part.height === height;
  return { share: differing / (width * height), largest, isWhole };
}
