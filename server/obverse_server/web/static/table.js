// The paged table of trials: newest first, or sorted and filtered over the whole study.

const PAGE_ROWS = 15;
const TABLE_COLUMNS = 40; // Of outputs, and of variables. A trial's details have them all.

class TrialTable {
  constructor(source) {
    this.source = source;
    this.top = null; // The id in the first row, or null to follow the newest.
    this.query = null; // As `web/table.py` takes it, once the reader sorts or filters.
    this.asked = 0;
    $("#newest").onclick = () => this.turnBy(-Infinity);
    $("#newer").onclick = () => this.turnBy(-PAGE_ROWS);
    $("#older").onclick = () => this.turnBy(PAGE_ROWS);
    $("#go").onchange = ({ target }) => target.value && this.turnTo(Math.round(target.value));
    $("#filter").onchange = () => this.ask({});
    $("#trials").addEventListener("click", ({ target }) => {
      const column = target.closest("[data-sort]")?.dataset.sort;
      if (!column) return;
      const again = column === JSON.stringify(this.order.sort);
      this.ask({ sort: JSON.parse(column), descending: again && !this.order.descending });
    });
  }

  get last() {
    return Math.min(this.top ?? Infinity, this.view.trials);
  }

  get order() {
    const { sort = ["trial", "id"], descending = true } = this.query ?? {};
    return { sort, descending };
  }

  ask(order) {
    const { tests, words, trouble } = parseFilter(this.view.spec, $("#filter").value);
    const query = { ...this.order, ...order, tests, words, offset: 0 };
    const newest = query.sort.join() === "trial,id" && query.descending;
    this.query = newest && !tests.length && !words.length ? null : query;
    this.trouble = trouble;
    this.show(this.view, this.selection);
  }

  turnBy(rows) {
    if (!this.query) return this.turnTo(this.last - rows);
    this.query.offset = Math.max(0, this.query.offset + rows);
    this.show(this.view, this.selection);
  }

  turnTo(id) {
    this.top = id >= this.view.trials ? null : Math.max(id, this.source.firstListed);
    this.query = null;
    $("#filter").value = "";
    this.show(this.view, this.selection);
  }

  async show(view, selection) {
    Object.assign(this, { view, selection });
    const turn = ++this.asked;
    const page = await (this.query ? this.found() : this.newest());
    if (!page || turn !== this.asked) return;
    $("#newest").disabled = $("#newer").disabled = page.isFirst;
    $("#older").disabled = page.isLast;
    fill($("#rows"), page.words);
    fill($("#trials .scrolls"), trialRows(view, page.trials, this.order, selection));
    const { firstListed } = this.source;
    const partial = [
      `This report lists the latest ${count(view.trials - firstListed + 1, "trial")}. For all of them, use `,
      h("code", "obverse export"),
      ".",
    ];
    fill(
      $("#trials .note"),
      this.trouble && h("span.bad", this.trouble),
      firstListed > 1 && partial,
    );
  }

  async newest() {
    const { last, view } = this;
    const first = Math.max(this.source.firstListed, last - PAGE_ROWS + 1);
    const trials = await this.source.trials(first, last);
    return (
      trials && {
        trials: trials.toReversed(),
        words: `${whole(last)} to ${whole(first)} of ${whole(view.trials)}`,
        isFirst: last === view.trials,
        isLast: first === this.source.firstListed,
      }
    );
  }

  async found() {
    const { offset } = this.query;
    const page = await this.source.find(this.query);
    if (!page) return null;
    const end = offset + page.trials.length;
    return {
      trials: page.trials,
      words: end
        ? `${whole(offset + 1)} to ${whole(end)} of ${whole(page.matching)}`
        : "None match",
      isFirst: !offset,
      isLast: end >= page.matching,
    };
  }
}

