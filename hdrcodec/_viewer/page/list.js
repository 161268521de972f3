// The files that can be shown, by name, and the numbered sequences among them.

// As for the preview's exposure, a frame's number has at least three digits unless it follows a dot.
const NUMBERED = /^(.*\.|(?:.*\D|)(?=\d{3}))(\d{1,9})((?:\.[a-z]\w*)+)$/i;
const { compare } = new Intl.Collator(undefined, { numeric: true });

export const folderOf = (name) => name.slice(0, name.lastIndexOf("/") + 1);
export const baseOf = (name) => name.slice(name.lastIndexOf("/") + 1);
const inOrder = (names) => names.sort((a, b) => compare(folderOf(a), folderOf(b)) || compare(a, b));

/** `a.1001.exr` is frame 1001 of the sequence `a.#.exr`. A name with no number is a sequence by itself. */
export function frameOf(name) {
  const [, head, digits, tail] = name.match(NUMBERED) ?? [];
  return digits ? { sequence: `${head}#${tail}`, number: +digits } : { sequence: name, number: null };
}

export class FileList {
  /** In the order shown. Any change to the files replaces the array. */
  names = [];
  hasSequence = false;
  #entries = new Map();
  #sequences = new Map();

  /** Returns the names of the entries. Those that would replace other files go in a folder of their own. */
  add(entries) {
    const clashes = (folder) => ({ name, stamp }) => this.has(folder + name) && this.get(folder + name).stamp !== stamp;
    let folder = "";
    for (let count = 2; entries.some(clashes(folder)); count++) folder = `opened ${count}/`;
    for (const entry of entries) this.#entries.set(folder + entry.name, entry);
    this.#index();
    return inOrder(entries.map(({ name }) => folder + name));
  }

  /** Takes the server's list anew. Returns whether that differs from the last. */
  serve(entries) {
    const stamps = new Map(entries.map(({ name, stamp }) => [name, stamp]));
    const gone = [...this.#entries].filter(([name, { isServed, stamp }]) => isServed && stamps.get(name) !== stamp);
    for (const [name] of gone) this.#entries.delete(name);
    const added = entries.filter(({ name }) => !this.has(name));
    for (const entry of added) this.#entries.set(entry.name, entry);
    if (!gone.length && !added.length) return false;
    this.#index();
    return true;
  }

  #index() {
    this.names = inOrder([...this.#entries.keys()]);
    this.#sequences.clear();
    for (const name of this.names) {
      const { sequence } = frameOf(name);
      (this.#sequences.get(sequence) ?? this.#sequences.set(sequence, []).get(sequence)).push(name);
    }
    this.hasSequence = this.#sequences.size < this.names.length;
  }

  has = (name) => this.#entries.has(name);
  get = (name) => this.#entries.get(name);

  /** The names of all the frames of a file's sequence. */
  framesOf = (name) => (this.has(name) ? this.#sequences.get(frameOf(name).sequence) : []);

  /** The names of the one or two files that a state shows. */
  shownBy({ file, other }) {
    if (!this.has(file)) return [];
    const isAlongside = (name) => frameOf(name).number === frameOf(file).number;
    const second = this.has(other) ? other : this.#sequences.get(other)?.find(isAlongside);
    return second ? [file, second] : [file];
  }

  /** The state's `other` for a pair of files. Like frames of two sequences step together. */
  reference(file, other) {
    const [ours, theirs] = [frameOf(file), frameOf(other)];
    const isParallel = ours.number === theirs.number && ours.sequence !== theirs.sequence;
    return isParallel && this.framesOf(other).length > 1 ? theirs.sequence : other;
  }

  /** The likeliest file to compare with: its namesake in another folder, the same frame of another sequence, or
   * its neighbour. */
  partnerOf(file) {
    const [at, { number }] = [this.names.indexOf(file), frameOf(file)];
    const others = [...this.names.slice(at + 1), ...this.names.slice(0, at).reverse()];
    const namesake = others.find((name) => baseOf(name) === baseOf(file));
    return namesake ?? others.find((name) => number !== null && frameOf(name).number === number) ?? others[0];
  }
}
