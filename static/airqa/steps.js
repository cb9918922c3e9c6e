// Keeps the shaded stretches of a logged run and the fields of its steps in line with each other.

import { draw } from "./plots.js";

const plot = document.querySelector("[data-steps]");
const form = document.querySelector("#steps");
const figure = JSON.parse(plot.querySelector("script").textContent);
const rows = [...form.querySelectorAll("select")].map((use, n) => ({ use, start: form[`start${n}`], end: form[`end${n}`], n }));
const number = (input) => Number.parseFloat(input.value.replace(",", "."));

function show() {
  const used = rows.filter((row) => row.use.value && number(row.start) <= number(row.end));
  const shapes = used.map((row) => ({
    type: "rect",
    x0: number(row.start),
    x1: number(row.end),
    yref: "paper",
    y0: 0,
    y1: 1,
    layer: "below",
    fillcolor: "rgba(30, 140, 90, 0.16)",
    line: { width: 0 },
    label: { text: String(row.n + 1), textposition: "top center" },
  }));
  const data = figure.data.map((trace) => ({ ...trace, selectedpoints: null }));
  return draw(plot, { data, layout: { ...figure.layout, shapes, selections: [], dragmode: "select", selectdirection: "h" } });
}

// A drag belongs to the step that it overlaps most, or else to the first empty row.
function choose(selection) {
  if (!selection?.range) return;
  const [low, high] = selection.range.x;
  const inside = figure.data[0].x.filter((minute) => minute >= low && minute <= high);
  const overlap = (row) => Math.min(high, number(row.end)) - Math.max(low, number(row.start));
  const touched = rows.filter((row) => overlap(row) >= 0).sort((a, b) => overlap(b) - overlap(a));
  const row = touched[0] ?? rows.find((each) => !each.start.value);
  if (row && inside.length) {
    row.start.value = inside[0];
    row.end.value = inside.at(-1);
    if (row.use.options.length === 2) row.use.selectedIndex = 1;
    row.use.closest("details")?.setAttribute("open", "");
  }
  setTimeout(show);
}

await show();
plot.on("plotly_selected", choose);
form.addEventListener("input", show);