// Such as "mass < 5, material = steel, feasible".
function parseFilter(spec, text) {
  const columns = [
    ...["id", "seconds"].map((name) => ["trial", name]),
    ...spec.outputs.map((name) => ["output", name]),
    ...[...spec.variables.map(({ name }) => name), ...spec.derived].map((name) => [
      "variable",
      name,
    ]),
  ];
  const parsed = { tests: [], words: [] };
  for (const part of text.split(/,\s+|\s+and\s+/).map((each) => each.trim())) {
    const [, name, test, value] = part.match(/^(.+?)\s*(<=|>=|!=|==?|<|>)\s*(.+)$/) ?? [];
    const column = columns.findLast(([, known]) => known === name);
    const numeric = Number.isFinite(Number(value));
    if (!name) parsed.words.push(...part.toLowerCase().split(/\s+/).filter(Boolean));
    else if (!column) parsed.trouble = `There is no column "${name}", so "${part}" is left out. `;
    else if (!numeric && (column[0] !== "variable" || /[<>]/.test(test)))
      parsed.trouble = `"${value}" is no number, so "${part}" is left out. `;
    else
      parsed.tests.push([
        column,
        test.replace("==", "="),
        numeric ? Number(value) : value.toLowerCase(),
      ]);
  }
  return parsed;
}

// What the server does for the dashboard, for the trials in a report.
function findAmong(spec, trials, { sort, descending, tests, words, offset }) {
  const names = [...spec.variables.map(({ name }) => name), ...spec.derived];
  const cell = (trial, [kind, name]) => {
    if (kind === "output") return new Map(trial.outputs).get(name) ?? null;
    if (kind === "variable") return trial.values[names.indexOf(name)] ?? null;
    return name === "state" ? standing(trial) : trial[name];
  };
  const passes = (value, test, wanted) => {
    if (typeof value === "string")
      value = typeof wanted === "string" ? value.toLowerCase() : Number(value);
    if (value === null || typeof value !== typeof wanted || Number.isNaN(value)) return false;
    return (value < wanted ? "< <= !=" : value > wanted ? "> >= !=" : "<= >= =")
      .split(" ")
      .includes(test);
  };
  const says = (trial, word) =>
    standing(trial) === word.replace(/^feasible$/, "completed") ||
    `${trial.origin} ${trial.worker} ${trial.reason}`.toLowerCase().includes(word);
  const matching = trials
    .filter((trial) => tests.every(([column, ...test]) => passes(cell(trial, column), ...test)))
    .filter((trial) => words.every((word) => says(trial, word)))
    .map((trial) => [cell(trial, sort), trial])
    .sort(
      ([a, one], [b, other]) =>
        (a === null) - (b === null) ||
        (descending ? -1 : 1) * ((a > b) - (a < b) || one.id - other.id),
    );
  const page = matching.slice(offset, offset + PAGE_ROWS).map(([, trial]) => trial);
  return { trials: page, matching: matching.length };
}

function trialRows(view, trials, order, selection) {
  const outputs = view.spec.outputs.slice(0, TABLE_COLUMNS);
  const names = [...view.spec.variables.map(({ name }) => name), ...view.spec.derived];
  const variables = names.slice(0, TABLE_COLUMNS);
  const row = (trial) => {
    const told = new Map(trial.outputs);
    const cell = (value) => h("td.number.clip", number(value));
    const reason = { colspan: outputs.length, title: trial.reason };
    return h(
      selection?.has(trial.id) ? "tr.selected" : "tr",
      { "data-trial": trial.id },
      h("td", trialLink(trial.id, String(trial.id))),
      h("td", stateOf(trial)),
      h("td", originOf(trial)),
      trial.reason && outputs.length
        ? h("td.bad.clip", reason, trial.reason)
        : outputs.map((name) => cell(told.get(name))),
      trial.values.slice(0, TABLE_COLUMNS).map(cell),
      h("td.number.muted", trial.seconds !== null && span(trial.seconds)),
      clipped("td.muted", trial.worker),
    );
  };
  const heading = (tag, text, ...column) => {
    const sorted = order.sort.join("\n") === column.join("\n");
    const way = order.descending ? "descending" : "ascending";
    const button = h("button.sort", { "data-sort": JSON.stringify(column), title: text }, text);
    return h(tag, sorted ? { "aria-sort": way } : {}, button);
  };
  const headings = [
    heading("th", "Trial", "trial", "id"),
    heading("th", "State", "trial", "state"),
    heading("th", "Origin", "trial", "origin"),
    outputs.map((name) => heading("th.number", withUnit(view.spec, name), "output", name)),
    variables.map((name) => heading("th.number", withUnit(view.spec, name), "variable", name)),
    heading("th.number", "Took", "trial", "seconds"),
    heading("th", "Worker", "trial", "worker"),
  ];
  return table(headings, trials.map(row));
}
