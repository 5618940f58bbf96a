// The map's legend and list, and its control by mouse, touch and keyboard.
{
  const [REACH_PX, LISTED] = [12, 8];
  const canvas = document.querySelector("#map canvas");
  const view = new MapView(canvas);
  const placed = assetList.filter((asset) => asset.shape);
  const position = project(placed);
  const cells = (grid?.cells ?? []).map(([x, y]) =>
    [-0.5, 0.5].map((half) => position((x + half) * grid.step, (y - half) * grid.step)));
  const pointers = new Map();
  let shown, scheme, marked, frame, dragged, hasMoved;

  function fill(table, caption, rows) {
    table.caption.textContent = caption;
    const line = ([name, figure]) => element("tr", "", element("td", "", ...name), element("td", "number", figure));
    table.tBodies[0].replaceChildren(...rows.map(line));
  }

  function recolour() {
    shown = placed.filter((asset) => !byId("layer").value || asset.class === byId("layer").value);
    scheme = SCHEMES[byId("colour").value](shown);
    const totals = scheme.bands.map(() => 0);
    for (const asset of shown) {
      [asset.band, asset.value] = [scheme.band(asset), scheme.value(asset)];
      totals[asset.band] += 1;
    }
    shown.sort((a, b) => b.value - a.value || 0);
    fill(byId("legend"), `${scheme.title}, and the number of assets`, scheme.bands.flatMap(({ label, colour }, band) => {
      const swatch = element("span", "swatch");
      swatch.style.background = colour;
      return totals[band] ? [[[swatch, label], count(totals[band])]] : [];
    }));
  }

  function draw() {
    const visible = view.visible(shown);
    view.clear();
    view.drawCells(cells);
    // Thinner lines in a crowd, where the gravest would otherwise hide their neighbours.
    const thinning = Math.max(0.35, Math.min(1, Math.sqrt(view.width * view.height / 150 / visible.length)));
    // The gravest go on top, and points over lines.
    for (const asset of visible.toReversed().sort((a, b) => a.isPoint - b.isPoint)) {
      view.drawAsset(asset, scheme.bands[asset.band].colour, thinning * scheme.bands[asset.band].width);
    }
    if (shown.includes(marked)) {
      view.drawAsset(marked, "#1f5f99", 11);
      view.drawAsset(marked, scheme.bands[marked.band].colour, 4);
    }
    view.drawMarks(canvas.matches(":focus-visible"));
    const rows = visible.slice(0, LISTED).map((asset) => [[assetLink(asset.id)], scheme.words(asset)]);
    // Left alone if it is the same, or a button in it would lose the focus.
    const listed = scheme.first + rows.map(([[link], words]) => link.textContent + words).join("");
    if (byId("in-view").textContent !== listed) fill(byId("in-view"), scheme.first, rows);
  }

  function redraw() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  }

  function move(change) {
    change();
    hasMoved = true;
    redraw();
  }

  function fitAll() {
    if (shown.length) view.fit(shown.map((asset) => asset.box).reduce(joined));
    hasMoved = false;
    redraw();
  }

  function nearest(left, top, reach) {
    const [x, y] = view.placeAt(left, top);
    let [found, least] = [undefined, reach];
    for (const asset of view.visible(shown)) {
      // A point lies over the lines that meet at it, and of several at one place the gravest is on top.
      const pixels = distanceTo(asset, x, y) * view.scale - (asset.isPoint ? 4 : 0);
      if (pixels < least) [found, least] = [asset, pixels];
    }
    return found;
  }

  function mark(asset) {
    if (asset === marked) return;
    marked = asset;
    byId("map-tip").textContent = asset ? [asset.id, scheme.words(asset), asset.jobs[0]?.summary].filter(Boolean).join(" · ") : "";
    redraw();
  }

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    dragged = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX, offsetY }) => {
    if (!pointers.has(pointerId)) {
      mark(nearest(offsetX, offsetY, REACH_PX));
      canvas.style.cursor = marked ? "pointer" : "";
      return;
    }
    const [left, top] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    const gap = (x, y) => Math.hypot(x - other[0], y - other[1]) || 1;
    pointers.set(pointerId, [offsetX, offsetY]);
    dragged += Math.hypot(offsetX - left, offsetY - top);
    move(() => (other ? view.zoom(gap(offsetX, offsetY) / gap(left, top), ...other) : view.pan(offsetX - left, offsetY - top)));
  });
  canvas.addEventListener("lostpointercapture", ({ pointerId }) => pointers.delete(pointerId));
  canvas.addEventListener("pointerleave", () => dialog.open || mark(undefined));
  canvas.addEventListener("click", ({ offsetX, offsetY }) => {
    if (dragged > 5) return;
    mark(nearest(offsetX, offsetY, REACH_PX));
    if (marked) showAsset(marked.id);
  });
  canvas.addEventListener("dblclick", ({ offsetX, offsetY }) => move(() => view.zoom(2, offsetX, offsetY)));
  canvas.addEventListener("wheel", (event) => {
    // Otherwise the map would trap a reader who is scrolling down the page.
    if (!event.ctrlKey && !event.metaKey && document.activeElement !== canvas) return;
    event.preventDefault();
    const pixels = Math.max(-60, Math.min(60, event.deltaY * (event.deltaMode ? 20 : 1)));
    move(() => view.zoom(2 ** (-pixels / 100), event.offsetX, event.offsetY));
  }, { passive: false });
  canvas.addEventListener("keydown", (event) => {
    const step = event.shiftKey ? 8 : 50;
    const change = {
      ArrowLeft: () => view.pan(step, 0),
      ArrowRight: () => view.pan(-step, 0),
      ArrowUp: () => view.pan(0, step),
      ArrowDown: () => view.pan(0, -step),
      "+": () => view.zoom(2),
      "=": () => view.zoom(2),
      "-": () => view.zoom(0.5),
      Enter: () => {},
    }[event.key];
    if (!change || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(change);
    mark(nearest(view.width / 2, view.height / 2, Infinity));
    if (event.key === "Enter" && marked) showAsset(marked.id);
  });
  for (const name of ["focus", "blur"]) canvas.addEventListener(name, redraw);

  byId("zoom-in").addEventListener("click", () => move(() => view.zoom(2)));
  byId("zoom-out").addEventListener("click", () => move(() => view.zoom(0.5)));
  byId("zoom-all").addEventListener("click", fitAll);
  byId("colour").addEventListener("change", () => { recolour(); mark(undefined); redraw(); });
  byId("layer").addEventListener("change", () => { recolour(); mark(undefined); fitAll(); });
  byId("locate").addEventListener("click", () => {
    const asset = assets.get(byId("asset-name").textContent);
    dialog.close();
    if (!shown.includes(asset)) byId("layer").value = "";
    recolour();
    move(() => view.fit(asset.box));
    mark(asset);
    byId("map").scrollIntoView();
    canvas.focus({ preventScroll: true });
  });

  const classes = [...new Set(placed.map((asset) => asset.class))].sort();
  byId("layer").append(...classes.map((name) => new Option(name, name)));
  byId("layer").parentElement.hidden = classes.length < 2;
  const unplaced = assets.size - placed.length;
  byId("map-count").textContent = `Assets with a place: ${count(placed.length)}.${unplaced ? ` Without one: ${count(unplaced)}.` : ""}`;
  recolour();
  new ResizeObserver(() => {
    if (!canvas.clientWidth) return;
    view.measure();
    if (!hasMoved) fitAll();
    draw();
  }).observe(canvas);
}
