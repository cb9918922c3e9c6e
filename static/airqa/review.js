// The review plot: it fetches detail after a zoom, and a selected span fills the flag form.
import { draw } from "./plots.js";

const plot = document.querySelector("[data-review]");
const toggle = document.querySelector("[data-select]");
const failed = document.querySelector("[data-failed]");
const first = plot.querySelector("script").textContent;
let latest = 0;

const dragmode = () => (toggle?.ariaPressed === "true" ? "select" : "zoom");
const show = (figure) => draw(plot, { ...figure, layout: { ...figure.layout, dragmode: dragmode() } });
// Plotly drops the trailing parts of a time that are zero. These are clock times, so UTC is only arithmetic.
const parse = (text) => Date.parse(`${text.replace(" ", "T")}${"0000-01-01T00:00".slice(text.length)}Z`);
const clock = (ms, length) => new Date(ms).toISOString().slice(0, length);

// Links and forms that act on "these days" follow the view.
function follow(range) {
  const days = { from: clock(parse(range[0]), 10), to: clock(parse(range[1]) - 1, 10) };
  for (const element of document.querySelectorAll("[data-days]")) {
    const attribute = element.href ? "href" : "action";
    const url = new URL(element[attribute]);
    for (const [name, day] of Object.entries(days)) url.searchParams.set(name, day);
    element[attribute] = url;
  }
  for (const [name, day] of Object.entries(days)) document.querySelector(`.filters [name=${name}]`).value = day;
}

async function load(range) {
  const turn = ++latest;
  const url = new URL(plot.dataset.review, location);
  url.searchParams.set("start", clock(parse(range[0]), 19));
  url.searchParams.set("end", clock(parse(range[1]), 19));
  const figure = await fetch(url).then((answer) => (answer.ok ? answer.json() : null)).catch(() => null);
  if (turn !== latest) return;
  failed.hidden = Boolean(figure);
  if (figure) await show(figure);
  follow(range);
}

await show(JSON.parse(first));
const whole = [...plot.layout.xaxis.range];

plot.on("plotly_relayout", (change) => {
  if (change["xaxis.range[0]"]) load(plot.layout.xaxis.range);
  else if (change["xaxis.autorange"] || change["xaxis.range"]) load(whole);
});

plot.on("plotly_selected", (selection) => {
  if (!selection?.range?.x) return;
  const [start, end] = selection.range.x.map(parse).sort((a, b) => a - b);
  const box = document.querySelector("[data-flag]");
  box.open = true;
  box.querySelector("[name=start]").value = clock(start, 16);
  box.querySelector("[name=end]").value = clock(end + 59_999, 16);
  box.querySelector("[name=reason]").focus();
});

toggle?.addEventListener("click", () => {
  toggle.ariaPressed = toggle.classList.toggle("primary");
  window.Plotly.relayout(plot, { dragmode: dragmode() });
});
