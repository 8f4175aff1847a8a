// The interactive map and the panel's pressure chart, drawn with BokehJS from the data of
// map_data.py. `Bokeh` is put in scope by interactive.py. Names only ever become text nodes.

const MOST_LABELS = 45;
const LABEL_PX = { height: 12, letter: 6.5 };
const field = (name) => ({ field: name });

function element(tag, parent, style, properties = {}) {
  const child = Object.assign(document.createElement(tag), properties);
  child.style.cssText = style;
  return parent.appendChild(child);
}

function newPlot(options) {
  const wheel = new Bokeh.WheelZoomTool({ maintain_focus: false, zoom_on_axis: false });
  const plot = Bokeh.Plotting.figure({
    x_range: new Bokeh.Range1d(),
    y_range: new Bokeh.Range1d(),
    sizing_mode: "stretch_both",
    tools: [new Bokeh.PanTool(), wheel],
    toolbar_location: null,
    lod_threshold: null,
    ...options,
  });
  plot.toolbar.active_scroll = wheel;
  plot.grid.visible = false;
  return plot;
}

function tableOf(...columns) {
  return new Bokeh.ColumnDataSource({ data: Object.fromEntries(columns.map((name) => [name, []])) });
}

function rowsOf(table, test) {
  return [...table.id.keys()].filter(test);
}

function fill(source, table, rows) {
  const columns = source.columns().map((name) => [name, rows.map((row) => table[name][row])]);
  source.data = Object.fromEntries(columns);
}

// Shows the tips of the first renderer that has something under the pointer.
function showTipsOnHover(plot, canvas, renderers) {
  const tip = element(
    "div",
    canvas,
    "position:absolute;z-index:9;white-space:pre;pointer-events:none;padding:4px 8px;" +
      "background:white;color:#22272E;border:1px solid #8B949E",
    { className: "pipeloop-tip", hidden: true },
  );
  plot.add_tools(new Bokeh.HoverTool({ tooltips: null, renderers }));
  for (const renderer of renderers) renderer.hover_glyph = null; // or each move would redraw all
  const sources = renderers.map((renderer) => renderer.data_source);
  function update() {
    const source = sources.find(({ inspected }) => inspected.indices.length);
    const rows = source ? [...source.inspected.indices].slice(0, 2) : [];
    tip.textContent = rows.map((row) => source.data.tip[row]).join("\n\n");
    tip.hidden = !source;
  }
  for (const source of sources) source.inspect.connect(update);
  canvas.onpointerleave = () => (tip.hidden = true);
  canvas.onpointermove = ({ clientX, clientY }) => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    const [x, y] = [clientX - left, clientY - top];
    const inward = (near) => (near ? "12px" : "calc(-100% - 12px)");
    tip.style.left = `${x}px`;
    tip.style.top = `${y}px`;
    tip.style.translate = `${inward(x < width / 2)} ${inward(y < height / 2)}`;
  };
}

function showLegend(line, entries) {
  line.replaceChildren();
  for (const [symbol, colour, text] of entries) {
    const entry = element("span", line, "margin-right:1em;display:inline-block");
    element("b", entry, `color:${colour}`, { textContent: `${symbol} ` });
    entry.append(text);
  }
}

function frame(parent, heightPx) {
  const root = element("div", parent, "font:13px/1.5 system-ui,sans-serif;min-width:0");
  const bar = element("div", root, "display:flex;gap:6px;height:28px;margin-bottom:4px");
  const canvas = element("div", root, `position:relative;height:${heightPx}px`);
  canvas.className = "pipeloop-canvas";
  return { root, bar, canvas, legend: element("div", root, "") };
}

