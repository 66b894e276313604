// The report's interactive map. Text from the data enters the page through textContent only.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const map = byId("map");
  const scatter = byId("scatter");
  const paths = [...byId("areas").children];
  const placeOf = new Map(paths.map((path, place) => [path, place]));
  const whole = map.getAttribute("viewBox").split(" ").map(Number);
  const state = { layer: "variable", matrix: data.matrices[0], area: null, view: whole };
  const MOST_ZOOM = 200;
  let dots = [];

  function add(parent, tag, attributes = {}, text = "") {
    const node = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  const shown = (value, digits) =>
    value === null ? "no data" : value.toLocaleString("en", { maximumSignificantDigits: digits });
  const weightText = (value) => (!value ? "–" : value > 0.001 && value <= 1 ? value.toFixed(3) : shown(value, 3));
  const label = (area) => (data.names[area] === data.ids[area] ? data.ids[area] : `${data.names[area]} (${data.ids[area]})`);
  const isDrawn = (area) => data.centres[area][0] !== null;
  const shade = (share) => `hsl(266 45% ${92 - 60 * share}%)`;

  // The chosen area's links under any matrix, heaviest first under the current one.
  function links() {
    if (state.area === null) return [];
    const [start, stop] = data.starts.slice(state.area, state.area + 2);
    return Array.from({ length: stop - start }, (_, step) => start + step)
      .map((link) => ({ link, area: data.neighbours[link], weight: state.matrix.weights[link] }))
      .sort((a, b) => b.weight - a.weight);
  }

  // One scale for all matrices that share units, so that switching shows the change.
  function heaviest() {
    const top = (matrix) => Math.max(0, ...links().map(({ link }) => matrix.weights[link]));
    return Math.max(...data.matrices.map(top).filter((weight) => weight <= 4 * top(state.matrix)));
  }

  function drawLegend() {
    const classes = state.layer === "variable" ? data.classes : state.matrix;
    const top = heaviest();
    const entries = top
      ? [["#fdb863", data.names[state.area]], ...[1, 0.6, 0.2].map((share) => [shade(share), weightText(share * top)])]
      : classes.colours.map((colour, code) => [colour, classes.labels[code]]);
    const subject = state.layer === "variable" ? data.variable : `Clusters under ${state.matrix.name}`;
    byId("legend-title").textContent = top ? `Weight under ${state.matrix.name}` : `${subject} (areas)`;
    byId("legend").replaceChildren();
    for (const [colour, text] of entries) {
      const item = add(byId("legend"), "li");
      add(item, "i").style.background = colour;
      item.append(text);
    }
  }

  function drawAreas() {
    const classes = state.layer === "variable" ? data.classes : state.matrix;
    paths.forEach((path, area) => path.setAttribute("fill", classes.colours[classes.codes[area]]));
  }

  function drawScatter() {
    const { z, lag, codes, colours, name } = state.matrix;
    const used = [...z.keys()].filter((area) => z[area] !== null);
    const axis = (values, from, to) => {
      const [low, high] = [Math.min, Math.max].map((pick) => pick(0, ...used.map((area) => values[area])));
      return { low, high, at: (value) => from + ((to - from) * (value - low)) / (high - low || 1) };
    };
    const [x, y] = [axis(z, 42, 308), axis(lag, 240, 24)];
    const mean = (term) => used.reduce((sum, area) => sum + term(area), 0) / used.length;
    const [slope, level] = [mean((area) => z[area] * lag[area]), mean((area) => lag[area])];
    scatter.replaceChildren();
    add(scatter, "line", { x1: 36, x2: 314, y1: y.at(0), y2: y.at(0) });
    add(scatter, "line", { x1: x.at(0), x2: x.at(0), y1: 18, y2: 246 });
    add(scatter, "text", { x: 175, y: 10 }, `Moran scatter plot under ${name}`);
    add(scatter, "text", { x: 175, y: 275 }, "value, standardised");
    add(scatter, "text", { transform: "translate(9 132) rotate(-90)" }, "weighted mean of the neighbours");
    for (const { low, high, at } of [x, y]) {
      const step = 10 ** Math.floor(Math.log10(high - low || 1) - 0.2);
      const stride = step * Math.ceil((high - low) / step / 8 || 1);
      for (let tick = Math.ceil(low / stride); tick * stride <= high; tick += 1) {
        const spot = at === x.at ? { x: at(tick * stride), y: 259 } : { x: 25, y: at(tick * stride) + 3 };
        add(scatter, "text", spot, shown(tick * stride + 0, 2));
      }
    }
    const r = used.length > 1000 ? 1.7 : 3;
    dots = [];
    for (const area of used.sort((a, b) => codes[b] - codes[a])) {
      dots[area] = { cx: x.at(z[area]), cy: y.at(lag[area]) };
      add(scatter, "circle", { ...dots[area], r, fill: colours[codes[area]] });
    }
    const [y1, y2] = [x.low, x.high].map((value) => y.at(level + slope * value));
    add(scatter, "line", { class: "slope", x1: x.at(x.low), x2: x.at(x.high), y1, y2 });
    add(scatter, "g", { id: "marks" });
  }

  function drawChoice() {
    const [chosen, marks, top] = [byId("chosen"), byId("marks"), heaviest()];
    const weighted = links().filter(({ weight }) => weight);
    chosen.replaceChildren();
    marks.replaceChildren();
    byId("areas").classList.toggle("faded", weighted.length > 0);
    if (state.area === null) return;
    for (const { area, weight } of weighted) {
      add(chosen, "path", { d: paths[area].getAttribute("d"), fill: shade(weight / top) });
      if (dots[area]) add(marks, "circle", { ...dots[area], r: 4, class: "neighbour" });
    }
    add(chosen, "path", { d: paths[state.area].getAttribute("d"), class: "focal" });
    if (dots[state.area]) add(marks, "circle", { ...dots[state.area], r: 5.5, class: "focal" });
    const pixel = 1 / map.getScreenCTM().a;
    const taken = [];
    for (const area of [state.area, ...weighted.map((entry) => entry.area)].filter(isDrawn)) {
      const [x, y] = data.centres[area];
      const name = data.names[area].replace(/, [A-Z]{2}$/, "");
      const half = 3.2 * name.length * pixel;
      const crowded = taken.some((t) => Math.abs(t.x - x) < t.half + half && Math.abs(t.y - y) < 13 * pixel);
      if (crowded || paths[area].getBBox().width < half) continue;
      taken.push({ x, y, half });
      add(chosen, "text", { x, y, "font-size": 11.5 * pixel }, name);
    }
  }

  function drawTable() {
    const { area, matrix } = state;
    const [table, rows, flows] = [byId("neighbours"), links(), data.flows[matrix.flows]];
    table.replaceChildren();
    byId("details").hidden = !rows.length;
    byId("status").textContent = "";
    if (area === null) return;
    const count = matrix.counts[area];
    const listed = rows.filter(({ weight }) => weight).length;
    add(byId("status"), "strong", {}, label(area));
    byId("status").append(
      `: ${shown(data.values[area], 7)}. Under ${matrix.name} it has ${count} neighbour${count === 1 ? "" : "s"}` +
        `${listed < count ? `, of which the ${listed} heaviest are shown` : ""}. ` +
        `Class: ${matrix.labels[matrix.codes[area]].replace(/ \(.*/, "")}.${isDrawn(area) ? "" : " It lies off the map."}`,
    );
    if (flows) {
      const caption =
        "Similarity is the share of commuters to third places that the two areas have in common; " +
        "the workplaces that add most to it are listed. Contiguity ignores it, and w1 is proportional to it.";
      add(table, "caption", {}, `${caption}${flows.label ? ` Flows: ${flows.label}.` : ""}${flows.simulated ? " These flows are simulated." : ""}`);
    }
    const head = add(add(table, "thead"), "tr");
    const current = (other) => (other === matrix ? { class: "current" } : {});
    for (const text of ["neighbour", "value", ...(flows ? ["similarity"] : [])]) add(head, "th", { scope: "col" }, text);
    for (const other of data.matrices) add(head, "th", { scope: "col", ...current(other) }, other.name);
    if (flows) add(head, "th", { scope: "col", class: "words" }, "shared workplaces");
    const body = add(table, "tbody");
    for (const { link, area: neighbour } of rows) {
      const row = add(body, "tr");
      add(add(row, "th", { scope: "row" }), "button", { type: "button" }, data.names[neighbour]).onclick = () => {
        choose(neighbour, true);
        map.focus({ preventScroll: true });
      };
      add(row, "td", {}, shown(data.values[neighbour], 7));
      if (flows) add(row, "td", {}, flows.similarity[link]?.toFixed(2) ?? "undefined");
      for (const other of data.matrices) add(row, "td", current(other), weightText(other.weights[link]));
      if (flows) add(row, "td", { class: "words" }, workplaces(flows, link));
    }
  }

  function workplaces(flows, link) {
    const parts = [];
    for (let at = 0; at < flows.shared[link].length; at += 2) {
      const [place, percent] = flows.shared[link].slice(at, at + 2);
      parts.push(`${data.names[place] ?? flows.outside[place - data.names.length]} ${percent || "<1"}%`);
    }
    return parts.join("; ") || "none";
  }

  function setView(x, y, width) {
    const size = Math.min(Math.max(width, whole[2] / MOST_ZOOM), whole[2]);
    const height = (size * whole[3]) / whole[2];
    const within = (centre, side, start, length) => Math.min(Math.max(centre - side / 2, start), start + length - side);
    state.view = [within(x, size, whole[0], whole[2]), within(y, height, whole[1], whole[3]), size, height];
    map.setAttribute("viewBox", state.view.join(" "));
    map.classList.toggle("zoomed", size < whole[2]);
    map.style.setProperty("--border", `${Math.min(0.6, (9 * whole[2]) / size / Math.sqrt(paths.length))}px`);
    drawChoice();
  }

  const middle = ([x, y, width, height] = state.view) => ({ x: x + width / 2, y: y + height / 2 });
  const pointOf = (svg, event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function zoom(factor, fixed = middle()) {
    const { x, y } = middle();
    setView(fixed.x + (x - fixed.x) / factor, fixed.y + (y - fixed.y) / factor, state.view[2] / factor);
  }

  function choose(area, approach = false) {
    state.area = area;
    if (approach && isDrawn(area)) {
      const [x, y] = data.centres[area];
      const near = links().filter((entry) => entry.weight && isDrawn(entry.area)).slice(0, 12);
      const reach = Math.max(paths[area].getBBox().width, ...near.map((entry) => distance(data.centres[entry.area], [x, y])));
      setView(x, y, 3.6 * reach * Math.max(1, whole[2] / whole[3]));
    }
    drawChoice();
    drawLegend();
    drawTable();
  }

  const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

  function nearest(cost) {
    let [best, least] = [null, Infinity];
    for (const area of data.ids.keys()) {
      const found = cost(area);
      if (found < least) [best, least] = [area, found];
    }
    return best;
  }

  function stepTowards(east, south) {
    const centre = middle();
    const [x, y] = state.area !== null && isDrawn(state.area) ? data.centres[state.area] : [centre.x, centre.y];
    const next = nearest((area) => {
      const [dx, dy] = [data.centres[area][0] - x, data.centres[area][1] - y];
      const ahead = dx * east + dy * south;
      return isDrawn(area) && ahead > 0 ? ahead + 2 * Math.abs(dx * south - dy * east) : Infinity;
    });
    if (next === null) return;
    choose(next);
    setView(...data.centres[next], state.view[2]);
  }

  function reset() {
    byId("search").value = "";
    choose(null);
    setView(0, 0, whole[2]);
  }

  function search(exactly) {
    const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
    const wanted = plain(byId("search").value);
    if (!wanted) return;
    const rank = (area) => {
      const name = plain(data.names[area]);
      const tests = [plain(label(area)) === wanted, plain(data.ids[area]) === wanted, name === wanted, name.startsWith(`${wanted},`), name.startsWith(wanted), name.includes(wanted)];
      const place = tests.slice(0, exactly ? 1 : undefined).indexOf(true);
      return place < 0 ? Infinity : place;
    };
    const area = nearest(rank);
    if (area !== null) choose(area, true);
    else if (!exactly) byId("status").textContent = `No area is called ${byId("search").value}.`;
  }

  let drag = null;
  map.onpointerdown = (event) => (drag = { from: pointOf(map, event), x: event.clientX, y: event.clientY, moved: false });
  map.onpointermove = (event) => {
    const area = placeOf.get(event.target);
    byId("tip").hidden = area === undefined;
    if (area !== undefined) byId("tip").textContent = `${label(area)}: ${shown(data.values[area], 7)}`;
    if (!drag || !event.buttons) return;
    drag.moved ||= distance([event.clientX, event.clientY], [drag.x, drag.y]) > 5;
    const [here, centre] = [pointOf(map, event), middle()];
    if (drag.moved) setView(centre.x + drag.from.x - here.x, centre.y + drag.from.y - here.y, state.view[2]);
  };
  map.onpointerleave = () => (byId("tip").hidden = true);
  map.onclick = (event) => {
    const area = placeOf.get(event.target) ?? null;
    const tiny = area !== null && event.target.getBoundingClientRect().width < 16;
    if (!drag?.moved && event.detail < 2) choose(area, tiny);
  };
  map.ondblclick = (event) => zoom(2, pointOf(map, event));
  map.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-Math.max(-50, Math.min(50, event.deltaY)) / 150), pointOf(map, event));
  };
  const keys = {
    ArrowLeft: () => stepTowards(-1, 0),
    ArrowRight: () => stepTowards(1, 0),
    ArrowUp: () => stepTowards(0, -1),
    ArrowDown: () => stepTowards(0, 1),
    "+": () => zoom(1.6),
    "=": () => zoom(1.6),
    "-": () => zoom(1 / 1.6),
    Escape: reset,
  };
  map.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  scatter.onclick = (event) => {
    const { x, y } = pointOf(scatter, event);
    const area = nearest((area) => (dots[area] ? distance([dots[area].cx, dots[area].cy], [x, y]) : Infinity));
    choose(area, paths.length > 500 || state.view[2] < whole[2]);
  };
  byId("zoom-in").onclick = keys["+"];
  byId("zoom-out").onclick = keys["-"];
  byId("reset").onclick = reset;
  byId("search").oninput = () => search(true);
  byId("find").onsubmit = (event) => {
    event.preventDefault();
    search(false);
  };
  for (const input of document.querySelectorAll("input[type=radio]")) {
    input.onchange = () => {
      if (input.name === "matrix") state.matrix = data.matrices[input.value];
      else [state.layer, state.area] = [input.value, null];
      redraw();
    };
  }

  function redraw() {
    drawAreas();
    drawScatter();
    choose(state.area);
  }

  for (const area of data.ids.keys()) add(byId("names"), "option", { value: label(area) });
  redraw();
  setView(0, 0, whole[2]);
})();
