// Matrices between sets of primaries. A set is x and y of red, green, blue and white, and a matrix is three rows.

const D65 = [0.3127, 0.329];
const ACES_WHITE = [0.32168, 0.33767];
const BRADFORD = [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]];

export const PRIMARIES = new Map(Object.entries({
  rec709: [0.64, 0.33, 0.3, 0.6, 0.15, 0.06, ...D65],
  rec2020: [0.708, 0.292, 0.17, 0.797, 0.131, 0.046, ...D65],
  p3d65: [0.68, 0.32, 0.265, 0.69, 0.15, 0.06, ...D65],
  p3dci: [0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.314, 0.351],
  adobergb: [0.64, 0.33, 0.21, 0.71, 0.15, 0.06, ...D65],
  ap0: [0.7347, 0.2653, 0, 1, 0.0001, -0.077, ...ACES_WHITE],
  ap1: [0.713, 0.293, 0.165, 0.83, 0.128, 0.044, ...ACES_WHITE],
  xyz: [1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3],
}));

const grid = (cell) => [0, 1, 2].map((row) => [0, 1, 2].map((column) => cell(row, column)));
const apply = (matrix, [a, b, c]) => matrix.map((row) => row[0] * a + row[1] * b + row[2] * c);
const tristimulus = ([x, y]) => [x / y, 1, (1 - x - y) / y];

export const IDENTITY = grid((row, column) => +(row === column));
export const product = (a, b) => grid((i, j) => a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j]);

function inverse(matrix) {
  const at = (row, column) => matrix[row % 3][column % 3];
  const cofactor = (i, j) => at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
  const determinant = matrix[0].reduce((sum, value, j) => sum + value * cofactor(0, j), 0);
  return grid((i, j) => cofactor(j, i) / determinant);
}

export function toXyz(set) {
  const corners = grid((row, i) => [set[2 * i], set[2 * i + 1], 1 - set[2 * i] - set[2 * i + 1]][row]);
  const gains = apply(inverse(corners), tristimulus(set.slice(6)));
  return grid((row, column) => corners[row][column] * gains[column]);
}

/** From XYZ to linear sRGB, with `white` shown as white. */
export function xyzToSrgb(white = D65) {
  const [from, to] = [white, D65].map((point) => apply(BRADFORD, tristimulus(point)));
  const adaptation = product(inverse(BRADFORD), grid((row, column) => (BRADFORD[row][column] * to[row]) / from[row]));
  return product(inverse(toXyz(PRIMARIES.get("rec709"))), adaptation);
}

export const changesColours = (matrix) =>
  matrix.some((row, i) => row.some((value, j) => Math.abs(value - IDENTITY[i][j]) > 2e-3));

export const isUsable = (matrix) => matrix.flat().every((value) => Math.abs(value) < 100);

export const nameOf = (set) =>
  [...PRIMARIES].find(([, known]) => known.every((value, i) => Math.abs(value - set[i]) < 1e-3))?.[0];