// Returns the function that shows new data. The view stays as it is while the network does.
async function networkMap(parent, heightPx) {
  const { root, bar, canvas, legend } = frame(parent, heightPx);
  root.className = "pipeloop-map";
  const found = element("div", root, "white-space:pre-wrap", { className: "pipeloop-found" });
  const search = element("input", bar, "flex:1;min-width:0", {
    type: "search",
    placeholder: "Find a node or a pipe",
    ariaLabel: "Find a node or a pipe",
  });

  const ends = ["x0", "y0", "x1", "y1"];
  const arcs = tableOf(...ends, "colour", "width", "tip");
  const nodes = tableOf("x", "y", "marker", "fill", "line", "tip");
  const symbols = tableOf("x", "y", "marker", "fill", "angle");
  const labels = tableOf("x", "y", "id");
  const [foundArcs, foundNodes] = [tableOf(...ends), tableOf("x", "y")];
  const plot = newPlot({ x_axis_type: null, y_axis_type: null, min_border: 1 });
  const segment = Object.fromEntries(ends.map((name) => [name, field(name)]));
  const point = { x: field("x"), y: field("y") };
  const glow = { color: "#F0E442", alpha: 0.8 };
  plot.segment({ ...segment, ...glow, source: foundArcs, line_width: 14, line_cap: "round" });
  plot.scatter({ ...point, ...glow, source: foundNodes, size: 26 });
  const lines = plot.segment({
    ...segment,
    source: arcs,
    line_color: field("colour"),
    line_width: field("width"),
  });
  const mark = { ...point, marker: field("marker"), fill_color: field("fill") };
  plot.scatter({ ...mark, source: symbols, angle: field("angle"), size: 13, line_color: "#22272E" });
  const dots = plot.scatter({ ...mark, source: nodes, line_color: field("line") });
  plot.text({
    ...point,
    source: labels,
    text: field("id"),
    x_offset: 7,
    y_offset: -4,
    text_font_size: "11px",
    text_color: "#22272E",
  });
  showTipsOnHover(plot, canvas, [dots, lines]);

  let data = null;
  let box = null; // left, bottom, right and top of what is to be in view
  const extent = (xs, ys) => [
    ...[xs, ys].map((values) => values.reduce((a, b) => Math.min(a, b))),
    ...[xs, ys].map((values) => values.reduce((a, b) => Math.max(a, b))),
  ];
  const inView = () => [plot.x_range.start, plot.y_range.start, plot.x_range.end, plot.y_range.end];

  function look([left, bottom, right, top], room) {
    const shape = (canvas.clientWidth || heightPx) / heightPx;
    const halfHeight = (room * (Math.max(top - bottom, (right - left) / shape) || data.step)) / 2;
    const [x, y] = [(left + right) / 2, (bottom + top) / 2];
    plot.x_range.setv({ start: x - halfHeight * shape, end: x + halfHeight * shape });
    plot.y_range.setv({ start: y - halfHeight, end: y + halfHeight });
  }

  function lookAt(newBox) {
    box = newBox;
    look(box, 1.15);
  }

  // The fewer nodes are in view, the larger they are drawn. At last they are named, where there
  // is room.
  function fitMarks() {
    const [left, bottom, right, top] = inView();
    const { x, y, id } = data.nodes;
    const seen = rowsOf(data.nodes, (i) => left < x[i] && x[i] < right && bottom < y[i] && y[i] < top);
    const pixel = (top - bottom) / heightPx;
    const covers = (i, j) =>
      Math.abs(y[i] - y[j]) < LABEL_PX.height * pixel &&
      Math.abs(x[i] - x[j]) < LABEL_PX.letter * pixel * id[x[i] < x[j] ? i : j].length;
    const named = [];
    for (const i of seen.length <= MOST_LABELS ? seen : []) {
      if (!named.some((j) => covers(i, j))) named.push(i);
    }
    fill(labels, data.nodes, named);
    dots.glyph.size = { value: Math.max(2, Math.min(9, 100 / Math.sqrt(seen.length + 1))) };
  }

  // A whole name wins over the names that contain it.
  function find() {
    const wanted = search.value.trim().toLowerCase();
    const tables = [data.nodes, data.arcs];
    const matching = (test) =>
      tables.map((table) => rowsOf(table, (i) => wanted && test(table.id[i].toLowerCase())));
    let hits = matching((name) => name === wanted);
    if (!hits.flat().length) hits = matching((name) => name.includes(wanted));
    fill(foundNodes, data.nodes, hits[0]);
    fill(foundArcs, data.arcs, hits[1]);
    const tips = hits.flatMap((rows, k) => rows.map((i) => tables[k].tip[i]));
    const lines = tips.slice(0, 2).map((tip) => tip.replaceAll("\n", " · "));
    if (tips.length > 2) lines.push(`and ${tips.length - 2} more`);
    found.textContent = wanted && !tips.length ? "Nothing has this name." : lines.join("\n");
    return tips.length > 0;
  }

  function lookAtFound() {
    const [{ x, y }, { x0, y0, x1, y1 }] = [foundNodes.data, foundArcs.data];
    const [left, bottom, right, top] = extent([...x, ...x0, ...x1], [...y, ...y0, ...y1]);
    const around = 1.5 * data.step;
    lookAt([left - around, bottom - around, right + around, top + around]);
  }

  const whole = () => extent(data.nodes.x, data.nodes.y);
  const button = (textContent, title, onclick) =>
    element("button", bar, "min-width:28px", { type: "button", textContent, title, onclick });
  button("+", "Zoom in", () => look(inView(), 0.5));
  button("−", "Zoom out", () => look(inView(), 2));
  button("All", "Show the whole network", () => lookAt(whole()));
  search.oninput = () => find() && lookAtFound();
  let timer;
  plot.y_range.change.connect(() => {
    clearTimeout(timer);
    timer = setTimeout(fitMarks, 80);
  });
  new ResizeObserver(() => box && lookAt(box)).observe(canvas);
  await Bokeh.Plotting.show(plot, canvas);

  return (newData) => {
    const before = data && String(whole());
    data = newData;
    [nodes.data, arcs.data, symbols.data] = [data.nodes, data.arcs, data.symbols];
    showLegend(legend, data.legend);
    if (String(whole()) !== before) lookAt(whole());
    fitMarks();
    find();
  };
}

