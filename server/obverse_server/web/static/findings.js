// What the results say: importance, each output against the variables, a sweep, and a fit.

const PANEL_PIXELS = { wide: 150, high: 150 };
const SHADES_OF_A_MAP = [
  [0, "#4653d6"],
  [0.5, "#1fa596"],
  [1, "#c2cf38"],
];

function importanceCard({ importance: { variables, outputs, unknown } }) {
  const cell = (share) =>
    h(
      "td.share",
      share !== null && [
        h("i", { style: `width: ${100 * Math.min(share, 1)}%` }),
        h("span", share.toFixed(2)),
      ],
    );
  const row = (name, j) =>
    h(
      "tr",
      clipped("td", name),
      outputs.map(({ shares }) => cell(shares[j])),
    );
  const quality = ({ quality, local }) =>
    h(
      "td.muted",
      `R² ${(Math.floor(100 * quality) / 100).toFixed(2)}${local ? ", near the best" : ""}`,
    );
  const headings = [h("th", "Variable"), outputs.map(({ name }) => clipped("th", name))];
  const rows = [...variables.map(row), h("tr", h("td.muted", "Model"), outputs.map(quality))];
  const others = unknown.length > 4 ? [...unknown.slice(0, 4), "others"] : unknown;
  return [
    h("header", h("h2", "What matters")),
    outputs.length > 0 && h("div.scrolls", table(headings, rows)),
    h(
      outputs.length ? "p.note" : "p.empty",
      outputs.length > 0 &&
        "Each bar is the share of the output's variance in which the variable takes part. ",
      unknown.length > 0 && [
        `The trials cannot tell it for ${others.join(", ")}; `,
        h("code", "obverse explain"),
        " says why.",
      ],
    ),
  ];
}

function remarksCard({ remarks, advice }, pareto) {
  const item = (text) =>
    h(
      "li",
      text.split("`").map((part, at) => (at % 2 ? h("code", part) : part)),
    );
  const list = (title, lines) =>
    lines.length > 0 && [h("header", h("h2", title)), h("ul", lines.map(item))];
  return h(
    "div.scrolls",
    list(`What holds ${pareto ? "the front" : "it"} back`, remarks),
    list("What to try", advice),
  );
}

function variableAxis(spec, variable, more) {
  const ticks = variable.choices?.length <= NAMED_CHOICES && {
    tickvals: [...variable.choices.keys()],
    ticktext: variable.choices.map((choice) => label(choice, 10)),
    range: [-0.5, variable.choices.length - 0.5],
  };
  const title = label(withUnit(spec, variable.name), 24);
  return axis(title, { ...variableScale(variable).axis, nticks: 5, ...ticks, ...more });
}

function dots(rows, x, y, more) {
  return {
    mode: "markers",
    x: rows.map(x),
    y: rows.map(y),
    customdata: rows.map(({ id }) => id),
    hovertemplate: "<b>Trial %{customdata}</b><br>%{x}, %{y}<extra></extra>",
    ...more,
  };
}

// The stretch of the plot that panel `at` of `all` takes.
const domain = (at, all, gap) =>
  [at / all, (at + 1) / all - gap / all].map((end) => end / (1 - gap / all));

function effectsFigure({ spec, front, findings }) {
  const { variables, important, outputs, rows } = findings.results;
  const best = spec.objectives.length === 1 ? rows.filter(({ id }) => id === front[0]?.id) : [];
  const layout = { dragmode: TOUCH ? false : "select", showlegend: true };
  const suffix = (at) => (at ? at + 1 : "");
  const size = rows.length > 400 ? 3.5 : 5;
  const kinds = [
    [
      "infeasible",
      rows.filter((row) => !row.feasible),
      { size, symbol: "circle-open", color: colour("faint") },
    ],
    [
      spec.constraints.length ? "feasible" : "result",
      rows.filter((row) => row.feasible),
      { size, color: colour("result") },
    ],
    [
      "best",
      best,
      { size: 10, color: colour("accent"), line: { width: 1.5, color: colour("card") } },
    ],
  ];
  const columns = variables.slice(0, important);
  columns.forEach((j, at) => {
    const place = {
      domain: domain(at, columns.length, 0.12),
      anchor: `y${suffix(outputs.length - 1)}`,
    };
    layout[`xaxis${suffix(at)}`] = variableAxis(spec, spec.variables[j], place);
  });
  const traces = outputs.flatMap((name, down) => {
    const values = (some) => some.map(({ y }) => y[down]).filter((value) => value !== null);
    const place = { domain: domain(outputs.length - 1 - down, outputs.length, 0.12), nticks: 4 };
    const scale = values(rows).length ? scaleFor([values(rows)], values(best)).axis : {};
    layout[`yaxis${suffix(down)}`] = axis(label(withUnit(spec, name), 20), { ...scale, ...place });
    return columns.flatMap((_, at) =>
      kinds.map(([name, some, marker]) =>
        dots(
          some,
          ({ x }) => x[at],
          ({ y }) => y[down],
          {
            ...{ name, marker, legendgroup: name, showlegend: !at && !down && some.length > 0 },
            ...{ xaxis: `x${suffix(at)}`, yaxis: `y${suffix(down)}` },
          },
        ),
      ),
    );
  });
  return {
    traces,
    layout,
    minWidth: 66 + PANEL_PIXELS.wide * columns.length,
    height: 90 + Math.max(180, PANEL_PIXELS.high * outputs.length),
    note: joined(
      [
        !TOUCH && "Drag a box to see those trials in every chart.",
        columns.length < spec.variables.length &&
          `It shows ${columns.length} of the ${spec.variables.length} variables.`,
      ],
      " ",
    ),
  };
}

