// The figures of convergence, the Pareto front and the opposites.

const objectiveTitle = (spec, { name, goal }) => `${label(withUnit(spec, name), 30)} (${goal}d)`;

function sampleNote(view, what = "points") {
  return (
    view.sample < view.trials &&
    `The ${what} are an even sample: ${whole(view.sample)} of ${count(view.trials, "trial")}.`
  );
}

function beyondNote(amount) {
  return (
    amount > 0 && `${count(amount, "point")} ${amount === 1 ? "lies" : "lie"} beyond the axes.`
  );
}

function hoverText(view, point) {
  const values = view.spec.objectives.map(
    ({ name }, j) => `${label(name)} = ${number(point.f[j])}`,
  );
  return joined(
    [
      `<b>Trial ${point.id}</b>, ${label(point.origin)}`,
      ...values,
      !point.feasible && "infeasible",
    ],
    "<br>",
  );
}

function markers(view, name, points, place, marker) {
  return {
    name,
    uid: name.replace(/\W/g, ""),
    mode: "markers",
    x: points.map((point) => place(point)[0]),
    y: points.map((point) => place(point)[1]),
    customdata: points.map((point) => point.id),
    text: points.map((point) => hoverText(view, point)),
    hoverinfo: "text",
    marker,
  };
}

// Results as dots and opposites as diamonds, hollow if they miss a constraint.
function cloud(view, points, place, [plainName, plainTint]) {
  const size = points.length > 400 ? 4.5 : 6;
  const kinds = [
    [2, "infeasible", false, false, "circle-open", "muted"],
    [3, "infeasible opposite", false, true, "diamond-open", "opposite"],
    [0, plainName, true, false, "circle", plainTint],
    [1, "opposite", true, true, "diamond", "opposite"],
  ];
  return kinds.flatMap(([rank, name, feasible, opposite, symbol, tint]) => {
    const own = points.filter(
      (p) => p.feasible === feasible && (p.origin === "opposite") === opposite,
    );
    const marker = { symbol, size, color: colour(tint), opacity: feasible ? 0.85 : 0.5 };
    return own.length
      ? {
          ...markers(view, name, own, place, marker),
          legendrank: 1001 + rank,
          showlegend: rank < 3 || !points.some((p) => p.feasible && p.origin === "opposite"),
        }
      : [];
  });
}

function staircase(name, points, end, line) {
  const corners = [...points, { ...points.at(-1), id: Math.max(end, points.at(-1).id) }];
  return {
    name,
    uid: name.replace(/\W/g, ""),
    mode: "lines",
    x: corners.map((point) => point.id),
    y: corners.map((point) => point.f[0]),
    line: { shape: "hv", width: 2.5, color: colour("accent"), ...line },
    hoverinfo: "skip",
  };
}

function trialAxis(view) {
  const last = Math.max(view.trials, 5);
  return axis("trial", {
    range: [-0.01 * last, 1.02 * last],
    showgrid: false,
    linecolor: colour("rule"),
  });
}

// Infeasible results and the target may stretch the axis a little, and no more.
function convergenceScale({ points, convergence: { steps }, spec: { target } }, log) {
  const values = (some) => some.map((point) => point.f[0]);
  const [feasible, met] = [points, steps].map((some) => some.filter((point) => point.feasible));
  const groups = [feasible.length >= 8 ? feasible : points, met].map(values);
  const best = values(steps).at(-1);
  const { fraction } = scaleFor(groups, [best], log);
  const within = (reach) => (value) =>
    value !== null && Math.abs(fraction(value) - 0.5) < 0.5 + reach;
  return scaleFor(
    groups,
    [best, ...values(points).filter(within(0.15)), ...[target].filter(within(0.5))],
    log,
  );
}

function convergenceFigure(view, { choices }) {
  const { steps, sampled } = view.convergence;

  const { target, objectives } = view.spec;
  const value = (point) => point.f[0];
  const [met, missed] = [true, false].map((feasible) =>
    steps.filter((step) => step.feasible === feasible),
  );
  const points = [
    ...new Map([...view.points, ...steps].map((point) => [point.id, point])).values(),
  ];
  const scale = convergenceScale(view, choices.scale && choices.scale === "log");
  const traces = cloud(view, points, (point) => [point.id, value(point)], [
    view.spec.constraints.length ? "feasible" : "result",
    "result",
  ]);
  if (!met.length)
    traces.push(staircase("least infeasible", missed, view.trials, { dash: "dot", width: 1.5 }));
  else if (view.front[0].estimate.length)
    traces.push(staircase("luckiest so far", met, view.trials, { dash: "dot", width: 1.5 }));
  else traces.push(staircase("best so far", met, view.trials));
  traces.push(...[estimateTrace(view.front[0], objectives[0].name)].flat());
  const aim = target !== null && scale.holds(target) ? [level(target, "target")] : [];
  return {
    traces,
    layout: {
      showlegend: true,
      xaxis: trialAxis(view),
      yaxis: axis(objectiveTitle(view.spec, objectives[0]), scale.axis),
      shapes: aim,
      dragmode: !TOUCH && (choices.drag ?? "zoom"),
    },
    controls: [
      dragPicker(choices),
      scale.positive &&
        picker(
          "scale",
          "Scale",
          [
            ["linear", "Linear"],
            ["log", "Log"],
          ],
          scale.axis.type,
        ),
    ],
    note: joined(
      [
        sampleNote(view),
        sampled && "The line runs through a sample of the improvements.",
        beyondNote(points.filter((point) => !scale.holds(value(point))).length),
      ],
      " ",
    ),
  };
}

