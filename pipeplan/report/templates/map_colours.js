// Sort the map's assets into bands of risk or of due date. Graver bands are darker and wider, so that they
// can be told apart in grey and without colour vision.
const STYLES = [["#67001f", 4], ["#d1352b", 3.4], ["#f08a3c", 2.6], ["#eec85a", 2], ["#aebfcd", 1.4]];
const UNKNOWN = { colour: "#d0d3d6", width: 1.2 };
const styled = (label, index) => ({ label, colour: STYLES[index][0], width: STYLES[index][1] });

// A scheme has `bands`, the gravest first; an asset's `band`; its `value`, to rank by; and that in `words`.
function byDueDate() {
  const after = (days) => new Date(Date.parse(asOf) + days * 864e5).toISOString().slice(0, 10);
  const ends = [0, 30, 90, 365].map(after);
  const due = (asset) => asset.jobs[0]?.due;
  const labels = ["Overdue", "Within 30 days", "Within 90 days", "Within a year", "Later"];
  return {
    title: "The next job is due",
    first: "Soonest in view",
    bands: [...labels.map(styled), { label: "No date", ...UNKNOWN }],
    band: (asset) => (due(asset) ? ends.filter((end) => due(asset) >= end).length : labels.length),
    value: (asset) => (due(asset) ? -Date.parse(due(asset)) : -Infinity),
    words: (asset) => due(asset) || "no date",
  };
}

// Bands start at round figures near the top 2%, 10%, 25% and 50% of the assets shown.
function byAmount(shown, key, title) {
  const sorted = Float64Array.from(shown.map((asset) => asset[key]).filter((value) => value > 0)).sort();
  const quantiles = sorted.length ? [0.98, 0.9, 0.75, 0.5].map((share) => sorted[Math.floor(share * sorted.length)]) : [];
  const roundDown = (value) => {
    const [digits, power] = value.toExponential().split("e");
    return Number(`${[7, 5, 3, 2, 1.5, 1].find((step) => step <= digits)}e${power}`);
  };
  const starts = [...new Set(quantiles.map(roundDown))];
  const ranges = starts.map((start, index) => (index ? `${amount(start)} to ${amount(starts[index - 1])}` : `${amount(start)} or more`));
  const lowest = styled(starts.length ? `Under ${amount(starts.at(-1))}` : "None", STYLES.length - 1);
  return {
    title,
    first: "Riskiest in view",
    bands: [...ranges.map(styled), lowest, { label: "Not known", ...UNKNOWN }],
    band: (asset) => (asset[key] == null ? starts.length + 1 : starts.filter((start) => asset[key] < start).length),
    value: (asset) => asset[key] ?? -Infinity,
    words: (asset) => amount(asset[key]) || "not known",
  };
}

const SCHEMES = {
  due: byDueDate,
  money: (shown) => byAmount(shown, "money", `${currency || "Money"} at risk in 12 months`),
  failures: (shown) => byAmount(shown, "failures", "Failures expected in 12 months"),
};

