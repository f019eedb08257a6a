// The live pages: the list of studies, and one study. Both poll while they are in sight.

const POLL_MS = 2000;
const FINDINGS_REST = 10;
const PATIENCE_MS = 20000;

function address(path, query) {
  // Not from location.href, which may hold credentials that fetch would refuse.
  const url = new URL(path, location.origin + location.pathname);
  url.search = new URLSearchParams(query);
  return url;
}

async function get(path, query) {
  const response = await fetch(address(path, query), { signal: AbortSignal.timeout(PATIENCE_MS) });
  const body = await response.json();
  if (!response.ok) throw new Error(sentence(body.message), { cause: response.status });
  return body;
}

async function follow(path, query, show) {
  let heard = null;
  for (;;) {
    let data, trouble;
    try {
      data = await get(path, query);
      heard = new Date();
    } catch (error) {
      trouble = error;
    }
    showTrouble(trouble, heard);
    if (data) show(data);
    if ([401, 403].includes(trouble?.cause)) return; // Or the browser would ask again and again.
    do await new Promise((resume) => setTimeout(resume, POLL_MS));
    while (document.hidden);
  }
}

function showTrouble(error, heard) {
  const what = error?.cause ? error.message.replace(/\?\.$/, "?") : "The server is not answering.";
  const next = [401, 403].includes(error?.cause) ? "Reload to give a token." : "Trying again.";
  $("#trouble").hidden = !error;
  fill(
    $("#trouble"),
    error &&
      joined(
        [what, heard && `This is how things stood at ${heard.toLocaleTimeString()}.`, next],
        " ",
      ),
  );
  fill($("#freshness"), !error && "Updates by itself");
}

function showList({ studies }) {
  const row = (study) => {
    const link = h("a", { href: address("", { study: study.name }) }, study.name);
    const known = study.budget > 0;
    return h(
      "tr",
      h("td.wraps", link),
      h("td", pill(study)),
      h("td", known && [`${whole(study.spent)} of ${whole(study.budget)}`, progressBar(study)]),
      study.state === "broken" ? h("td.wraps.bad", study.why) : h("td.wraps", study.lead),
      h("td.number", known && whole(study.failed)),
      h("td.number", study.elapsed > 0 && span(study.elapsed)),
      h("td.muted", study.algorithm),
    );
  };
  const headings = ["Study", "State", "Evaluations", "Best", "Failed", "Time", "Algorithm"].map(
    (text) => h(["Failed", "Time"].includes(text) ? "th.number" : "th", text),
  );
  const none = h(
    "p.empty",
    "There are no studies yet. Start one with ",
    h("code", "obverse work STUDY.toml"),
    ".",
  );
  $("#list").hidden = false;
  fill($("#studies"), studies.length ? table(headings, studies.map(row)) : none);
}

// Findings take the server a while. So they are asked for only after a change, and it gets a rest.
function findingsOf(study, show) {
  let [known, next] = [null, 0];
  return async (view) => {
    const version = JSON.stringify([view.spent, view.imported, view.state, view.changes]);
    if (!view.spec || version === known || performance.now() < next) return;
    const began = performance.now();
    next = Infinity;
    const findings = await get("view/findings", { study }).catch(() => null);
    next =
      performance.now() + FINDINGS_REST * (performance.now() - began) * (view.state === "active");
    if (!findings) return;
    known = version;
    show(findings);
  };
}

function followStudy(study) {
  const trials = (first, last) =>
    get("view/trials", { study, first, last }).then(
      (page) => page.trials,
      () => null,
    );
  const find = (query) =>
    get("view/trials", { study, query: JSON.stringify(query) }).catch(() => null);
  const page = new StudyPage({ live: true, firstListed: 1, trials, find });
  const explain = findingsOf(study, (findings) => page.showFindings(findings));
  const plotly = h("script", { src: $("#plotly").dataset.src }); // The figures and tables need not wait.
  plotly.onload = () => page.redraw();
  document.head.append(plotly);
  $("#download").href = address("trials.csv", { study });
  follow("view/study", { study }, (view) => {
    $("#download").hidden = !view.trials;
    page.show(view);
    explain(view);
  });
}

const wanted = new URLSearchParams(location.search).get("study");
$("#home").href = address("");
if (wanted) followStudy(wanted);
else follow("view/studies", {}, showList);
