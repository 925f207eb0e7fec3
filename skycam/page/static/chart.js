// The past on the left, and the forecast on the right, with a wider time scale of its own.

const MIN_SPAN_S = 600, MAX_GAP_S = 4 * CADENCE_S;
const TICK_MINUTES = [2, 5, 10, 15, 30, 60, 120];

const hourAndMinute = new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit" });
const label = (x, atY, anchor, text) => svg("text", { x, y: atY, "text-anchor": anchor }, text);
const line = (id, pieces) =>
  svg("path", { id, class: "line", d: pieces.map((points) => `M${points.join("L")}h0`).join("") });

function drawChart({ history, lead_time: leads, sun_transmittance_forecast: forecast }) {
  const chart = byId("chart");
  const { width, height } = chart.getBoundingClientRect();
  const left = 40, right = width - 4, top = 10, bottom = height - 22;
  const split = right - clamp(0.2 * width, 84, 150);
  const [now, , sunlightNow] = history.at(-1);
  const span = Math.max(now - history[0][0], MIN_SPAN_S);
  const past = (time) => split - ((now - time) / span) * (split - left);
  const ahead = (lead) => split + (lead / leads.at(-1)) * (right - split);
  const y = (share) => bottom - share * (bottom - top);
  const series = (column) => stretches(history, column)
    .map((rows) => rows.map((row) => [past(row[0]), y(row[column])]));

  const cover = series(1);
  const area = cover.map((points) => `M${points[0][0]},${bottom}L${points.join("L")}V${bottom}z`);
  const expected = leads.flatMap((lead, n) => (forecast[n] === null ? [] : [[ahead(lead), y(forecast[n])]]));
  const start = sunlightNow === null ? [] : [[split, y(sunlightNow)]];

  chart.replaceChildren(
    svg("rect", { class: "ahead", x: split, y: top, width: right - split, height: bottom - top }),
    ...[0, 0.5, 1].flatMap((share) => [
      svg("path", { class: "grid", d: `M${left},${y(share)}H${right}` }),
      label(left - 6, y(share) + 4, "end", percent(share)),
    ]),
    ...timeTicks(now, span, (split - left) / 64)
      .filter((time) => past(time) < split - 48)
      .map((time) => label(past(time), height - 4, "middle", hourAndMinute.format(1000 * time))),
    label(split, height - 4, "middle", hourAndMinute.format(1000 * now)),
    label(right, height - 4, "end", `+${leads.at(-1) / 60} min`),
    svg("path", { class: "grid", d: `M${split},${top}V${bottom + 4}` }),
    svg("path", { class: "area", d: area.join("") }),
    line("cover-line", cover),
    line("sunlight-line", series(2)),
    line("forecast-line", expected.length ? [[...start, ...expected]] : []),
    ...expected.map(([cx, cy]) => svg("circle", { cx, cy, r: 3 })),
    expected.length ? "" : label((split + right) / 2, y(0.7), "middle", "No forecast"),
  );
}

/** Split rows wherever a column is unknown or masks are missing, so that no line hides a gap. */
function stretches(rows, column) {
  const found = [];
  let previous = -Infinity;
  for (const row of rows) {
    if (row[column] === null) {
      previous = -Infinity;
      continue;
    }
    if (row[0] - previous > MAX_GAP_S) found.push([]);
    found.at(-1).push(row);
    previous = row[0];
  }
  return found;
}

/** At most about `count` times that are round in the viewer's time zone. */
function timeTicks(now, span, count) {
  const step = 60 * (TICK_MINUTES.find((minutes) => span / (60 * minutes) <= count) ?? 180);
  const zone = 60 * new Date(1000 * now).getTimezoneOffset();
  const ticks = [];
  for (let time = Math.floor((now - zone) / step) * step + zone; time >= now - span; time -= step) {
    ticks.push(time);
  }
  return ticks;
}
