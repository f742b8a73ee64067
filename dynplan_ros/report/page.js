"use strict";

const element = (id) => document.getElementById(id);
const content = JSON.parse(element("content").textContent);
const { colours, room, replay, drones, collisions, traffic, sketches, spells } = content;

const TRAIL = 2; // s of each body's past
const MOST_SPREADS = 3; // the nearest bodies'; more rings would hide the drone
const MARKS = {
  shield: { name: "shield stepped in", colour: colours.shield },
  unseen: { name: "a body is unseen", colour: colours.faint },
};
const CONFIG = { responsive: true, displayModeBar: false };
const FONT = { family: "system-ui, sans-serif", color: colours.faint };
const GAP = [null, null, null]; // breaks a line

// Plotly reads some HTML in its labels.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const axesOf = (points) => ({
  x: points.map((point) => point[0]),
  y: points.map((point) => point[1]),
  z: points.map((point) => point[2]),
});

function atFrame(body, frame) {
  const i = 3 * (frame - body.first);
  return body.cm[i] == null ? null : body.cm.slice(i, i + 3).map((cm) => cm / 100);
}

function position(body, time) {
  const frame = (time - replay.start) / replay.step;
  const whole = Math.floor(frame + 1e-6);
  const from = atFrame(body, whole);
  const to = atFrame(body, whole + 1) ?? from;
  return from && from.map((value, axis) => value + (frame - whole) * (to[axis] - value));
}

const trail = (body, time) =>
  Array.from({ length: 11 }, (_, i) => position(body, time - (TRAIL * i) / 10) ?? GAP);
const wholePath = (body) =>
  Array.from({ length: body.cm.length / 3 }, (_, i) => atFrame(body, body.first + i) ?? GAP);
const bodyOf = (drone) => replay.bodies.find((body) => body.name === drone.name);
const droneOf = (body) => drones.find((drone) => drone.name === body.name);

// The replay

const lines = (points, color, width, opacity = 1) => ({
  type: "scatter3d", mode: "lines", hoverinfo: "skip", opacity, line: { color, width },
  showlegend: false, ...axesOf(points.length ? points : [GAP]), // an empty one leaves the legend
});
const markers = (points, marker, hovertext) => ({
  type: "scatter3d", mode: "markers", hoverinfo: "text", hovertext, marker, showlegend: false,
  ...axesOf(points),
});
const named = (name, trace) => ({ ...trace, name: asText(name), showlegend: true });
const circle = (radius, count) => Array.from({ length: count + 1 }, (_, i) =>
  [Math.cos, Math.sin].map((f) => radius * f((2 * Math.PI * i) / count)));
const ringAround = ([x, y, z], radius) => [...circle(radius, 24).map(([a, b]) => [x + a, y + b, z]), GAP];
const spellsOf = (kind) => spells.filter((spell) => spell.kind === kind);

function solid([bottom, top]) {
  const n = bottom.length;
  const faces = bottom.flatMap((_, a) => {
    const b = (a + 1) % n;
    return [[a, b, n + b], [a, n + b, n + a], [n, n + a, n + b]];
  });
  const { x: i, y: j, z: k } = axesOf(faces);
  return {
    type: "mesh3d", color: colours.solid, opacity: 0.45, flatshading: true, hoverinfo: "skip",
    i, j, k, ...axesOf([...bottom, ...top]),
  };
}

function whereItBegan(spell) {
  const body = bodyOf(spell);
  return (body && position(body, spell.start)) ?? GAP;
}

const scenery = [
  lines(room.edges.flatMap((edge) => [...edge, GAP]), colours.fence, 2),
  ...room.prisms.map(solid),
  ...drones.map((drone) => lines(wholePath(bodyOf(drone)), drone.colour, 3, 0.35)),
  ...[
    ["goal", drones.flatMap((drone) => drone.goals), { symbol: "diamond", size: 4, color: colours.ink }],
    ["collision", collisions.map(({ at }) => at), { symbol: "cross", size: 12, color: colours.collision }],
    [MARKS.shield.name, spellsOf("shield").map(whereItBegan), { symbol: "square", size: 4, color: colours.shield }],
  ].map(([name, points, marker]) => named(name, markers(points, marker, name))),
];

