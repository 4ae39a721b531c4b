"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("replay").textContent);
const slider = byId("slot");
const last = data.slots - 1;
const street = data.area ?? data.crowd?.route ?? data.route;
const [USER, SITE, OBSTACLE, QUIET] = ["#0072b2", "#006b4f", "#d55e00", "#77827d"];
const ROWS = Object.entries({ tracks: QUIET, realigns: "#e69f00", "hands over": SITE, ...(data.can_fail && { fails: "black" }), outage: "#c1121f" });
const [LEFT, RIGHT] = [72, 6]; // the timeline's margins

function deed(walk, slot) {
  const action = walk.action[slot];
  if (slot === 0) return "trains on site " + walk.site[0];
  if (walk.deed[slot]) return walk.deed[slot];
  if (walk.site[slot] !== walk.site[slot - 1]) return "hands over";
  if (!data.has_beams) return "stays";
  if (action === 0) return "tracks";
  return action === walk.site[slot] ? "realigns" : "stays";
}

// A cleared canvas, on which lengths are CSS pixels.
function penOf(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  return [pen, width, height];
}

function trace(pen, ...lines) {
  pen.beginPath();
  for (const line of lines) line.forEach((point, i) => pen[i ? "lineTo" : "moveTo"](...point));
}

function fill(pen, colour) {
  pen.fillStyle = colour;
  pen.fill("evenodd");
}

