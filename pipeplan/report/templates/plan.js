// The plan's table: search it, choose an urgency, and sort it by any column.
{
  const FIRST_PAGE = 15;
  const [table, search, urgency, more] = ["plan-table", "search", "urgency", "more"].map(byId);
  const headings = [...table.tHead.rows[0].cells];
  const names = new Intl.Collator(undefined, { numeric: true });
  let shown = FIRST_PAGE;
  // A column that no row fills is left out.
  for (const heading of headings) heading.hidden = jobs.length && !jobs.some((job) => job[heading.dataset.cell]);

  function matching() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const chosen = jobs.filter((job) => !urgency.value || job.urgency === urgency.value);
    const within = (cells) => chosen.filter((job) => {
      const text = cells(job).join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    // Reasons are full of numbers, which would drown a search for an id.
    const named = words.length ? within((job) => [job.id, job.kind, job.base, job.action, job.due]) : chosen;
    return named.length ? named : within(Object.values);
  }

  function line(job) {
    const labelled = (label, className, text) => {
      const cell = element("td", className, text);
      cell.dataset.label = label;
      return cell;
    };
    const limits = [job.earliest && `Window: ${job.earliest} to ${job.latest}.`, job.deadline && `Deadline: ${job.deadline}.`, job.note];
    const cells = [
      element("td", "", assetLink(job.id)),
      ...[job.kind, job.base].map((text) => element("td", text.length < 26 && "whole", text)),
      element("td", "advice", advice(job, element("p", "", limits.filter(Boolean).join(" ")))),
      labelled("Due", job.due < asOf ? "whole bad" : "whole", job.due),
      labelled("Scheduled", "whole", job.scheduled),
      labelled("Cost a year", "number", job.cost),
    ];
    cells.forEach((cell, column) => { cell.hidden = headings[column].hidden; });
    return element("tr", "", ...cells);
  }

  function draw() {
    const found = matching();
    const lines = new DocumentFragment();
    for (const job of found.slice(0, shown)) lines.append(line(job));
    table.tBodies[0].replaceChildren(lines);
    byId("matches").textContent = `${count(Math.min(shown, found.length))} of ${count(found.length)} rows`;
    more.hidden = shown >= found.length;
  }

  function drawFromTheTop() {
    shown = FIRST_PAGE;
    draw();
  }

  for (const heading of headings) {
    const { cell } = heading.dataset;
    if (cell === "due") heading.ariaSort = "ascending";
    heading.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      const order = cell === "cost" ? (a, b) => a.replaceAll(",", "") - b.replaceAll(",", "") : names.compare;
      jobs.sort((a, b) => !a[cell] - !b[cell] || sign * order(a[cell], b[cell]));
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      draw();
    });
  }
  for (const link of document.querySelectorAll("[data-urgency]")) {
    link.addEventListener("click", () => {
      urgency.value = [...urgency.options].find((option) => option.dataset.name === link.dataset.urgency).value;
      search.value = "";
      drawFromTheTop();
    });
  }
  search.addEventListener("input", drawFromTheTop);
  urgency.addEventListener("change", drawFromTheTop);
  more.addEventListener("click", () => { shown *= 4; draw(); });
  draw();
}

