// Show an asset's risk, jobs and history when its id is clicked.
const dialog = byId("asset");

function facts(pairs) {
  const known = pairs.filter(([, value]) => value);
  return element("dl", "", ...known.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
}

function datedTable(events) {
  const line = ([day, kind, words]) => element("tr", kind, element("td", "whole", day), element("td", "", words));
  return element("table", "", ...events.map(line));
}

function riskOf(asset) {
  if (asset.failures == null) return [];
  const figure = (value, words) => element("span", "", element("b", "", value), ` ${words}`);
  const cells = (tag, [name, ...numbers]) =>
    element("tr", "", element(tag, "", name), ...numbers.map((number) => element(tag, "number", number)));
  const isPriced = asset.causes?.some(([, , money]) => money != null);
  const shown = (row) => row.slice(0, isPriced ? 3 : 2);
  return [
    element("h3", "", "The next 12 months, if no work is done"),
    element("p", "figures",
      asset.money != null && figure(amount(asset.money), `${currency} at risk`),
      figure(amount(asset.failures), "failures expected"),
      asset.chance != null && figure(asset.chance > 0.99 ? "Over 99%" : `${amount(100 * asset.chance)}%`, "chance of any")),
    asset.causes?.length > 1 && element("details", "", element("summary", "", "By cause"), element("table", "",
      element("thead", "", cells("th", shown(["Cause", "Failures", "Money at risk"]))),
      ...asset.causes.map(([cause, ...numbers]) => cells("td", shown([spaced(cause), ...numbers.map(amount)]))))),
  ];
}

function jobOf(asset, job) {
  const turns = (asset.turns ?? []).filter(([action]) => action === job.action);
  const isOneOff = turns.some(([, day, description]) => day && description);
  return element("article", "advice", advice(job),
    facts([
      [job.due < asOf ? "Overdue since" : "Due", job.due],
      ["Window", job.earliest && `${job.earliest} to ${job.latest}`],
      ["Deadline", job.deadline],
      ["Scheduled", job.scheduled + (job.crew && `, crew ${job.crew}`)],
      ["Then", !isOneOff && turns.map(([, day]) => day || "…").join(", ")],
    ]),
    job.note && element("p", "", job.note),
    isOneOff && datedTable(turns.map(([, day, description]) => [day, "", description])));
}

function showAsset(id) {
  const asset = assets.get(id);
  byId("asset-name").textContent = id;
  byId("locate").hidden = !asset?.shape;
  const moves = asset?.moves?.map(([day, action, before, after, why]) =>
    [day, "", `${spaced(action)}: ${before || "no date"} → ${after || "no date"}. ${why}`]);
  const parts = !asset ? ["It has left the plan, or this page had no room for it. pipeplan explain says more."] : [
    facts([["Class", asset.class], ["Group", asset.group !== "all" && asset.group], ...Object.entries(asset.register ?? {})]),
    ...riskOf(asset),
    element("h3", "", "Jobs"),
    ...(asset.jobs.length ? asset.jobs.map((job) => jobOf(asset, job)) : [element("p", "", "No policy or duty applies to it.")]),
    element("h3", "", "History"),
    asset.history ? datedTable(asset.history) : element("p", "", "No failure, work or finding is on record."),
    moves && element("h3", "", "The latest changes of its dates"),
    moves && datedTable(moves),
  ];
  byId("asset-details").replaceChildren(element("div", "", ...parts));
  dialog.showModal();
  dialog.scrollTop = 0;
}

document.addEventListener("click", ({ target }) => target.matches(".asset") && showAsset(target.textContent));

// Paper gets the folded sections, and an open asset's reasons. The rest stay as the reader left them.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details.part:not([open]), dialog details:not([open])")];
  for (const part of folded) part.open = true;
  addEventListener("afterprint", () => folded.forEach((part) => { part.open = false; }), { once: true });
});

