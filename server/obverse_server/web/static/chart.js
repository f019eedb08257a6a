// A card with a plotly chart, which keeps what the reader did to it across updates.

const TOUCH = matchMedia("(pointer: coarse)").matches; // There, a drag should scroll the page.
const PLOT_CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  typesetMath: false,
};

class Chart {
  // `figure(view, choices)` gives { traces, layout, note, controls }, or else { vacant: why }.
  // `page` hears of clicks and selections, and holds the `selection` that all charts show.
  constructor(id, figure, page, onPick = (trial) => page.open(trial)) {
    this.card = $(`#${id}`);
    this.plot = this.card.querySelector(".plot");
    this.figure = figure;
    this.page = page;
    this.onPick = onPick;
    this.choices = {}; // The values of the card's controls, by name.
    this.zoom = {}; // Axes as the reader left them, by name.
    this.brushes = new Map(); // The stretch of each parallel axis that the reader marked.
    const controls = this.card.querySelector(".controls");
    controls.addEventListener("change", ({ target }) => this.choose(target.name, target.value));
    controls.addEventListener("click", ({ target }) => target.name === "reset" && this.reset());
    this.plot.addEventListener("pointerdown", () => (this.held = true));
    for (const end of ["pointerup", "pointercancel"])
      addEventListener(end, () => (this.held = false));
    this.plot.addEventListener("mousedown", ({ detail }) => detail === 2 && this.reset(), true);
    new ResizeObserver(() => this.draw()).observe(this.card);
  }

  show(view) {
    this.view = view;
    if (!this.held) this.draw();
  }

  choose(name, value) {
    this.choices[name] = value;
    this.reset();
  }

  reset() {
    this.zoom = {};
    if (this.brushes.size) this.page.select(null);
    this.draw();
  }

  draw() {
    if (!this.view || !this.card.offsetWidth) return;
    const { vacant, traces, layout, note, controls, minWidth, height } = this.figure(
      this.view,
      this,
    );
    const changed = this.brushes.size || Object.keys(this.zoom).length;
    const reset = changed ? h("button", { name: "reset" }, "Show all") : null;
    this.card.classList.toggle("vacant", Boolean(vacant));
    fill(this.card.querySelector(".note"), vacant ?? note);
    fill(this.card.querySelector(".controls"), reset, controls);
    if (vacant || !window.Plotly) return;
    this.plot.style.minWidth = `${minWidth ?? 0}px`;
    if (height) this.plot.style.height = `${height}px`;
    const { selection } = this.page;
    for (const trace of traces.filter(({ customdata }) => customdata)) {
      const places = [...trace.customdata.keys()];
      trace.selectedpoints =
        selection && places.filter((at) => selection.has(trace.customdata[at]));
      trace.unselected = { marker: { opacity: 0.12 } };
    }
    const whole = withDefaults({
      selections: [],
      selectionrevision: this.page.selections,
      ...layout,
      width: this.plot.clientWidth,
      height: this.plot.clientHeight,
    });
    for (const [name, axis] of Object.entries(this.zoom)) whole[name] = { ...whole[name], ...axis };
    const drawn = JSON.stringify([traces, whole]);
    if (drawn === this.drawn) return;
    Plotly.react(this.plot, traces, structuredClone(whole), PLOT_CONFIG);
    if (!this.drawn) this.listen();
    this.drawn = drawn;
  }

  listen() {
    this.plot.on(
      "plotly_click",
      ({ points }) => points[0].customdata && this.onPick(points[0].customdata),
    );

    this.plot.on("plotly_selected", (box) => box?.range && setTimeout(() => this.select(box)));
    this.plot.on("plotly_relayout", (change) => {
      const moved = ["xaxis", "yaxis"].filter((name) =>
        Object.keys(change).some((key) => key.startsWith(name)),
      );
      for (const name of moved) {
        const { type, range } = this.plot.layout[name];
        this.zoom[name] = { type, range: [...range], autorange: false };
      }
      if (moved.length) setTimeout(() => this.draw());
    });
  }

  select({ range, points }) {
    this.drawn = "a selection";
    if (this.figure !== parallelFigure) {
      const ids = points.map(({ customdata }) => customdata).filter(Boolean);
      return this.page.select(ids.length ? new Set(ids) : null);
    }
    this.brushes.set(
      Math.round((range.x[0] + range.x[1]) / 2),
      range.y.toSorted((a, b) => a - b),
    );
    const { lines } = parallelLines(this.view, this.brushes);
    this.page.select(new Set(lines.map(({ id }) => id)), this);
  }
}

function withDefaults(layout) {
  return {
    // Room for the usual labels, since plotly draws everything again if it must make more.
    margin: { l: 66, r: 10, t: layout.showlegend ? 34 : 10, b: 48 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    legend: {
      orientation: "h",

      x: 0,
      y: 1,
      yanchor: "bottom",
      itemdoubleclick: false,
    },
    hoverlabel: {
      bgcolor: colour("card"),
      bordercolor: colour("faint"),
      font: { color: colour("ink") },
      align: "left",
    },
    hovermode: "closest",
    dragmode: TOUCH ? false : "zoom",
    uirevision: "kept",
    ...layout,
  };
}

function axis(title, more) {
  return {
    title: { text: title, standoff: 8, font: { size: 12 } },
    automargin: true,
    gridcolor: colour("grid"),
    zeroline: false,
    ticklabelstandoff: 3,
    exponentformat: "power",
    minexponent: 5,
    separatethousands: true,
    ...more,
  };
}

function picker(name, about, options, chosen) {
  const option = ([value, text]) =>
    h("option", value == chosen ? { value, selected: "" } : { value }, text);
  return h("select", { name, "aria-label": about, title: about }, options.map(option));
}

// Lets a drag select trials, in a chart where it zooms by default.
function dragPicker({ drag }) {
  const options = [
    ["zoom", "Drag to zoom"],
    ["select", "Drag to select"],
  ];
  return !TOUCH && picker("drag", "What a drag does", options, drag ?? "zoom");
}
