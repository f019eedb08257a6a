// A report: the page of one study, from the data in this file.

const { study, findings, trials, firstListed, csv, csvName } = JSON.parse($("#data").textContent);
const between = (first, last) =>
  trials.filter(({ id }) => id >= first && id <= last).sort((a, b) => a.id - b.id);
const written = new Date(1000 * study.time).toLocaleString(undefined, {
  dateStyle: "medium",
  timeStyle: "short",
});

fill($("#freshness"), `Report of ${written}`);
if (csv !== null && trials.length) {
  const href = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  Object.assign($("#download"), { href, download: csvName, hidden: false });
}
const listed = trials.filter(({ id }) => id >= firstListed);
const find = (query) => findAmong(study.spec, listed, query);
const page = new StudyPage({ live: false, firstListed, trials: between, find });
page.showFindings(findings);
page.show(study);
