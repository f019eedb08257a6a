// One design: its objectives, its constraints with their margins, and its variables.

function bounds({ min, max, equals = null }) {
  if (equals !== null) return `= ${number(equals)}`;
  if (min === null) return `≤ ${number(max)}`;
  return max === null ? `≥ ${number(min)}` : `${number(min)} to ${number(max)}`;
}

function marginCell({ min, max }, value) {
  if (value === undefined) return h("td");
  const margin = Math.min(value - (min ?? -Infinity), (max ?? Infinity) - value);
  return h(
    `td.number.${margin < 0 ? "bad" : "good"}`,
    margin < 0 ? `misses by ${number(-margin, 3)}` : `✓ ${number(margin, 3)}`,
  );
}

function rangeCell(variable, value) {
  if (variable.choices) return h("td", { colspan: 2 });
  const place = Math.min(1, Math.max(0, variableScale(variable).fraction(value)));
  const dot = h("i", { style: `left: ${100 * place}%` });
  return h("td", { colspan: 2, title: bounds(variable) }, h("div.range", dot));
}

function designTable(spec, trial) {
  const estimates = new Map(trial.estimate);
  const outputs = new Map([
    ...trial.outputs,
    ...trial.estimate.map(([name, { mean }]) => [name, mean]),
  ]);
  const valueCell = (value, estimate) =>
    h(
      "td.number.clip",
      { title: value ?? "" },
      estimate ? estimated(estimate) : number(value) || "–",
    );
  const row = (name, value, ...more) =>
    h("tr", clipped("td", withUnit(spec, name)), valueCell(value, estimates.get(name)), more);
  const group = (name, rows, ...headings) =>
    rows.length > 0 && h("tbody", h("tr", h("th", name), h("th.number", "Value"), headings), rows);
  const wide = (tag, text) => h(tag, { colspan: 2 }, text);
  const objective = ({ name, goal }) => row(name, outputs.get(name), wide("td.muted", `${goal}d`));
  const constraint = (c) =>
    row(c.name, outputs.get(c.name), h("td.muted", bounds(c)), marginCell(c, outputs.get(c.name)));
  const variable = (v, j) => row(v.name, trial.values[j], rangeCell(v, trial.values[j]));
  const others = trial.outputs.filter(([name]) => !spec.outputs.includes(name));
  return h(
    "table.design",
    outputs.size > 0 && group("Objective", spec.objectives.map(objective), wide("th")),
    outputs.size > 0 &&
      group(
        "Constraint",
        spec.constraints.map(constraint),
        h("th", "Limit"),
        h("th.number", "Margin"),
      ),
    group("Variable", spec.variables.map(variable), wide("th", "In its range")),
    group(
      "Fixed or derived",
      spec.derived.map((name, j) => row(name, trial.values[spec.variables.length + j], wide("td"))),
      wide("th"),
    ),
    group(
      "Other output",
      others.map(([name, value]) => row(name, value, wide("td"))),
      wide("th"),
    ),
  );
}

// The design on the front whose weakest objective is least weak, each within its range there.
function balancedDesign(view) {
  const points = view.front.map((trial) => frontPoint(view, trial));
  const shortfalls = view.spec.objectives.map(({ goal }, j) => {
    const values = points.map((point) => (goal === "minimize" ? point.f[j] : -point.f[j]));
    return values.map(scaleBetween(Math.min(...values), Math.max(...values), false).fraction);
  });
  const distances = points.map((_, place) =>
    Math.max(...shortfalls.map((column) => column[place])),
  );
  return view.front[distances.indexOf(Math.min(...distances))] ?? view.front[0];
}

function designCard(view, trial, title) {
  return [
    h(
      "header",
      h("h2", title),
      h("span.controls.muted", trialLink(trial.id), "·", originOf(trial)),
    ),
    h("div.scrolls", designTable(view.spec, trial)),
  ];
}

function originOf({ origin, oppositeOf }) {
  return h(
    origin === "opposite" ? "span.opposite" : "span",
    oppositeOf ? `opposite of ${oppositeOf}` : origin,
  );
}

function standing({ state, feasible, outside, incomplete }) {
  if (state === "discarded") return state;
  if (outside || incomplete) return outside ? "outside" : "incomplete";
  return state === "completed" && !feasible ? "infeasible" : state;
}

function stateOf(trial) {
  const word = standing(trial);
  const tags = { completed: "span", infeasible: "span.warn", failed: "span.bad" };
  return h(tags[word] ?? "span.muted", word);
}

function estimated({ mean, standard_error: error }) {
  if (!error) return number(mean);
  const digits = Math.ceil(Math.log10(Math.abs(mean) / error)) + 1;
  return `${number(mean, Math.min(8, Math.max(2, digits)))} ± ${number(error, 2)}`;
}

function trialDetails(spec, trial) {
  const run = joined([
    trial.worker,
    trial.seconds !== null && span(trial.seconds),
    trial.model && `model ${trial.model}`,
  ]);
  return [
    h("header", h("h2", `Trial ${trial.id}`)),
    h("p.muted", stateOf(trial), " · ", originOf(trial), run && ` · ${run}`),
    trial.folder && h("p.muted", "Folder: ", h("code", trial.folder)),
    trial.reason && h("p.bad", trial.reason),
    trial.detail && h("pre", trial.detail),
    h("div.scrolls", designTable(spec, trial)),
  ];
}
