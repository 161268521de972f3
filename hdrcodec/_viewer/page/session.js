// One file on the stage, from its first byte until another is chosen.
import { Decoder, coalesced } from "./decoder.js";
import { readWhole } from "./loading.js";
import { announce, byId, listChannels, listFacts, listLayers, offer, showValues, sizeText } from "./panels.js";

const OVERVIEW_SIDE = 384; // Of the coarse sheet that shows where the fine one has not caught up.
const MOST_TAPS = 3;
const PLACING = ["width", "height", "orientation", "aspect"];
const TOLERATED_STOPS = 4; // A picture starts at its fitted exposure only if that is further than this from 0.

const sheetOf = (bitmap, { x, y, columns, rows, step }) => ({ bitmap, rectangle: [x, y, columns * step, rows * step] });

export class Session {
  #stage;
  #look;
  #decoder = new Decoder();
  #abort = new AbortController();
  #info;
  #jpeg;
  #reading; // What the worker says of the chosen layer and channel.
  #overview;
  #showsJpeg = false;
  #refining;
  #taps = 1;
  layer;

  /** `look` is `{title, channel, stops, point}`. It outlives the session, so that frames are compared alike. */
  constructor(entry, stage, look) {
    this.#stage = stage;
    this.#look = look;
    stage.clear();
    byId("look").disabled = true;
    byId("jpeg").ariaPressed = "false";
    byId("reading").textContent = "";
    listFacts();
    listLayers([]);
    listChannels();
    showValues(null, []);
    announce("loading");
    this.#load(entry).catch(this.#fail);
  }

  close() {
    this.#abort.abort();
    this.#decoder.close();
    clearTimeout(this.#refining);
  }

  get #isClosed() {
    return this.#abort.signal.aborted;
  }

