// The scale bar and the labels of a map that zooms.
const LABEL_HEIGHT = 16, LETTER_WIDTH = 6.6, SCALE_PIXELS = 130;

// In web Mercator, a metre on the map is 1 / cosh(y / radius) metres on the ground.
function drawScale(perPixel, y, settings) {
  let most = perPixel * SCALE_PIXELS / (settings.radius ? Math.cosh(y / settings.radius) : 1);
  let unit = settings.unit;
  if (unit == "m" && most >= 1000) [most, unit] = [most / 1000, "km"];
  const power = 10 ** Math.floor(Math.log10(most));
  const length = [5, 2, 1].map(step => step * power).find(each => each <= most) ?? power;
  const bar = document.getElementById("scale");
  bar.style.width = `${SCALE_PIXELS * length / most}px`;
  bar.textContent = `${length.toLocaleString("en", {maximumSignificantDigits: 1})} ${unit}`;
}

// A name is left out where it would cover another. Zooming in brings it back.
function labelsThatFit({x, y, name}, perPixel, coarsest) {
  const taken = [];
  return Array.from(name, (text, k) => {
    const box = [x[k] / perPixel, y[k] / perPixel, LETTER_WIDTH * text.length + 8];
    const covers = ([u, v, width]) =>
      Math.abs(u - box[0]) < (width + box[2]) / 2 && Math.abs(v - box[1]) < LABEL_HEIGHT;
    if (perPixel > coarsest || taken.some(covers)) return "";
    taken.push(box);
    return text;
  });
}