function level(y, text) {
  const line = { color: colour("good"), width: 1, dash: "dash" };
  return {
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: y,
    y1: y,
    line,
    label: { text, textposition: "end", yanchor: "bottom" },
  };
}

function hypervolumeFigure(view) {
  const { steps, sampled } = view.convergence;
  if (!steps.length) return { vacant: "There is no hypervolume to show." };
  const trace = {
    ...staircase("hypervolume", steps, view.trials, { shape: "linear" }),
    hoverinfo: "x+y",
  };
  return {
    traces: [trace],
    layout: { xaxis: trialAxis(view), yaxis: axis("hypervolume") },
    note: `The volume that the front dominates${sampled ? ", from a sample of the trials that have been on it" : ""}.`,
  };
}

function frontPoint(view, trial) {
  const outputs = new Map(trial.outputs);
  return { ...trial, f: view.spec.objectives.map(({ name }) => outputs.get(name)) };
}

// Two objectives across and up, and any third as a colour.
function frontFigure(view, { choices }, chosen) {
  const { objectives } = view.spec;
  const x = Number(choices.x ?? 0);
  const [y, tint] = [...new Set([Number(choices.y ?? 1), ...objectives.keys()])].filter(
    (j) => j !== x,
  );
  const front = view.front.map((trial) => frontPoint(view, trial));
  front.sort((a, b) => (a.origin === "opposite") - (b.origin === "opposite")); // The legend shows the first.
  const rest = view.points;
  const scaleOf = (j) =>
    frontScale(...[front, rest].map((points) => points.map((point) => point.f[j])));
  const [across, up] = [x, y].map(scaleOf);
  const place = (point) => [point.f[x], point.f[y]];
  const marker = {
    size: front.length > 150 ? 6 : 8,
    symbol: front.map((point) => (point.origin === "opposite" ? "diamond" : "circle")),
    line: { width: front.length > 150 ? 0 : 0.5, color: colour("card") },
    ...(tint === undefined
      ? { color: colour("accent") }
      : colouring(
          front.map((point) => point.f[tint]),
          view.spec,
          objectives[tint],
        )),
  };
  const ring = { size: 16, symbol: "circle-open", color: colour("ink"), line: { width: 1.5 } };
  const options = objectives.map(({ name }, j) => [j, name]);
  return {
    traces: [
      ...cloud(view, rest, place, ["beaten", "faint"]).map((trace) => ({ ...trace, opacity: 0.7 })),
      {
        ...markers(view, front[0].feasible ? "front" : "least infeasible", front, place, marker),
        showlegend: tint === undefined,
      },
      { ...markers(view, "shown", [frontPoint(view, chosen)], place, ring), showlegend: false },
    ],
    layout: {
      showlegend: true,
      xaxis: axis(objectiveTitle(view.spec, objectives[x]), across.axis),
      yaxis: axis(objectiveTitle(view.spec, objectives[y]), up.axis),
      dragmode: !TOUCH && (choices.drag ?? "zoom"),
    },
    controls: [
      dragPicker(choices),
      objectives.length > 2 && [
        picker("y", "Up", options, y),
        "against",
        picker("x", "Across", options, x),
      ],
    ],
    note: joined(
      [
        "Click a design on the front to see it.",
        front.length < view.frontSize &&
          `A sample of it is shown: ${whole(front.length)} of ${whole(view.frontSize)}.`,
        sampleNote(view, "other points"),
        beyondNote(
          rest.filter((point) => !across.holds(point.f[x]) || !up.holds(point.f[y])).length,
        ),
      ],
      " ",
    ),
  };
}

function colourBar(text) {
  const title = { text, side: "right", font: { size: 12 } };
  return { title, thickness: 10, outlinewidth: 0, exponentformat: "power", xpad: 6 };
}

function colouring(values, spec, objective) {
  return {
    color: values,
    colorscale: SHADES_OF_A_MAP,
    reversescale: objective.goal === "maximize",
    colorbar: colourBar(objectiveTitle(spec, objective)),
  };
}

// A noisy study's best design, at its estimated mean and with its standard error.
function estimateTrace(best, name) {
  const estimate = new Map(best.estimate).get(name);
  if (!estimate) return [];
  const color = colour("ink");
  return {
    name: "best, estimated",
    mode: "markers",
    x: [best.id],
    y: [estimate.mean],
    error_y: { array: [estimate.standard_error ?? 0], color, thickness: 1.5 },
    marker: { size: 8, color },
  };
}

function oppositesFigure(view) {
  const { pools, sampled, jumps, evaluated, survived } = view.opposites;
  const told = (pool) =>
    `${whole(pool.survived)} of ${whole(pool.evaluated)} survived<br>in ${count(pool.jumps, "jump")}`;
  const shares = pools.map((pool) => pool.survived / pool.evaluated);
  const trace = {
    mode: "lines+markers",
    x: pools.map((pool) => pool.evaluations),
    y: shares,
    text: pools.map(told),
    hoverinfo: "text",
    line: { color: colour("opposite"), width: 1.5 },
    marker: { symbol: "diamond", size: 6 },
  };
  const top = Math.max(0.1, ...shares);
  return {
    traces: [trace],
    layout: {
      xaxis: { ...trialAxis(view), title: axis("evaluations").title },
      yaxis: axis("survived", { tickformat: ".0%", range: [-0.06 * top, 1.1 * top] }),
    },
    note: joined(
      [
        `${whole(survived)} of ${whole(evaluated)} (${percent(survived, evaluated)}) won a place, in ${count(jumps, "jump")}.`,
        sampled && "The chart shows a sample of the jumps.",
      ],
      " ",
    ),
  };
}