function stroke(pen, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function disc(pen, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  fill(pen, colour);
}

function write(pen, text, x, y, colour, textAlign) {
  Object.assign(pen, { fillStyle: colour, textAlign }).fillText(text, x, y);
}

// Where a grid wraps around, the image of a point that is nearest to a place.
function nearest(point, place) {
  const away = ([x, y]) => Math.hypot(x - place[0], y - place[1]);
  const images = (data.grid?.wraps ?? [[0, 0]]).map(([x, y]) => [point[0] + x, point[1] + y]);
  return images.reduce((best, image) => (away(image) < away(best) ? image : best));
}

// A track, in pieces between the places where it wraps around.
function pieces(track) {
  const lines = [];
  track.forEach((point, i) => {
    if (!i || nearest(point, track[i - 1]).some((value, axis) => value !== point[axis])) lines.push([]);
    lines.at(-1).push(point);
  });
  return lines;
}

// The centre and the size of what the map must show, in metres.
function view(slot) {
  if (!byId("whole").checked) return [data.route[slot], data.grid ? [3 * data.grid.spacing_m, 2 * data.grid.spacing_m] : [120, 90]];
  const ranges = [0, 1].map((axis) => {
    const values = [...street, ...data.sites].map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  return [ranges.map(([low, high]) => (low + high) / 2), ranges.map(([low, high]) => high - low + 40)];
}

// The body's shadow, the beam that carries data, and the one that the phone listens on.
function drawPhone(pen, centre, walk, slot) {
  const { heading_deg, beams_deg, width_deg, body_deg } = data.phone;
  const wedge = (bearing, width, radius) => {
    const [from, to] = [1, -1].map((side) => (-(heading_deg[slot] + bearing + (side * width) / 2) * Math.PI) / 180);
    trace(pen, [centre]);
    pen.arc(...centre, radius, from, to);
    pen.closePath();
  };
  if (body_deg) {
    wedge(...body_deg, 24);
    fill(pen, "#1b273388");
  }
  wedge(beams_deg[walk.data_beam[slot] - 1], width_deg, 46);
  fill(pen, USER + "99");
  if (walk.listened[slot]) {
    wedge(beams_deg[walk.listened[slot] - 1], width_deg, 46);
    stroke(pen, "#e69f00", 1.5);
  }
}

function drawMap(canvas, walk, slot) {
  const [pen, width, height] = penOf(canvas);
  const [centre, size] = view(slot);
  const scale = Math.min(width / size[0], height / size[1]);
  const at = ([x, y]) => [width / 2 + (x - centre[0]) * scale, height / 2 - (y - centre[1]) * scale];
  for (const rings of data.buildings) {
    trace(pen, ...rings.map((ring) => ring.map(at)));
    fill(pen, "#ded8cc");
  }
  pen.fillStyle = USER + "44";
  for (const point of data.area ?? []) pen.fillRect(...at(point), 1, 1);
  trace(pen, ...pieces(data.area ? data.route : street).map((line) => line.map(at)));
  stroke(pen, USER + "66", 2);
  for (const one of data.obstacles[slot] ?? data.obstacles[0]) disc(pen, at(one), (one[2] / 2) * scale, OBSTACLE + "99");

  const loads = data.sites.map(() => 0);
  data.crowd?.places.forEach((places, i) => {
    const shown = Math.floor(slot / data.crowd.every);
    const [place, site] = [at(street[places[shown]]), walk.served[i][shown]];
    if (site) {
      loads[site - 1]++;
      trace(pen, [place, at(nearest(data.sites[site - 1], street[places[shown]]))]);
      stroke(pen, SITE + "88", 0.8);
    }
    disc(pen, place, 2.5, site ? "#1b2733" : "#c1121f");
  });

  const user = data.route[slot];
  const serving = nearest((data.grid?.masts ?? data.sites)[walk.site[slot] - 1], user);
  const reach = Math.hypot(user[0] - serving[0], user[1] - serving[1]) + 5;
  const tips = [-5, 5].map((side) => {
    const angle = ((walk.beam_deg[slot] + side) * Math.PI) / 180;
    return [serving[0] + reach * Math.cos(angle), serving[1] + reach * Math.sin(angle)];
  });
  trace(pen, [serving, ...tips].map(at));
  fill(pen, SITE + "55");
  data.sites.forEach((spot, i) => {
    const site = byId("whole").checked ? spot : nearest(spot, user);
    disc(pen, at(site), 8, (data.crowd ? loads[i] : i === walk.site[slot] - 1) ? SITE : QUIET);
    write(pen, i + 1, ...at(site), "white", "center");
    if (loads[i]) write(pen, "×" + loads[i], at(site)[0] + 10, at(site)[1] - 7, "black", "left");
  });
  if (data.phone) drawPhone(pen, at(user), walk, slot);
  disc(pen, at(user), 6.5, "white");
  disc(pen, at(user), 5, walk.outage[slot] ? "#c1121f" : USER);

  const barM = 10 ** Math.floor(Math.log10(width / scale / 3));
  trace(pen, [[10, height - 10], [10 + barM * scale, height - 10]]);
  stroke(pen, "black", 2);
  write(pen, barM + " m", 10, height - 20, "black", "left");
}

function drawTimeline(canvas, walk, slot, topDb) {
  const [pen, width, height] = penOf(canvas);
  const [lowDb, bottom] = [Math.min(-10, data.threshold_db - 10), height - 14 * ROWS.length - 22];
  const x = (i) => LEFT + (i / last) * (width - LEFT - RIGHT);
  const y = (db) => 8 + ((topDb - Math.max(db, lowDb)) / (topDb - lowDb)) * (bottom - 8);
  for (const [db, name] of [[topDb, data.level + " "], [data.threshold_db, "low: "]]) {
    trace(pen, [[x(0), y(db)], [x(last), y(db)]]);
    stroke(pen, "#cfd4d8", 1);
    write(pen, name + db + " dB", LEFT - 6, y(db), "#565d64", "right");
  }
  trace(pen, walk.snr_db.map((db, i) => [x(i), y(db)]));
  stroke(pen, USER, 1);
  ROWS.forEach(([name, colour], row) => {
    const middle = bottom + 12 + 14 * row;
    write(pen, name, LEFT - 6, middle, colour, "right");
    walk.action.forEach((_, i) => {
      if (name === "outage" ? walk.outage[i] : deed(walk, i) === name) pen.fillRect(x(i) - 0.75, middle - 5, 1.5, 10);
    });
  });
  write(pen, "0 s", x(0), height - 7, "#565d64", "left");
  write(pen, seconds(last), x(last), height - 7, "#565d64", "right");
  trace(pen, [[x(slot), 0], [x(slot), height - 15]]);
  stroke(pen, "black", 1);
}

const seconds = (slot) => +(slot * data.interval_s).toFixed(3) + " s";

function draw() {
  const slot = slider.valueAsNumber;
  const walks = { winner: data.winner, baseline: data.baselines[byId("rival").selectedIndex][1] };
  const mostDb = Math.max(data.threshold_db + 10, ...walks.winner.snr_db, ...walks.baseline.snr_db);
  byId("time").textContent = `slot ${slot}, ${seconds(slot)}`;
  for (const [side, walk] of Object.entries(walks)) {
    const sum = (values) => values.slice(0, slot + 1).reduce((total, value) => total + value, 0);
    const handovers = sum(walk.action.map((_, i) => deed(walk, i) === "hands over"));
    if (data.route) drawMap(byId(side).querySelector(".map"), walk, slot);
    drawTimeline(byId(side).querySelector(".timeline"), walk, slot, Math.ceil(mostDb / 10) * 10);
    byId(side).querySelector(".status").innerText =
      `It ${deed(walk, slot)}: site ${walk.site[slot]}, ${walk.snr_db[slot].toFixed(1)} dB${walk.outage[slot] ? ", outage" : ""}.\n` +
      `So far: throughput ${sum(walk.throughput).toFixed(0)}, outages ${sum(walk.outage)}, handovers ${handovers}.` +
      (data.phone ? `\nData on the phone's beam ${walk.data_beam[slot]} (blue)` + (walk.listened[slot] ? `, listening on ${walk.listened[slot]} (orange).` : ".") + (data.phone.body_deg ? " The body is grey." : "") : "");
  }
}

let timer = null;
function playOrPause() {
  if (timer) timer = clearInterval(timer);
  else {
    if (slider.valueAsNumber === last) slider.value = 0;
    timer = setInterval(() => {
      slider.stepUp();
      draw();
      if (slider.valueAsNumber === last) playOrPause();
    }, Math.min(100, 1000 * data.interval_s));
  }
  byId("play").textContent = timer ? "Pause" : "Play";
}

byId("rival").append(...data.baselines.map(([name]) => new Option(name)));
byId("play").onclick = playOrPause;
for (const input of document.querySelectorAll("#slot, #whole, #rival")) input.oninput = draw;
for (const timeline of document.querySelectorAll(".timeline")) {
  timeline.onpointerdown = timeline.onpointermove = (event) => {
    if (!event.buttons) return;
    slider.value = Math.round(((event.offsetX - LEFT) / (timeline.clientWidth - LEFT - RIGHT)) * last);
    draw();
  };
}
new ResizeObserver(draw).observe(byId("walks"));