// A body at its true size: a person as an upright cage, a box by its edges, and any other as three great circles.
function outline(body, time) {
  const [x, y, z] = position(body, time);
  const ring = (place) => [...circle(body.radius, 24).map(place), GAP];
  const level = (height) => ringAround([x, y, height], body.radius);
  if (body.shape === "person") {
    const [feet, head] = [room.low[2], Math.max(z, room.low[2] + 1.7)];
    const bars = circle(body.radius, 6).flatMap(([a, b]) => [[x + a, y + b, feet], [x + a, y + b, head], GAP]);
    return [...level(feet), ...level(head), ...bars];
  }
  if (body.yaws) {
    const yaw = body.yaws[Math.round((time - replay.start) / replay.step) - body.first] ?? body.yaws.at(-1);
    const [length, width, height] = body.size.map((side) => side / 2);
    const corners = [[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]].map(([a, b]) => [a * length, b * width]).map(
      ([a, b]) => [x + a * Math.cos(yaw) - b * Math.sin(yaw), y + a * Math.sin(yaw) + b * Math.cos(yaw)]);
    const lid = (level) => [...corners.map((corner) => [...corner, level]), GAP];
    const posts = corners.flatMap((corner) => [[...corner, z - height], [...corner, z + height], GAP]);
    return [...lid(z - height), ...lid(z + height), ...posts];
  }
  if (!body.radius) return [];
  return [...level(z), ...ring(([a, b]) => [x + a, y, z + b]), ...ring(([a, b]) => [x, y + a, z + b])];
}

// What was planned, forecast and unseen at that time.
function beliefs(time) {
  if (!sketches.moments.length) return [];
  const moment = sketches.moments.findLast(({ t }) => t <= time + 1e-6);
  const rows = moment && time - moment.t < sketches.last ? moment.rows : [];
  const of = (wanted) => rows.filter(([kind, , , path]) => kind === wanted && path.length).map(
    ([, name, spread, path]) => ({ name, spread: spread / 100, path: path.map((p) => p.map((cm) => cm / 100)) }));
  const paths = (found) => found.flatMap(({ path }) => [...path, GAP]);
  const rings = (found) => found.flatMap(({ path, spread }) => ringAround(path.at(-1), spread));
  const unseen = of("unseen").map((lost) => ({ ...lost, spread: lost.spread + (bodyOf(lost)?.radius ?? 0) }));
  return [
    named("plan", lines(paths(of("plan")), colours.plan, 8)),
    named("forecast, 2 s", lines(paths(of("forecast")), colours.forecast, 5)),
    named("its spread", lines(rings(of("forecast").slice(0, MOST_SPREADS)), colours.forecast, 2, 0.5)),
    ...(spellsOf("unseen").length ? [named("unseen, within", lines(rings(unseen), colours.faint, 5))] : []),
  ];
}

function moving(time) {
  const present = replay.bodies.filter((body) => position(body, time));
  const obstacles = present.filter((body) => !droneOf(body));
  return [
    named("bodies, last 2 s", lines(obstacles.flatMap((body) => [...trail(body, time), GAP]), colours.obstacle, 3, 0.5)),
    lines(obstacles.flatMap((body) => outline(body, time)), colours.obstacle, 3),
    ...drones.map((drone) => named(drone.name, lines(trail(bodyOf(drone), time), drone.colour, 7))),
    ...beliefs(time),
    markers(
      present.map((body) => position(body, time)),
      { size: 6, color: present.map((body) => droneOf(body)?.colour ?? colours.obstacle) },
      present.map((body) => asText(body.name)),
    ),
  ];
}

function sceneLayout() {
  const size = room.high.map((high, axis) => high - room.low[axis]);
  const [x, y, z] = size.map((side) => (1.9 * side) / Math.hypot(...size));
  const axis = (i) => ({
    range: [room.low[i] - 0.2, room.high[i] + 0.2], title: { text: `${"xyz"[i]}, m` },
    showspikes: false, zeroline: false,
  });
  return {
    font: FONT, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "keep the view",
    legend: { orientation: "h", x: 0, y: 0, yanchor: "top" },
    scene: {
      xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectmode: "manual", aspectratio: { x, y, z },
      camera: { eye: { x: 1.0, y: -1.95, z: 1.05 }, center: { x: 0, y: 0, z: -0.15 } },
    },
  };
}

// Clearance, speed and risk

const CHARTS = { clearance: "nearest surface, m", speed: "speed, m/s", risk: "planned risk" };

