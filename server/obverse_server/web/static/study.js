// The page of one study, the same on the dashboard and in a report.

class StudyPage {
  // `source.trials(first, last)` gives those trials, or null if they cannot be had just now.
  // `source.find(query)` likewise gives a page of sorted or filtered ones.
  constructor(source) {
    this.source = source;
    this.table = new TrialTable(source);
    const open = (id) => this.open(id);
    this.selection = null; // The ids of the trials that the reader has marked in a chart.
    this.selections = 0;
    const front = (view, chart) => frontFigure(view, chart, this.design);
    this.charts = [
      new Chart("fit", fitFigure, this),
      new Chart("sweep", sweepFigure, this),
      new Chart("effects", effectsFigure, this),
      new Chart("convergence", convergenceFigure, this),
      new Chart("front", front, this, (id) => this.pick(id)),
      new Chart("parallel", parallelFigure, this),
      new Chart("hypervolume", hypervolumeFigure, this),
      new Chart("opposites", oppositesFigure, this),
    ];
    $("#selection button").onclick = () => this.select(null);
    $("#study").addEventListener("click", ({ target }) => {
      const id = target.closest("[data-trial]")?.dataset.trial;
      if (id) open(Number(id));
    });
    $("#close").onclick = () => $("#trial").close();
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.redraw();
  }

  show(view) {
    this.view = view = { ...view, findings: this.findings };
    document.title = `${view.name} · Obverse`;
    $("#study").hidden = false;
    $("#panels").hidden = !view.spec;
    fill($("#name"), view.name);
    fill($("#state"), pill(view));
    fill($("#about"), view.spec && about(view));
    const [tone, text] = notice(view) ?? [];
    Object.assign($("#notice"), { hidden: !text, className: tone ?? "" });
    fill($("#notice"), text);
    if (view.spec) this.showPanels(view);
  }

  showFindings(findings) {
    this.findings = findings;
    this.redraw();
  }

  // Only the chart that is its `origin` keeps its marks.
  select(selection, origin) {
    for (const chart of this.charts) if (chart !== origin) chart.brushes.clear();
    this.selection = selection;
    this.selections++;
    $("#selection").hidden = !selection;
    fill($("#selection span"), selection && `${count(selection.size, "trial")} selected`);
    this.redraw();
  }

  showPanels(view) {
    const { spec, front, findings } = view;
    // Findings come a moment later than the view, and may be from before a revision.
    const { rows = [], outputs = [], variables = [] } = findings?.results ?? {};
    const found =
      rows.length > 0 && outputs.length > 0 && variables.every((j) => spec.variables[j]);
    const pareto = spec.objectives.length > 1;
    const results = front.length > 0;
    const shown = {
      importance: found,
      remarks: found,
      fit: found && findings.fit?.curves.length > 0,
      sweep: found && spec.sweep,
      effects: found && !(spec.sweep && spec.variables.length === 1),
      changes: view.changes.length > 0,
      models: view.models.some(({ id }) => id),
      front: results && pareto,
      convergence: results && !pareto,
      design: results,
      parallel: view.parallel.lines.length > 0,
      hypervolume: results && pareto,
      opposites: results && view.opposites.pools.length > 0,
      workers: view.workers.length > 0,
      failures: view.failures.length > 0,
      trials: view.trials > 0,
    };
    for (const [id, wanted] of Object.entries(shown)) $(`#${id}`).hidden = !wanted;
    $("#panels").classList.toggle("pareto", pareto);
    fill(
      $("#figures"),
      bestFigure(view),
      progressFigure(view),
      timeFigure(view),
      failedFigure(view),
    );
    fill($("#importance"), found && importanceCard(findings));
    fill($("#remarks"), found && remarksCard(findings, pareto));
    fill($("#changes"), changesCard(view));
    fill($("#models"), modelsCard(view));
    fill($("#workers"), workersCard(view));
    fill($("#failures"), failuresCard(view));
    fill(
      $("#settings"),
      joined([`Algorithm ${view.algorithm}`, ...spec.settings, `seed ${spec.seed}`]),
    );
    if (shown.design) this.showDesign(view, pareto);
    if (shown.trials) this.table.show(view, this.selection);
    for (const chart of this.charts) chart.show(view);
  }

  showDesign(view, pareto) {
    const { picked } = this;
    this.design = picked ?? balancedDesign(view);
    const title = !pareto ? "Best design" : picked ? "Chosen design" : "A balanced design";
    fill($("#design"), designCard(view, this.design, title));
  }

  redraw() {
    if (this.view) this.show(this.view);
  }

  pick(id) {
    const trial = this.view.front.find((each) => each.id === id);
    if (!trial) return this.open(id);
    this.picked = trial;
    this.redraw();
  }

  async open(id) {
    const trial =
      this.view.front.find((each) => each.id === id) ?? (await this.source.trials(id, id))?.[0];
    const absent = h(
      "p",
      `The details of trial ${id} are not ${this.source.live ? "to be had just now" : "in this report"}.`,
    );
    fill($("#details"), trial ? trialDetails(this.view.spec, trial) : absent);
    if (!$("#trial").open) $("#trial").showModal();
  }
}

