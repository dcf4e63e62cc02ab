// A grid of plots. `feed` and `Dots` are put in front of this file by scripted.py.

const SVG = "http://www.w3.org/2000/svg";
// Path, whether it is filled, and its dashes, for each symbol of a legend.
const DISC = "M3.5 7a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0";
const SWATCHES = {
  cloud: ["M4.5 7a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0", true],
  circle: [DISC, true],
  ring: [DISC, false],
  plus: ["M2 7h10M7 2v10", false],
  cross: ["M3 3l8 8M11 3l-8 8", false],
  diamond: ["M7 2.5L11.5 7L7 11.5L2.5 7Z", true],
  square: ["M4 4h6v6h-6Z", true],
  triangle: ["M7 3l4.5 8h-9Z", true],
  halo: ["M1 7a6 6 0 1 0 12 0a6 6 0 1 0-12 0", false],
  arrows: ["M1 7h11M8.5 4l3.5 3l-3.5 3", false],
  solid: ["M0 7h14", false],
  dash: ["M0 7h14", false, "5 3"],
  dot: ["M0 7h14", false, "1.5 2.5"],
};

function config(Plotly, reset) {
  const home = { name: "reset", title: "Reset axes", icon: Plotly.Icons.home, click: reset };
  return {
    displaylogo: false,
    // Named one by one, so that no version of plotly adds a button that uploads the data.
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", home]],
    doubleClick: false,
    showTips: false,
    typesetMath: false,
  };
}

function element(tag, className, parent) {
  const node = document.createElement(tag);
  node.className = className;
  parent?.append(node);
  return node;
}

function ranges([x, y]) {
  return { "xaxis.range": [...x], "yaxis.range": [...y] };
}

function legendEntry({ label, color, symbol }) {
  const [outline, filled, dashes] = SWATCHES[symbol];
  const icon = document.createElementNS(SVG, "svg");
  const path = document.createElementNS(SVG, "path");
  icon.setAttribute("viewBox", "0 0 14 14");
  path.setAttribute("d", outline);
  path.setAttribute("stroke", color);
  path.setAttribute("stroke-width", "1.6");
  path.setAttribute("stroke-dasharray", dashes ?? "none");
  path.setAttribute("fill", filled ? color : "none");
  icon.append(path);
  const entry = element("span", "");
  entry.append(icon, label);
  return entry;
}

async function loadPlotly(model) {
  const source = (await feed(model, "library")).get("value");
  const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  return (await import(url)).default;
}

async function render({ model, el }) {
  el.textContent = "Loading the figures…";
  const Plotly = await (globalThis.brilPlotly ??= loadPlotly(model));
  const source = await feed(model, "panels");
  el.textContent = "";
  // Plots that leave the board are kept, so going back to a view redraws nothing.
  const cards = new Map();
  el.classList.add("bril-board");

  function fit(card) {
    const { clientWidth: width, clientHeight: height } = card.plot;
    const layout = card.plot.layout;
    if (width && layout && Math.abs(width - layout.width) + Math.abs(height - layout.height) > 1) {
      Plotly.relayout(card.plot, { width, height });
    }
  }
  const resized = new ResizeObserver(() => requestAnimationFrame(() => cards.forEach(fit)));
  resized.observe(el);

  function create(id) {
    const box = element("figure", "bril-card");
    const parts = ["title", "stage", "legend", "caption"].map((p) => [p, element("div", `bril-${p}`, box)]);
    box.dataset.panel = id;
    const card = { id, box, revision: 0, ...Object.fromEntries(parts) };
    card.plot = element("div", "bril-plot", card.stage);
    card.dots = new Dots(card.stage, card.plot);
    // Plotly's own reset goes back to the first figure that the card ever held.
    card.reset = () => Plotly.relayout(card.plot, ranges(card.home));
    card.config = config(Plotly, card.reset);
    card.plot.setAttribute("role", "img");
    cards.set(id, card);
    return card;
  }

  function listen(card) {
    const { plot } = card;
    plot.on("plotly_afterplot", () => card.dots.paint());
    plot.on("plotly_relayouting", () => card.dots.paint());
    plot.on("plotly_click", ({ points }) => {
      const key = points[0]?.customdata;
      if (key !== undefined) model.send({ event: "click", key });
    });
    plot.on("plotly_hover", ({ points }) => {
      card.dots.tip.hidden = true;
      plot.classList.toggle("bril-clickable", points[0]?.customdata !== undefined);
    });
    plot.on("plotly_unhover", () => plot.classList.remove("bril-clickable"));
    plot.on("plotly_doubleclick", card.reset);
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((name) => name.includes("axis"))) return;
      const zoom = [[...plot.layout.xaxis.range], [...plot.layout.yaxis.range]];
      card.zoom = zoom;
      if (!card.following) {
        for (const other of cards.values()) {
          if (other === card || !card.link || other.link !== card.link || !other.box.isConnected) continue;
          other.following = true;
          const y = card.wide ? other.plot.layout.yaxis.range : zoom[1];
          Plotly.relayout(other.plot, ranges([zoom[0], y])).finally(() => (other.following = false));
        }
      }
      // The kernel answers with the samples inside the window, of which more now fit.
      clearTimeout(card.timer);
      card.timer = setTimeout(() => model.send({ event: "zoom", id: card.id, window: zoom }), 120);
    });
  }

  function draw(card, panel, size) {
    const version = JSON.stringify(panel);
    if (card.version === version) return fit(card);
    const fresh = card.version === undefined;
    const { data, layout, link, wide } = panel;
    const home = [[...layout.xaxis.range], [...layout.yaxis.range]];
    if (String(home) !== String(card.home)) card.zoom = null;
    Object.assign(card, { version, link, wide, home });
    card.title.textContent = panel.title;
    card.caption.textContent = panel.caption;
    card.plot.setAttribute("aria-label", `${panel.title}. ${panel.caption}`);
    card.legend.replaceChildren(...panel.legend.map(legendEntry));
    card.dots.set(panel.clouds, data.some((trace) => trace.type === "contour"));
    if (card.zoom) [layout.xaxis.range, layout.yaxis.range] = structuredClone(card.zoom);
    // Only a change that plotly notices ends in `plotly_afterplot`, and the samples are not its own.
    Object.assign(layout, size, { datarevision: ++card.revision, dragmode: card.plot.layout?.dragmode });
    Plotly.react(card.plot, data, layout, card.config);
    if (fresh) listen(card);
  }

  function update() {
    const panels = JSON.parse(source.get("value"));
    const shown = panels.map((panel) => cards.get(panel.id) ?? create(panel.id));
    shown.forEach((card, i) => card.box.classList.toggle("bril-wide", panels[i].wide));
    if (shown.length !== el.children.length || shown.some((card, i) => card.box !== el.children[i])) {
      el.replaceChildren(...shown.map((card) => card.box));
    }
    el.dataset.columns = panels.filter((panel) => !panel.wide).length;
    // Measured together: measuring between drawings has the browser lay the page out each time.
    const sizes = shown.map(({ plot }) => ({ width: plot.clientWidth || 420, height: plot.clientHeight || 320 }));
    shown.forEach((card, i) => draw(card, panels[i], sizes[i]));
    el.dataset.drawn = Number(el.dataset.drawn ?? 0) + 1;
  }

  source.on("change:value", update);
  // The view is not on the page yet, so it has no width to draw to.
  const first = requestAnimationFrame(update);
  return () => {
    cancelAnimationFrame(first);
    source.off("change:value", update);
    resized.disconnect();
    cards.forEach((card) => Plotly.purge(card.plot));
  };
}

export default { render };
