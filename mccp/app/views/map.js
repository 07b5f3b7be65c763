// Colours the figure of canvas.py as the server says, and tells the server where the user points.
const MOST_CHANGED = 0.15, FEW_CLIENTS = 3000;  // past that share, all clients are drawn anew
const RINGS = {moved: 2, selected: 1, locked: 6, troubled: 9};  // pixels beyond a client's size

window.planMap = {
  document: null, settings: null, wanted: null, tool: "pan", ready: Promise.resolve(), shown: 0,

  named(name) { return this.document?.get_model_by_name(name); },

  build(item, settings) {
    this.ready = this.ready.then(async () => {
      this.document = null;
      this.views?.clear();
      this.views = await Bokeh.embed.embed_item(item, "map-plot");
      this.document = Bokeh.documents.splice(0).at(-1);
      this.settings = settings;
      for (const view of this.views) view.canvas_view?.events_el.style.setProperty("outline", "none");
      this.choose(this.tool);
    });
  },

  choose(tool) {
    this.tool = tool;
    const chosen = this.named(tool == "place" ? "pan" : tool);
    if (chosen) chosen.active = true;
    document.getElementById("map-plot").dataset.tool = tool;
  },

  showBaseMap() { this.ready = this.ready.then(() => { this.named("base map").visible = true; }); },

  fit() { this.named("map")?.reset.emit(); },

  // Only the latest of several states that come quickly is drawn.
  show(state) {
    this.wanted = {...this.wanted, ...state};
    this.ready = this.ready.then(() => new Promise(done => setTimeout(done))).then(() => {
      const wanted = this.wanted;
      this.wanted = null;
      if (wanted && this.document) this.draw(wanted);
    }).catch(error => console.error(error));
  },

  draw(state) {
    const clients = this.named("clients"), data = clients.data;
    const bytes = text => Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
    const rowsOf = test => {
      const rows = [];
      for (let row = 0; row < data.x.length; row++) if (test(row)) rows.push(row);
      return rows;
    };
    const fill = (name, rows, wider, colours) => {
      const source = this.named(name), columns = {};
      for (const key of source.columns()) columns[key] = rows.map(row => data[key]?.[row] ?? 0);
      columns.size = rows.map(row => (this.settings.hasAreas ? 3 : data.size[row]) + wider);
      if (colours) columns.colour = rows.map(row => colours[row]);
      if (rows.length || source.data.x.length) source.data = columns;
    };
    if (state.colours) {
      const colours = bytes(state.colours);
      let changed = rowsOf(row => colours[row] != data.colour[row]);
      if (colours.length <= FEW_CLIENTS || changed.length > MOST_CHANGED * colours.length) {
        data.colour.set(colours);
        clients.change.emit();
        changed = [];
      }
      fill("changed", changed, 0, colours);
    }
    for (const [name, wider] of Object.entries(RINGS)) {
      if (name in state) {
        const bits = bytes(state[name]);
        fill(name, rowsOf(row => bits[row >> 3] & (128 >> (row & 7))), wider);
      }
    }
    for (const name of ["lines", "sites", "centres", "labels"])
      if (state[name] && (state[name].x.length || this.named(name).data.x.length))
        this.named(name).data = state[name];
    this.mark();
    this.shown++;
  },

  perPixel() {
    const {start, end} = this.named("map").x_range;
    return (end - start) / document.getElementById("map-plot").clientWidth;
  },

  mark() {
    if (!this.document || !(this.perPixel() > 0 && this.perPixel() < Infinity)) return;
    const {start, end} = this.named("map").y_range, labels = this.named("labels");
    drawScale(this.perPixel(), (start + end) / 2, this.settings);
    labels.data = {...labels.data, label: labelsThatFit(labels.data, this.perPixel(), Infinity)};
  },

  moved() {
    clearTimeout(this.waiting);
    this.waiting = setTimeout(() => this.mark(), 80);
  },

  pointed(event) {
    const adds = Boolean(window.isShiftDown), shape = event.geometry;
    if (!shape) {
      emitEvent("map_click", {x: event.x, y: event.y, per_pixel: this.perPixel(), adds});
    } else if (event.final && shape.type == "rect") {
      const {x0, x1, y0, y1} = shape;
      emitEvent("map_area", {xs: [x0, x1, x1, x0], ys: [y0, y0, y1, y1], adds});
    } else if (event.final && shape.type == "poly") {
      emitEvent("map_area", {xs: Array.from(shape.x), ys: Array.from(shape.y), adds});
    }
  },
};
addEventListener("pointerdown", event => window.isShiftDown = event.shiftKey, true);

function goTo(project) {
  const address = new URL(location);
  project ? address.searchParams.set("project", project) : address.searchParams.delete("project");
  location = address;
}
