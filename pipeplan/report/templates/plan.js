(async () => {
  const [FIRST_PAGE, DUE, COST, REASON] = [15, 4, 8, 9];
  const table = document.getElementById("plan-table");
  const search = document.getElementById("search");
  const more = document.getElementById("more");
  const headings = [...table.tHead.rows[0].cells];
  const bytes = Uint8Array.from(atob(table.dataset.rows), (character) => character.charCodeAt(0));
  const rows = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const names = new Intl.Collator(undefined, { numeric: true });
  let shown = FIRST_PAGE;

  function matching() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const within = (first, end) => rows.filter((row) => {
      const text = row.slice(first, end).join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    // Reasons are full of numbers, which would drown a search for an id.
    const named = within(0, DUE + 1);
    return named.length ? named : within(0);
  }

  function draw() {
    const found = matching();
    table.tBodies[0].replaceChildren();
    for (const row of found.slice(0, shown)) {
      const line = table.tBodies[0].insertRow();
      row.forEach((text, column) => {
        const cell = line.insertCell();
        cell.textContent = text;
        cell.className = column === COST ? "number" : column !== REASON && text.length < 26 ? "whole" : "";
      });
    }
    const count = (number) => number.toLocaleString("en");
    document.getElementById("matches").textContent = `${count(Math.min(shown, found.length))} of ${count(found.length)} rows`;
    more.hidden = shown >= found.length;
  }

  headings[DUE].setAttribute("aria-sort", "ascending");
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const amount = (text) => Number(text.replaceAll(",", ""));
    const order = column === COST ? (a, b) => amount(a) - amount(b) : names.compare;
    rows.sort((a, b) => !a[column] - !b[column] || sign * order(a[column], b[column]));
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    draw();
  }));
  search.addEventListener("input", () => { shown = FIRST_PAGE; draw(); });
  more.addEventListener("click", () => { shown *= 4; draw(); });
  addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => { part.open = true; }));
  draw();
})();
