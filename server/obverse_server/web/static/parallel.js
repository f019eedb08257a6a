// Parallel coordinates, drawn as plain lines. Plotly's own need WebGL, which a remote desktop often
// lacks, and eval, which the page's policy forbids.

const SHADES = 4;
const AXIS_PIXELS = 64;
const NAMED_CHOICES = 10;

function parallelAxes({ spec, parallel }) {
  const best = parallel.lines.filter((line) => line.best);
  const variables = spec.variables
    .slice(0, parallel.variables)
    .map((variable) => ({ ...variable, scale: variableScale(variable) }));
  const outputs = spec.outputs.slice(0, parallel.outputs).map((name, j) => {
    const values = (lines) => lines.map((line) => line.codes[variables.length + j]);
    return { name, output: true, scale: scaleFor([values(parallel.lines)], values(best)) };
  });
  return [...variables, ...outputs];
}

// The marks along an axis, each as its height, its text and its side.
function axisMarks({ choices, scale }) {
  if (choices?.length <= NAMED_CHOICES)
    return choices.map((choice, code) => [scale.fraction(code), choice]);
  const [low, high] = scale.ends.map((end) => (choices ? choices[end] : number(end, 4)));
  return low === high
    ? [[0.5, low]]
    : [
        [0, low],
        [1, high],
      ];
}

// One trace for many lines, since plotly slows with each trace.
function bundle(name, lines, line, more) {
  return {
    name,
    mode: "lines",
    x: lines.flatMap(({ heights }) => [...heights.keys(), null]),
    y: lines.flatMap(({ heights }) => [...heights, null]),
    line: { width: 1, simplify: false, ...line },
    hoverinfo: "skip",
    showlegend: lines.length > 0,
    ...more,
  };
}

function lineBundles(view, lines) {
  const others = lines.filter((line) => !line.best);
  const feasible = others.filter((line) => line.feasible);
  const pareto = view.spec.objectives.length > 1;
  const graded = (shade) => {
    const own = feasible.filter(
      (_, place) => Math.floor((SHADES * place) / feasible.length) === shade,
    );
    const name = { 0: "worse", [SHADES - 1]: "better" }[shade];
    const more = { opacity: 0.25 + 0.22 * shade, showlegend: Boolean(name) && own.length > 0 };
    return bundle(name, own, { color: colour("result") }, more);
  };
  const best = lines.filter((line) => line.best);
  return [
    bundle(
      "infeasible",
      others.filter((line) => !line.feasible),
      { color: colour("faint"), dash: pareto ? "dot" : "solid" },
      { opacity: 0.35 },
    ),
    ...(pareto
      ? [bundle("beaten", feasible, { color: colour("faint") }, { opacity: 0.5 })]
      : [...Array(SHADES).keys()].map(graded)),
    bundle(
      pareto ? "front" : "best",
      best,
      { color: colour("accent"), width: pareto ? 1 : 2.5 },
      { opacity: pareto ? 0.6 : 1 },
    ),
  ];
}

function axisTraces(axes, brushes) {
  const upright = (ranges, line) => ({
    mode: "lines",
    x: ranges.flatMap(([at]) => [at, at, null]),
    y: ranges.flatMap(([, range]) => [...range, null]),
    line,
  });
  const marks = axes.flatMap((each, at) =>
    axisMarks(each).map(([height, text]) => ({ at, height, text })),
  );
  const texts = {
    mode: "text",
    x: marks.map((mark) => mark.at),
    y: marks.map((mark) => mark.height + (mark.height === 0 ? -0.02 : 0.015)),
    text: marks.map((mark) => label(mark.text, 11)),
    textposition: marks.map((mark) => (mark.height === 0 ? "bottom center" : "top center")),
    textfont: {
      size: 11,
      shadow: Array(4)
        .fill(`0 0 2px ${colour("card")}`)
        .join(),
    },
    cliponaxis: false,
  };
  return [
    upright(
      axes.map((_, at) => [at, [0, 1]]),
      { width: 1, color: colour("faint") },
    ),
    upright([...brushes], { width: 5, color: colour("ink") }),
    texts,
  ].map((trace) => ({ ...trace, hoverinfo: "skip", showlegend: false }));
}

function parallelLines(view, brushes) {
  const axes = parallelAxes(view);
  const height = (code, at) => Math.min(1, Math.max(0, axes[at].scale.fraction(code)));
  const all = view.parallel.lines.map((line) => ({ ...line, heights: line.codes.map(height) }));
  const lines = all.filter(({ heights }) =>
    [...brushes].every(([at, [low, high]]) => heights[at] >= low && heights[at] <= high),
  );
  return { axes, all, lines };
}

function parallelFigure(view, { brushes, card, page: { selection } }) {
  const { axes, all, lines: brushed } = parallelLines(view, brushes);
  const lines = brushes.size || !selection ? brushed : all.filter(({ id }) => selection.has(id));
  const room = Math.floor(Math.max(AXIS_PIXELS, card.clientWidth / axes.length) / 7.5);
  const title = ({ name, output, scale }) =>
    `${output ? "<b>" : ""}${label(withUnit(view.spec, name), room)}${output ? "</b>" : ""}${scale.log ? "<br>(log)" : ""}`;
  const bare = { showgrid: false, zeroline: false, fixedrange: true };
  const hidden = view.spec.variables.length + view.spec.outputs.length - axes.length;
  const results = view.completed + view.imported;
  return {
    traces: [...lineBundles(view, lines), ...axisTraces(axes, brushes)],
    minWidth: AXIS_PIXELS * axes.length,
    layout: {
      margin: { l: 0, r: 0, t: 34, b: 44 },
      xaxis: {
        ...bare,
        range: [-0.5, axes.length - 0.5],
        tickvals: [...axes.keys()],
        ticktext: axes.map(title),
        tickangle: 0,
        tickfont: { color: colour("ink") },
      },
      yaxis: { ...bare, range: [-0.1, 1.1], showticklabels: false },
      showlegend: true,
      dragmode: TOUCH ? false : "select",
      selectdirection: "d", // Or an upright drag would span every axis.
    },
    note: joined(
      [
        brushes.size || selection
          ? `${whole(lines.length)} of the ${count(all.length, "line")} match.`
          : !TOUCH && "Drag along an axis to filter.",
        all.length < results &&
          `The lines are the best and an even sample: ${whole(all.length)} of ${count(results, "result")}.`,
        all.some(({ codes }) => codes.some((code, at) => !axes[at].scale.holds(code))) &&
          "Outliers lie at the ends of their axes.",
        hidden > 0 && `${whole(hidden)} more ${hidden === 1 ? "axis is" : "axes are"} left out.`,
      ],
      " ",
    ),
  };
}
