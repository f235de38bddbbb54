"use strict";
// Draws what drawing.py supplies. Names only ever go into textContent.

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const slider = byId("time");

function draw(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(byId("map").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const rowsUntil = (rows, time) => rows.filter((row) => row[0] <= time + 1e-6);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

/** The row at `time`, by linear interpolation. `rows` is not empty. */
function rowAt(rows, time) {
  let [low, high] = [0, rows.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = rows[middle][0] <= time ? [middle, high] : [low, middle];
  }
  const span = rows[high][0] - rows[low][0];
  const share = span ? Math.min(1, Math.max(0, (time - rows[low][0]) / span)) : 0;
  return rows[low].map((value, index) => value + share * (rows[high][index] - value));
}

function ticks(low, high, pixels) {
  const rough = ((high - low) * 45) / Math.max(pixels, 45);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const gap = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / gap);
  const length = Math.floor(high / gap) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * gap).toPrecision(12)));
}

/** Clears `svg`, draws a grid of `width` by `height` pixels, and returns the two scales. */
function axes(svg, [left, right], [bottom, top], width, height, unit) {
  svg.replaceChildren();
  svg.setAttribute("viewBox", `-46 -10 ${width + 70} ${height + 34}`);
  const x = (value) => ((value - left) / (right - left)) * width;
  const y = (value) => ((top - value) / (top - bottom)) * height;
  for (const tick of ticks(left, right, width / 1.4)) {
    draw(svg, "line", { class: "grid", x1: x(tick), x2: x(tick), y2: height });
    draw(svg, "text", { x: x(tick), y: height + 17, "text-anchor": "middle" }, `${tick} ${unit}`);
  }
  for (const tick of ticks(bottom, top, height * 1.3)) {
    draw(svg, "line", { class: "grid", x2: width, y1: y(tick), y2: y(tick) });
    draw(svg, "text", { x: -7, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  const points = (pairs) => pairs.map(([u, v]) => `${x(u).toFixed(1)},${y(v).toFixed(1)}`).join(" ");
  return { x, y, points };
}

/** The width of a grid that fills `svg`, so that its text keeps its size on a narrow screen. */
const room = (svg, most) => Math.max(120, Math.min(most, svg.parentElement.clientWidth - 70));

const positions = (rows) => rows.map((row) => row.slice(1, 3));

function extent(corners, axis) {
  const values = corners.map((corner) => corner[axis]);
  return [Math.min(...values), Math.max(...values)];
}

/** Draws a map with each of `parts` for each robot, and returns a function that shows a time. */
function drawMap(map, parts) {
  const [across, up] = [extent(run.view, 0), extent(run.view, 1)];
  const scale = Math.min(room(map, 560) / (across[1] - across[0]), 520 / (up[1] - up[0]));
  const size = [scale * (across[1] - across[0]), scale * (up[1] - up[0])];
  const view = { scale, ...axes(map, across, up, ...size, "m") };
  map.style.maxWidth = `${1.1 * (size[0] + 70)}px`;
  draw(map, "polygon", { class: "workspace", points: view.points(run.workspace) });
  draw(draw(map, "clipPath", { id: `${map.id}-frame` }), "rect", { width: size[0], height: size[1] });
  for (const { name, corners, role, fill, stroke } of run.regions) {
    const look = { class: role, fill, stroke, points: view.points(corners) };
    draw(draw(map, "polygon", look), "title", {}, `${name} (${role})`);
  }
  for (const { name, boxes, fill } of run.structures) {
    const d = boxes.map((corners) => `M${view.points(corners)}z`).join("");
    const look = { class: "structure", d, fill, stroke: fill, "clip-path": `url(#${map.id}-frame)` };
    draw(draw(map, "path", look), "title", {}, `the ${name}`);
  }
  for (const { name, corners, role } of run.labelled ? run.regions : []) {
    const [[left, right], [bottom, top]] = [extent(corners, 0), extent(corners, 1)];
    const y = role === "obstacle" ? view.y((bottom + top) / 2) + 4 : view.y(top) - 5;
    const x = view.x((left + right) / 2);
    draw(map, "text", { class: "region-name", x, y, "text-anchor": "middle" }, name);
  }
  const group = (agent) => draw(map, "g", { color: agent.colour, "data-robot": agent.name });
  const shows = parts.flatMap((part) => run.agents.map((agent) => part(group(agent), view, agent)));
  return (time) => shows.forEach((show) => show?.(time));
}

const place = (element, { x, y }, [u, v]) =>
  element.setAttribute("transform", `translate(${x(u)} ${y(v)})`);

function drawPlans(group, { points, scale }, plans) {
  const layer = draw(group, "g", { class: "plan" });
  const tube = draw(layer, "g", { class: "tube", opacity: run.tube_opacity });
  const byWidth = new Map(); // an element for each piece would make a large fleet's page slow
  for (const plan of plans) {
    plan.slice(1).forEach((row, index) => {
      const width = (2 * plan[index][3] * scale).toFixed(1);
      byWidth.set(width, `${byWidth.get(width) ?? ""}M${points(positions([plan[index], row]))}`);
    });
    draw(layer, "polyline", { class: "line dashed", points: points(positions(plan)) });
  }
  for (const [width, d] of byWidth) draw(tube, "path", { d, fill: "none", "stroke-width": width });
}

/** A robot's disc. Returns a function that puts it somewhere, with a label. */
function drawDisc(layer, view, agent, look) {
  const body = draw(layer, "g");
  const radius = Math.max(3, agent.radius * view.scale);
  draw(draw(body, "circle", { class: look, r: radius }), "title", {}, agent.name);
  const text = draw(body, "text", { class: "name", y: radius + 14, "text-anchor": "middle" });
  return (position, label) => {
    place(body, view, position);
    text.textContent = label;
  };
}

const positionAt = (rows, start, time) => (rows.length ? rowAt(rows, time).slice(1, 3) : start);

const truePlan = (group, view, agent) => drawPlans(group, view, [agent.plan]);
const allPlans = (group, view, agent) => drawPlans(group, view, agent.guesses.map((one) => one.plan));

function truePath(group, view, agent) {
  const layer = draw(group, "g", { class: "truth" });
  const trail = draw(layer, "polyline", { class: "line" });
  const move = drawDisc(layer, view, agent, "robot");
  return (time) => {
    const now = positionAt(agent.truth, agent.start, time);
    trail.setAttribute("points", view.points([...positions(rowsUntil(agent.truth, time)), now]));
    move(now, agent.label);
  };
}

/** A disc on each path that the robot may be on. Those that are close share a label. */
function guesses(group, view, agent) {
  const moves = agent.guesses.map(() => drawDisc(group, view, agent, "guess"));
  return (time) => {
    const places = agent.guesses.map(({ plan, start }) => positionAt(plan, start, time));
    const leaders = places.map(([u, v]) =>
      places.findIndex(([x, y]) => Math.hypot(x - u, y - v) < run.label_room),
    );
    moves.forEach((move, index) => {
      const names = agent.alternatives.filter((_, other) => leaders[other] === index);
      const label = names.length ? `${names.join(" or ")}?` : "";
      move(places[index], index === 0 && leaders.every((one) => one === 0) ? agent.name : label);
    });
  };
}

function reportsAndEstimates(group, view, agent) {
  const marks = [
    ["reports", "circle", { class: "report", r: 2.4 }],
    ["estimates", "path", { class: "estimate", d: "M0-5 5 0 0 5-5 0z" }],
  ].flatMap(([name, tag, look]) => {
    const layer = draw(group, "g", { class: name });
    return agent[name].map(([due, ...position]) => {
      const element = draw(layer, tag, look);
      place(element, view, position);
      return [due, element];
    });
  });
  return (time) => {
    for (const [due, element] of marks) element.style.display = due <= time + 1e-6 ? "" : "none";
  };
}

/** A chart over the mission's time. Returns a function that moves its cursor. */
function drawChart(svg, colour, range, shaded, lines) {
  const height = 190;
  const { x, points } = axes(svg, [0, run.duration || 1], range, room(svg, 440), height, "s");
  svg.setAttribute("color", colour);
  draw(svg, "polygon", { class: "shade", points: points(shaded) });
  lines.forEach((line, index) =>
    draw(svg, "polyline", { class: index ? "line dashed" : "line", points: points(line) }),
  );
  for (const [time, words] of run.holds) {
    const mark = draw(svg, "line", { class: "hold", x1: x(time), x2: x(time), y2: height });
    draw(mark, "title", {}, words);
  }
  const cursor = draw(svg, "line", { class: "cursor", y2: height });
  return (time) => cursor.setAttribute("transform", `translate(${x(time)} 0)`);
}

function drawCharts(agent) {
  const [end, bound] = [run.duration, agent.max_accel];
  const held = (axis) =>
    agent.inputs.flatMap((row) => [[row[0], row[axis]], [row[0] + run.step, row[axis]]]);
  const band = [[0, -bound], [0, bound], [end, bound], [end, -bound]];
  const tube = agent.plan.map(([time, , , radius]) => [time, radius]);
  const driven = agent.truth.length ? rowsUntil(agent.plan, agent.truth.at(-1)[0]) : [];
  const gaps = driven.map(([time, u, v]) => {
    const [, trueU, trueV] = rowAt(agent.truth, time);
    return [time, Math.hypot(trueU - u, trueV - v)];
  });
  const top = 1.1 * largest([...tube, ...gaps].map((row) => row[1])) || 1;
  return [
    drawChart(byId("inputs"), agent.colour, [-1.1 * bound, 1.1 * bound], band, [held(1), held(2)]),
    drawChart(byId("deviation"), agent.colour, [0, top], [[0, 0], ...tube, [end, 0]], [gaps]),
  ];
}

const drawMaps = () =>
  run.has_secrets
    ? [
        drawMap(byId("map"), [truePlan, truePath]),
        drawMap(byId("cloud-map"), [allPlans, reportsAndEstimates, guesses]),
      ]
    : [drawMap(byId("map"), [truePlan, truePath, reportsAndEstimates])];
let maps = [];
let cursors = [];
let chosen = run.agents[0];
let drawnWidth = 0;
let frame = 0;

function show(time) {
  slider.value = time;
  byId("clock").textContent = `t = ${time.toFixed(1)} s, step ${Math.floor(time / run.step + 1e-6)}`;
  [...maps, ...cursors].forEach((move) => move(time));
}

function pause() {
  cancelAnimationFrame(frame);
  frame = 0;
  byId("play").textContent = "Play";
}

function play() {
  const from = slider.valueAsNumber < run.duration ? slider.valueAsNumber : 0;
  const began = performance.now();
  const advance = () => {
    const time = from + ((performance.now() - began) / 12000) * run.duration;
    show(Math.min(time, run.duration));
    if (time < run.duration) frame = requestAnimationFrame(advance);
    else pause();
  };
  byId("play").textContent = "Pause";
  advance();
}

/** Shows a robot's charts. In a crowd it also stands out on the map, and it alone is named. */
function choose(agent) {
  chosen = agent;
  for (const one of byId("robots").children) one.ariaPressed = String(one.value === agent.name);
  for (const group of document.querySelectorAll("[data-robot]")) {
    group.classList.toggle("chosen", group.dataset.robot === agent.name);
  }
  cursors = drawCharts(agent);
  show(slider.valueAsNumber);
}

function fitToWidth() {
  if (drawnWidth === byId("maps").clientWidth) return;
  drawnWidth = byId("maps").clientWidth;
  maps = drawMaps();
  choose(chosen);
}

for (const agent of run.agents) {
  const button = byId("robots").appendChild(document.createElement("button"));
  button.textContent = button.value = agent.name;
  button.style.color = agent.colour;
  button.onclick = () => choose(agent);
}
for (const [time] of run.holds) {
  const mark = byId("track").appendChild(document.createElement("span"));
  mark.className = "hold";
  // The thumb is 16 pixels wide, and its centre stays half of that from each end.
  mark.style.left = `calc(6.5px + (100% - 16px) * ${time / (run.duration || 1)})`;
}
for (const button of document.querySelectorAll("[data-time]")) {
  button.onclick = () => {
    pause();
    show(Number(button.dataset.time));
    byId("map").scrollIntoView({ block: "center" });
  };
}
byId("layers").onchange = ({ target }) =>
  byId("maps").classList.toggle(`no-${target.value}`, !target.checked);
byId("play").onclick = () => (frame ? pause() : play());
slider.oninput = () => {
  pause();
  show(slider.valueAsNumber);
};
if (run.agents.length > 8) byId("layers").querySelector("[value=estimates]").click();
slider.max = run.duration;
slider.value = run.duration;
byId("maps").classList.toggle("crowd", !run.named);
addEventListener("resize", fitToWidth);
fitToWidth();
