// Draws each [data-plot] element from the JSON script inside it: {data, layout}, as Plotly takes them.
// A point whose customdata is a path opens that page.

const styles = getComputedStyle(document.body);
const token = (name) => styles.getPropertyValue(name).trim();

const plotly = new Promise((resolve, reject) => {
  const script = document.createElement("script");
  script.src = new URL("../plotly/plotly.min.js", import.meta.url);
  script.onload = () => resolve(window.Plotly);
  script.onerror = reject;
  document.head.append(script);
});

const axis = { gridcolor: "#edf1f3", zerolinecolor: token("--line"), linecolor: token("--line"), automargin: true };
const template = {
  layout: {
    font: { family: styles.fontFamily, size: 13, color: token("--ink") },
    colorway: ["--accent", "--warn", "--info", "--good", "--bad"].map(token),
    modebar: { orientation: "v" },
    margin: { l: 10, r: 30, t: 30, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    xaxis: axis,
    yaxis: axis,
  },
};
const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]] };

export async function draw(element, figure) {
  await (await plotly).react(element, figure.data, { template, ...figure.layout }, config);
  if (element.dataset.drawn) return;
  element.dataset.drawn = "true";
  element.on("plotly_click", ({ points }) => {
    const path = points[0].customdata;
    if (typeof path === "string" && /^\/[^/]/.test(path)) location.assign(path);
  });
}

for (const element of document.querySelectorAll("[data-plot]")) {
  const figure = element.querySelector("script");
  if (figure) draw(element, JSON.parse(figure.textContent));
}
