// `first` is the plan to show, and `settings` describes the map, if there is one.
const buttons = [...document.querySelectorAll("nav button")];
const named = name => window.Bokeh?.documents[0]?.get_model_by_name(name);
const rows = () => [...document.querySelectorAll(`#centres [data-view="${shown}"] tr[tabindex]`)];
let shown = first;

function switchTo(view) {
  shown = view;
  buttons.forEach((button, k) => button.setAttribute("aria-pressed", k == view));
  document.querySelectorAll("[data-view]").forEach(part => part.hidden = part.dataset.view != view);
  for (const drawn of named("map")?.renderers ?? [])
    if (drawn.tags.length) drawn.visible = drawn.tags[0] == view;
  redraw();
}

function mark(chosen) {
  rows().forEach((row, k) => row.classList.toggle("chosen", chosen.includes(k)));
  rows()[chosen[0]]?.scrollIntoView({block: "nearest"});
}

function zoomTo(k) {
  const box = settings?.boxes[shown]?.[k];
  if (!box) return;
  const {x_range, y_range} = named("map"), [west, south, east, north] = box;
  const width = x_range.end - x_range.start, height = y_range.end - y_range.start;
  const half = 0.75 * Math.max((east - west) / width, (north - south) / height) || 0.5;
  x_range.setv({start: (west + east) / 2 - half * width, end: (west + east) / 2 + half * width});
  y_range.setv({start: (south + north) / 2 - half * height, end: (south + north) / 2 + half * height});
  x_range.have_updated_interactively = y_range.have_updated_interactively = true;
  named(`centres ${shown}`).data_source.selected.indices = [k];
}

function redraw() {
  const map = named("map"), holder = document.getElementById("map");
  if (!map || !(map.x_range.end > map.x_range.start)) return;
  const perPixel = (map.x_range.end - map.x_range.start) / holder.clientWidth;
  drawScale(perPixel, (map.y_range.start + map.y_range.end) / 2, settings);
  const labels = named(`labels ${shown}`)?.data_source;
  if (labels) labels.data = {...labels.data, label: labelsThatFit(labels.data, perPixel, settings.labelled[shown])};
}

let waiting;
function redrawSoon() {
  clearTimeout(waiting);
  waiting = setTimeout(redraw, 60);
}

buttons.forEach((button, k) => button.onclick = () => switchTo(k));
document.querySelectorAll("#centres tr[tabindex]").forEach(row => {
  row.onclick = () => zoomTo(row.sectionRowIndex);
  row.onkeydown = event => { if (event.key == "Enter") row.click(); };
});
document.getElementById("base-map")?.addEventListener("click", event => {
  named("base map").visible = true;
  event.target.remove();
});
switchTo(first);
