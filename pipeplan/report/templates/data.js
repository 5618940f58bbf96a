// Unpack the page's data, and build elements from it. Users' text only ever becomes text nodes.
const byId = (id) => document.getElementById(id);

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

const { asOf, currency } = byId("asset").dataset;
const { assets: assetList, grid } = await unpack(byId("asset").dataset.assets);
const assets = new Map(assetList.map((asset) => [asset.id, Object.assign(asset, { jobs: [] })]));
// In the order of _ROW_CELLS in page_data.py. The soonest come first.
const jobs = (await unpack(byId("plan-table").dataset.rows)).map(
  ([id, kind, base, action, due, earliest, latest, deadline, scheduled, crew, note, cost, urgency, summary, reason]) =>
    ({ id, kind, base, action, due, earliest, latest, deadline, scheduled, crew, note, cost, urgency, summary, reason }),
);
for (const job of jobs) assets.get(job.id).jobs.push(job);

const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const amount = (number) => (number == null ? "" : threeDigits.format(number));
const count = (number) => number.toLocaleString("en");
const spaced = (name) => name.replaceAll("_", " ");
const assetLink = (id) => element("button", "asset", id);
const advice = (job, ...more) =>
  element("details", "", element("summary", "", job.summary), element("p", "", job.reason), ...more);