  get #showsMaster() {
    return this.#reading && !this.#showsJpeg;
  }

  #fail = (error) => {
    if (this.#isClosed) return;
    if (error.code === "NO_MASTER") announce("plain", "This is a plain JPEG, with no HDR master.");
    else announce("failed", `${byId("name").textContent}: ${error.message}`);
    this.#reading = undefined;
    this.#showJpeg();
  };

  async #load(entry) {
    const { signal } = this.#abort;
    const onProgress = (share) => (byId("reading").textContent = `Reading the master: ${Math.floor(100 * share)}%`);
    const bytes = await readWhole(await entry.open(signal), { onPicture: this.#takeJpeg, onProgress, signal });
    const size = bytes.byteLength;
    const { layers, main, source } = (this.#info = await this.#decoder.ask("open", bytes));
    listFacts(this.#info, size);
    if (source?.isCarried) return this.#offerSource(source);
    listLayers(layers);
    byId("look").disabled = false;
    const kept = layers.findIndex(({ title }) => title === this.#look.title);
    await this.choose(kept < 0 ? main : kept, kept < 0 ? null : this.#look.channel);
  }

  async #offerSource({ name, size }) {
    const blob = await this.#decoder.ask("carried");
    announce("carried", `This JPEG carries its source file whole (${sizeText(size)}), so only the preview is shown.`);
    offer(blob, name);
    this.#showJpeg();
  }

  /** A picture that the browser cannot decode is not reported here, as the decoder will say what is wrong. */
  #takeJpeg = async (blob) => {
    this.#jpeg = await createImageBitmap(blob).catch(() => undefined);
    if (!this.#isClosed && !this.#showsMaster) this.#showJpeg();
  };

  #showJpeg() {
    const { width, height } = this.#jpeg ?? {};
    byId("reading").textContent = this.#jpeg ? `JPEG · ${width} × ${height}` : "";
    if (!this.#jpeg) return this.#stage.clear();
    const sheet = { bitmap: this.#jpeg, rectangle: [0, 0, width, height] };
    this.#stage.show({ width, height, origin: [0, 0], orientation: 1, aspect: 1 }, [sheet]);
  }

  /** Shows a layer, by its index, and one of its channels or null. */
  async choose(index, wanted) {
    const layer = this.#info.layers[index];
    const channel = layer.channels.length > 1 && wanted < layer.channels.length ? wanted : null;
    if (layer !== this.layer) byId("reading").textContent = "Decoding the master…";
    this.layer = layer;
    Object.assign(this.#look, { title: index === this.#info.main ? null : layer.title, channel });
    byId("layer").selectedIndex = index;
    listChannels(layer, channel, (other) => this.choose(index, other));
    try {
      this.#reading = await this.#decoder.ask("choose", index, channel);
      await this.#showMaster();
      announce("ready");
    } catch (error) {
      this.#fail(error);
    }
  }

  toggleJpeg() {
    if (!this.#reading || !this.#jpeg) return;
    if (this.#showsJpeg) return void this.#showMaster().catch(this.#fail);
    byId("jpeg").ariaPressed = `${(this.#showsJpeg = true)}`;
    this.#showJpeg();
  }

  async #showMaster() {
    const reading = this.#reading;
    const { geometry, title } = reading;
    byId("stops").value = byId("slider").value = this.stops;
    const overview = await this.#renderOverview();
    if (reading !== this.#reading) return;
    const channels = this.layer.channels.map(({ index }) => this.#info.parts[this.layer.part].channels[index]);
    const [share, floor] = ["share", "floor"].map((key) => Math.max(...channels.map(({ bound }) => bound[key])));
    const amounts = [share && `${+(100 * share).toPrecision(3)}%`, +floor.toPrecision(3)].filter(Boolean).join(" or ");
    const bound = channels.some(({ lossy }) => lossy) ? "lossy" : amounts && `within ${amounts} of the source`;
    const type = this.#info.parts[this.layer.part].rgbe ? "RGBE" : channels[0].type;
    const facts = [`${geometry.width} × ${geometry.height}`, type, title, bound];
    byId("reading").textContent = facts.filter(Boolean).join(" · ");
    byId("jpeg").ariaPressed = `${(this.#showsJpeg = false)}`;
    // What is on the stage stays until the fine sheet comes, if it lies the same way.
    const isAlike = PLACING.every((key) => this.#stage.geometry?.[key] === geometry[key]);
    this.#stage.show(geometry, isAlike ? [overview, ...this.#stage.sheets.slice(-1)] : [overview]);
  }

  /** The user's exposure once there is one. */
  get stops() {
    const { isScene, fittedStops } = this.#reading ?? {};
    return this.#look.stops ?? (isScene && Math.abs(fittedStops) > TOLERATED_STOPS ? fittedStops : 0);
  }

  expose(stops = this.#reading?.fittedStops) {
    if (!Number.isFinite(stops)) return;
    byId("stops").value = byId("slider").value = this.#look.stops = +Math.min(Math.max(stops, -200), 200).toFixed(2);
    if (this.#showsJpeg) this.toggleJpeg();
    this.redraw();
  }

  async #renderOverview() {
    const [reading, stops] = [this.#reading, this.stops];
    if (this.#overview?.reading === reading && this.#overview.stops === stops) return this.#overview;
    const { width, height } = reading.geometry;
    const step = Math.ceil(Math.max(width, height) / OVERVIEW_SIDE);
    const area = { x: 0, y: 0, columns: Math.ceil(width / step), rows: Math.ceil(height / step), step, taps: 1 };
    return (this.#overview = { ...sheetOf(await this.#decoder.ask("render", area, stops), area), reading, stops });
  }

  /** Draws quickly, and again with more taps once nothing changes. */
  redraw(taps = 1) {
    clearTimeout(this.#refining);
    this.#taps = taps;
    byId("stage").ariaBusy = `${Boolean(this.#showsMaster)}`;
    this.#draw();
  }

  #draw = coalesced(async () => {
    const [reading, taps] = [this.#reading, this.#taps];
    const isCurrent = () => this.#showsMaster && reading === this.#reading && this.#stage.geometry === reading.geometry;
    const area = isCurrent() && this.#stage.visibleArea();
    if (!area) return;
    const overview = await this.#renderOverview();
    const bitmap = await this.#decoder.ask("render", { ...area, taps: Math.min(taps, area.step) }, this.stops);
    if (!isCurrent() || !bitmap) return;
    this.#stage.sheets = [overview, sheetOf(bitmap, area)];
    this.#stage.paint();
    clearTimeout(this.#refining);
    if (taps < MOST_TAPS && area.step > 1) this.#refining = setTimeout(() => this.redraw(MOST_TAPS), 200);
    else byId("stage").ariaBusy = "false";
  }, this.#fail);

  /** Writes the values at the look's point. */
  probe = coalesced(async () => {
    const sample = this.#look.point && this.#stage.sheets.length && this.#stage.sampleAt(this.#look.point);
    if (!sample) return showValues(null, []);
    const place = sample.map((value, i) => value + this.#stage.geometry.origin[i]);
    const isMaster = this.#stage.geometry === this.#reading?.geometry;
    const values = isMaster ? await this.#decoder.ask("probe", ...sample) : this.#jpegValues(sample);
    showValues(place, values);
  }, this.#fail);

  #jpegValues([x, y]) {
    if (this.#stage.sheets[0].bitmap !== this.#jpeg) return [];
    const context = new OffscreenCanvas(1, 1).getContext("2d");
    context.drawImage(this.#jpeg, -x, -y);
    return [["JPEG", context.getImageData(0, 0, 1, 1).data.slice(0, 3).join(" ")]];
  }
}