function about({ spec, algorithm }) {
  const goals = spec.objectives.map(({ name, goal }) => `${goal} ${name}`).join(", ") || "sweep";
  return joined([
    `${goals[0].toUpperCase()}${goals.slice(1)} over ${count(spec.variables.length, "variable")}`,
    spec.constraints.length && count(spec.constraints.length, "constraint"),
    `algorithm ${algorithm}`,
  ]);
}

// What most needs the reader's attention, as its tone and its text.
function notice(view) {
  if (view.state === "broken") return ["bad", sentence(view.why)];
  if (view.failed && !view.completed && !view.front.length) {
    const [{ reason, trial }] = view.failures;
    return [
      "bad",
      [
        `Every trial has failed${view.state === "finished" ? "" : " so far"}, as in `,
        trialLink(trial),
        `: ${reason}`,
      ],
    ];
  }
  if (view.warnings?.length) return ["warn", view.warnings.map(sentence).join(" ")];
  if (view.state === "paused")
    return [
      "warn",
      [
        "Paused: no trials go out until ",
        h("code", "obverse resume"),
        ". Results of running ones are still recorded.",
      ],
    ];
  if (view.front[0]?.feasible === false)
    return ["warn", "No result meets every constraint. Shown as best is what misses by the least."];
  if (view.front.length || view.completed || view.state === "finished") return null;
  if (!view.idle) return ["plain", "Waiting for the first result. The charts appear with it."];
  return [
    "plain",
    [
      "No results yet, and no worker is active. Start one with ",
      h("code", "obverse work STUDY.toml"),
      ".",
    ],
  ];
}

function figure(id, name, value, detail) {
  return h(
    "div.figure",
    { id },
    h("p", name),
    h("p.value", value),
    typeof detail === "string" ? h("p", detail) : detail,
  );
}

function bestFigure({ spec, front, frontSize, hypervolume, completed }) {
  if (!spec.objectives.length) return figure("best", "Results", whole(completed), "no objective");
  if (spec.objectives.length > 1) {
    const volume = front[0]?.feasible
      ? `hypervolume ${number(hypervolume, 5) || "out of range"}`
      : "none feasible";
    return figure(
      "best",
      "Pareto front",
      frontSize ? count(frontSize, "design") : "–",
      frontSize ? volume : "no result",
    );
  }
  const [best] = front;
  const [{ name }] = spec.objectives;
  const which = best ? `trial ${best.id}${best.feasible ? "" : ", infeasible"}` : "no result";
  const estimate = new Map(best?.estimate).get(name);
  const value = estimate ? estimated(estimate) : number(new Map(best?.outputs).get(name), 7) || "–";
  return figure(
    "best",
    `Best ${withUnit(spec, name)}`,
    value,
    joined([which, spec.target !== null && `target ${number(spec.target)}`]),
  );
}

function progressFigure(view) {
  const name = joined([
    "Evaluations",
    view.running && `${whole(view.running)} running`,
    view.discarded && `${whole(view.discarded)} discarded`,
    view.imported && `${whole(view.imported)} imported`,
  ]);
  const spent = [whole(view.spent), h("small", ` of ${whole(view.budget)}`)];
  return figure("progress", name, spent, progressBar(view));
}

function timeFigure({ state, why, elapsed, left, idle, spec }) {
  const limit = spec.maxTime ? ` of ${span(spec.maxTime)}` : "";
  const taken = elapsed ? `${span(elapsed)}${limit} so far` : "not started";
  if (state === "finished") return figure("time", "Time taken", span(elapsed), why);
  if (left !== null)
    return figure(
      "time",
      "Time left",
      [h("small", "about "), left < 10 ? `${Math.ceil(left)} s` : span(left)],
      taken,
    );
  return figure(
    "time",
    "Time left",
    "–",
    joined([state === "active" && idle && "no worker is active", taken]),
  );
}

function failedFigure({ failed, completed, expiredLeases }) {
  const share = failed > 0 && h("small", ` ${percent(failed, failed + completed)}`);
  const detail = `${expiredLeases ? count(expiredLeases, "lease") : "no lease"} ran out`;
  return figure("failed", "Failed trials", [whole(failed), share], detail);
}

function workersCard({ workers, workerCount, spec }) {
  const row = ({ name, running, told, silence }) =>
    h(
      "tr",
      h("td.wraps", name),
      h("td.number", whole(running)),
      h("td.number", whole(told)),
      h(
        running && silence > spec.lease ? "td.number.bad" : "td.number",
        silence < 1
          ? "just now"
          : `${silence < 10 ? `${Math.round(silence)} s` : span(silence)} ago`,
      ),
    );
  const headings = [
    h("th", "Name"),
    ["Running", "Told", "Last heard"].map((text) => h("th.number", text)),
  ];
  const amount =
    workers.length < workerCount
      ? `${whole(workers.length)} of ${whole(workerCount)}`
      : whole(workerCount);
  return [
    h("header", h("h2", "Workers"), h("span.controls.muted", amount)),
    h("div.scrolls", table(headings, workers.map(row))),
  ];
}

function failuresCard({ failures }) {
  const row = ({ reason, count, trial }) =>
    h("tr", h("td.wraps", reason), h("td.number", whole(count)), h("td.number", trialLink(trial)));
  const headings = [h("th", "Reason"), h("th.number", "Trials"), h("th.number", "First")];
  return [h("header", h("h2", "Failures")), h("div.scrolls", table(headings, failures.map(row)))];
}