// Each node's pressure before and after, in front of the range that it is allowed.
async function pressureChart(parent, heightPx) {
  const { root, canvas, legend } = frame(parent, heightPx);
  root.className = "pipeloop-chart";
  const nodes = tableOf("x", "low", "high", "before", "after", "fill", "label", "floor", "tip");
  const plot = newPlot({ x_axis_type: null, tools: [] });
  plot.toolbar.active_scroll = null;
  const at = { source: nodes, x: field("x") };
  const range = { bottom: field("low"), top: field("high") };
  plot.vbar({ ...at, ...range, width: 0.75, fill_color: "#E3E7EB", line_color: null });
  plot.text({
    ...at,
    y: field("floor"),
    text: field("label"),
    angle: Math.PI / 2,
    y_offset: -4,
    text_baseline: "middle",
    text_font_size: "11px",
  });
  const marks = [
    plot.scatter({ ...at, y: field("before"), fill_color: "white", line_color: "#22272E" }),
    plot.scatter({ ...at, y: field("after"), fill_color: field("fill"), line_color: null }),
  ];
  showTipsOnHover(plot, canvas, marks);
  await Bokeh.Plotting.show(plot, canvas);

  return (data) => {
    const count = data.nodes.x.length;
    const gaps = (values) => values.map((value) => value ?? NaN);
    nodes.data = { ...data.nodes, before: gaps(data.nodes.before), after: gaps(data.nodes.after) };
    for (const { glyph } of marks) glyph.size = { value: count > MOST_LABELS ? 4 : 8 };
    plot.x_range.setv({ start: -1, end: count });
    plot.y_range.setv({ start: data.bottom, end: data.top });
    plot.yaxis.axis_label = data.label;
    showLegend(legend, data.legend);
  };
}

// What anywidget calls for each place where the widget is shown.
async function render({ model, el }) {
  el.style.cssText = "display:grid;gap:12px;grid-template-columns:repeat(auto-fit,minmax(340px,1fr))";
  const heightPx = model.get("height_px");
  const showMap = await networkMap(el, heightPx);
  const showChart = model.get("has_chart") && (await pressureChart(el, heightPx));
  function update() {
    const data = JSON.parse(model.get("data"));
    el.style.display = data ? "grid" : "none";
    if (!data) return;
    showMap(data.map);
    if (showChart) showChart(data.chart);
    requestAnimationFrame(() => (el.dataset.drawn = Number(el.dataset.drawn ?? 0) + 1));
  }
  model.on("change:data", update);
  update();
}
