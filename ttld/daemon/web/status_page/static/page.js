// Draws the view that the daemon sends. Text only ever enters the page as text nodes.

const REFRESH_MS = 2000;
const TIMEOUT_MS = 5000;
const PLOT_WIDTH = 300;
const PLOT_HEIGHT = 100;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A missing value breaks the line. "h0" leaves a dot where a value stands alone.
function outline(values, top, ages) {
  const span = ages[0] || 1;
  const steps = values.map((value, index) => {
    if (value === null) return "";
    const x = (PLOT_WIDTH * (1 - ages[index] / span)).toFixed(1);
    const y = (PLOT_HEIGHT * (1 - value / top)).toFixed(1);
    return index > 0 && values[index - 1] !== null ? `L${x} ${y}` : `M${x} ${y}h0`;
  });
  return steps.join("");
}

function drawChart(chart, view) {
  const readings = chart.lines.map((line) =>
    element("div", `reading ${line.role}`, element("b", "", line.now), element("span", "", line.label)),
  );
  const paths = chart.lines.map((line) =>
    shape("path", { class: line.role, d: outline(line.values, chart.top, view.ages_seconds) }),
  );
  const plot = shape(
    "svg",
    {
      viewBox: `0 0 ${PLOT_WIDTH} ${PLOT_HEIGHT}`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `${chart.title} over the last ${view.span}`,
    },
    ...paths.reverse(),
  );
  const scale = (className, ...labels) =>
    element("div", className, ...labels.map((label) => element("span", "", label)));
  return element(
    "figure",
    "",
    element("figcaption", "", chart.title),
    element("div", "readings", ...readings),
    element("div", "plot", scale("y", chart.top_label, "0"), plot, scale("x", `${view.span} ago`, "now")),
  );
}

function drawCard(card, view) {
  const { level, label, detail } = card.assessment;
  const facts = card.facts.map(([name, value]) =>
    element("div", "", element("dt", "", name), element("dd", "", value)),
  );
  return element(
    "article",
    level,
    element(
      "div",
      "heading",
      element("h2", "", card.name),
      element("span", "badge", label),
      element("span", "subtitle", card.subtitle),
    ),
    element("p", "detail", detail),
    element("div", "charts", ...card.charts.map((chart) => drawChart(chart, view))),
    element("dl", "", ...facts),
  );
}

// Unchanged text is left alone, or screen readers would announce it at every refresh.
function showHeadline({ level, label, detail }) {
  const headline = document.getElementById("headline");
  headline.className = level;
  [label, detail].forEach((text, index) => {
    const part = headline.children[index];
    if (part.textContent !== text) part.textContent = text;
  });
  document.title = `${label} · ttld`;
}

function show(view) {
  showHeadline(view.assessment);
  // Redrawing would take away text that someone is about to copy.
  if (!getSelection().isCollapsed) return;
  const sections = { spaces: view.spaces, "content-types": view.content_types, health: view.health };
  for (const [id, cards] of Object.entries(sections)) {
    document.getElementById(id).replaceChildren(...cards.map((card) => drawCard(card, view)));
  }
  document.getElementById("note").textContent =
    `Charted rates cover the requests that succeeded in the last ${view.rate_window}. ` +
    "Only the lines named “proxy” are real: they come from the cache status in the proxy's log.";
}

let lastAnswer = null;

async function fetchView() {
  try {
    const response = await fetch("status.json", { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function refresh() {
  const view = await fetchView();
  setTimeout(refresh, REFRESH_MS);
  document.body.classList.toggle("stale", !view);
  if (view) {
    lastAnswer = new Date();
    show(view);
  } else {
    const age = lastAnswer ? `The figures below are from ${lastAnswer.toLocaleString()}. ` : "";
    showHeadline({ level: "bad", label: "ttld is unreachable", detail: `${age}Still trying.` });
  }
}

document.getElementById("host").textContent = location.host;
refresh();