function drawCharts() {
  const limit = (yref, y, color) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: { color, width: 1, dash: "dot" },
  });
  const cursor = { type: "line", yref: "paper", y0: 0, y1: 1, x0: 0, x1: 0, line: { width: 1 } };
  const layout = {
    font: FONT, margin: { l: 60, r: 10, t: 10, b: 40 }, hovermode: "x",
    showlegend: drones.length > 1 || spells.length > 0, legend: { orientation: "h", y: 1.08 },
    grid: { rows: 3, columns: 1, ygap: 0.12 },
    xaxis: { title: { text: "time, s" }, range: [replay.start, replay.end], zeroline: false },
    shapes: [
      cursor,
      limit("y", content.collisionDistance, colours.collision),
      limit("y2", content.speedLimit, colours.faint),
    ],
  };
  const traces = Object.entries(CHARTS).flatMap(([key, text], row) => {
    const number = row ? row + 1 : "";
    layout[`yaxis${number}`] = { title: { text }, rangemode: "tozero", zerolinecolor: colours.fence };
    return drones.map((drone) => ({
      ...drone[key], yaxis: `y${number}`, mode: "lines", line: { color: drone.colour, width: 1.5 },
      name: drone.name, legendgroup: drone.name, showlegend: row === 0,
    }));
  });
  // One shape for each kind of spell, since Plotly is slow with many.
  for (const [kind, { name, colour }] of Object.entries(MARKS)) {
    const path = spellsOf(kind).map(({ start, end }) => `M${start},0V1H${end}V0Z`).join("");
    const look = { fillcolor: colour, opacity: 0.25, line: { width: 0 }, layer: "below" };
    if (path) layout.shapes.push({ type: "path", path, yref: "paper", name, showlegend: true, ...look });
  }
  return Plotly.newPlot("charts", traces, layout, CONFIG);
}

// The traffic map

function drawTraffic() {
  const level = element("height").valueAsNumber;
  const busiest = traffic.perMinute.flat(2).reduce((a, b) => Math.max(a, b));
  const map = {
    type: "heatmap", x: traffic.x, y: traffic.y, z: traffic.perMinute[level], zmin: 0, zmax: busiest,
    colorscale: [[0, "#fffaf0"], [0.5, colours.obstacle], [1, "#7a2e00"]],
    colorbar: { thickness: 12, outlinewidth: 0 }, hovertemplate: "%{z:.2f} a minute<extra></extra>",
  };
  const flat = (points, style) => ({ ...axesOf(points), mode: "lines", hoverinfo: "skip", ...style });
  const solids = room.prisms
    .filter(([bottom, top]) => bottom[0][2] <= traffic.z[level] && traffic.z[level] <= top[0][2])
    .map(([bottom]) => flat(bottom, { fill: "toself", fillcolor: colours.solid, line: { width: 0 } }));
  const paths = drones.map((drone) =>
    flat(wholePath(bodyOf(drone)), { line: { color: drone.colour, width: 1.5 } }));
  const axis = (i) => ({
    range: [room.low[i], room.high[i]], title: { text: `${"xy"[i]}, m` }, constrain: "domain",
  });
  element("metres").value = `${traffic.z[level].toFixed(2)} m`;
  return Plotly.react("traffic", [map, ...solids, ...paths], {
    font: FONT, showlegend: false, margin: { l: 50, r: 10, t: 10, b: 40 },
    xaxis: axis(0), yaxis: { ...axis(1), scaleanchor: "x" },
  }, CONFIG);
}

function startTraffic() {
  if (!traffic) {
    element("traffic").textContent = "This run saved no traffic rates.";
    return element("heights").remove();
  }
  Object.assign(element("height"), { max: traffic.z.length - 1, oninput: drawTraffic });
  element("height").value = Math.floor(traffic.z.length / 3);
  return drawTraffic();
}

// The clock

const slider = element("time");
const scene = sceneLayout();
let playing = null; // the pending animation frame

function show(time) {
  slider.value = time;
  time = slider.valueAsNumber;
  element("clock").value = `${time.toFixed(1)} s`;
  return Promise.all([
    Plotly.react("replay", [...scenery, ...moving(time)], scene, CONFIG),
    Plotly.relayout("charts", { "shapes[0].x0": time, "shapes[0].x1": time }),
  ]);
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  element("play").textContent = "Play";
}

function play() {
  if (slider.valueAsNumber > replay.end - replay.step) slider.value = replay.start;
  element("play").textContent = "Pause";
  const advance = (last) => (now) => {
    const time = slider.valueAsNumber + Math.max(now - last, 0) / 1000;
    show(time);
    if (time < replay.end) playing = requestAnimationFrame(advance(now));
    else pause();
  };
  playing = requestAnimationFrame(advance(performance.now()));
}

async function start() {
  Object.assign(slider, { min: replay.start, max: replay.end });
  slider.oninput = () => show(slider.valueAsNumber);
  element("play").onclick = () => (playing === null ? play() : pause());
  for (const button of document.querySelectorAll("[data-time]")) {
    button.onclick = () => show(Number(button.dataset.time));
  }
  (await drawCharts()).on("plotly_click", ({ points }) => show(points[0].x));
  await Promise.all([show(content.closest), startTraffic()]);
}

const started = start();