// A curve for one variable, and a map for more.
function sweepFigure({ spec, findings }, { choices }) {
  const { variables, outputs, rows } = findings.results;
  const shown = Number(choices.output ?? 0);
  const x = Number(choices.x ?? 0);
  const [y] = [...new Set([Number(choices.y ?? 1), 0, 1])].filter((at) => at !== x);
  const value = (row) => row.y[shown];
  const title = label(withUnit(spec, outputs[shown]), 30);
  const along = (at) => variableAxis(spec, spec.variables[variables[at]], { nticks: 0 });
  const options = variables.map((j, at) => [at, spec.variables[j].name]);
  const controls = [
    outputs.length > 1 && picker("output", "Output", [...outputs.entries()], shown),
    variables.length > 2 && [
      picker("y", "Up", options, y),
      "against",
      picker("x", "Across", options, x),
    ],
  ];
  const dragmode = TOUCH ? false : "select";
  if (variables.length === 1) {
    const ordered = rows.toSorted((a, b) => a.x[0] - b.x[0]);
    const mode = spec.variables[0].choices ? "markers" : "lines+markers";
    const trace = dots(ordered, (row) => row.x[0], value, {
      mode,
      marker: { color: colour("accent") },
    });
    return { traces: [trace], layout: { xaxis: along(0), yaxis: axis(title), dragmode }, controls };
  }
  const told = rows.filter((row) => value(row) !== null);
  const [cmin, cmax] = scaleFor([told.map(value)], [], false).ends;
  const colours = { colorscale: SHADES_OF_A_MAP, colorbar: colourBar(title) };
  const gridded = variables.length === 2 && findings.grid && told.length > 3;
  const marker = gridded
    ? { size: 4, color: colour("card") }
    : { size: 11, color: told.map(value), cmin, cmax, ...colours };
  const points = dots(
    told,
    (row) => row.x[x],
    (row) => row.x[y],
    {
      marker,
      text: told.map((row) => `${title} = ${number(value(row))}`),
      hovertemplate: "<b>Trial %{customdata}</b><br>%{x}, %{y}<br>%{text}<extra></extra>",
    },
  );
  const cells = {
    type: "heatmap",
    x: points.x,
    y: points.y,
    z: told.map(value),
    zmin: cmin,
    zmax: cmax,
    hoverinfo: "skip",
    ...colours,
  };
  return {
    traces: gridded ? [cells, points] : [points],
    layout: { xaxis: along(x), yaxis: along(y), dragmode },
    controls,
    note: variables.length > 2 && "The other variables differ from point to point.",
  };
}

function fitFigure({ spec, findings: { fit } }, { choices }) {
  const at = Math.min(Number(choices.curve ?? 0), fit.curves.length - 1);
  const { name, against, x, measured, simulated, sigma, residuals } = fit.curves[at];
  const size = x.length > 200 ? 3 : 5;
  const errors = sigma && { array: sigma, thickness: 1, width: 0, color: colour("faint") };
  const over = [
    {
      name: "measured",
      mode: "markers",
      x,
      y: measured,
      error_y: errors ?? {},
      marker: { size, color: colour("muted") },
    },
    {
      name: `fitted (trial ${fit.trial})`,
      mode: "lines",
      x,
      y: simulated,
      line: { width: 2, color: colour("accent") },
    },
  ];
  const misses = {
    mode: "markers",
    x,
    y: residuals,
    yaxis: "y2",
    name: "residual",
    showlegend: false,
    marker: { size, color: colour("result") },
  };
  const zero = { zeroline: true, zerolinecolor: colour("faint"), nticks: 5 };
  const error = ([name, size]) =>
    `${name} ${size === null ? "is not determined" : `± ${number(size, 2)}`}`;
  return {
    traces: measured ? [...over, misses] : [misses],
    layout: {
      showlegend: Boolean(measured),
      xaxis: axis(label(against), { anchor: "y2" }),
      yaxis: axis(label(withUnit(spec, name)), { domain: [0.36, 1], visible: Boolean(measured) }),
      yaxis2: axis(sigma ? "residual / σ" : "residual", {
        domain: [0, measured ? 0.28 : 1],
        ...zero,
      }),
    },
    controls:
      fit.curves.length > 1 &&
      picker(
        "curve",
        "Curve",
        fit.curves.map((curve, j) => [j, curve.name]),
        at,
      ),
    note: `The rms of ${count(fit.points, "residual")} is ${number(fit.rms, 3)}. Standard errors: ${fit.errors.slice(0, 12).map(error).join(", ")}.`,
  };
}

function changesCard({ changes }) {
  const when = (time) =>
    new Date(1000 * time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  const row = ({ time, summary, author }) =>
    h("tr", h("td.muted.wraps", when(time)), h("td.wraps", summary), clipped("td.muted", author));
  const headings = ["When", "What", "By"].map((text) => h("th", text));
  return [
    h("header", h("h2", "Changes")),
    h("div.scrolls", table(headings, changes.toReversed().map(row))),
  ];
}

function modelsCard({ models }) {
  const row = ({ id, trials, discarded, current }) =>
    h(
      "tr",
      clipped("td", id || "not recorded"),
      h("td.number", whole(trials)),
      h("td.number", whole(discarded)),
      h("td.muted", !current && "left behind"),
    );
  const headings = [
    h("th", "Model"),
    h("th.number", "Trials"),
    h("th.number", "Discarded"),
    h("th"),
  ];
  return [h("header", h("h2", "Models")), h("div.scrolls", table(headings, models.map(row)))];
}
