// Draws the charts of charts.py. Those over time share one zoom. Each draws a few hundred steps at most,
// summing up the periods in view anew after each zoom, so a year is as quick as a day.
"use strict";

const MOST_STEPS = 400;
const HOUR = 3600e3;
const report = JSON.parse(document.getElementById("charts").textContent);
const boxes = [...document.querySelectorAll(".chart")];
const dated = report.start !== null;
const config = {
  responsive: true,
  displaylogo: false,
  doubleClick: "autosize",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]],
};
let view = viewOf(0, report.periods);

// Periods count from 0 here, and in a very long case each stands for `merged` of the case's own.
// On the axis a period stands at its number, or at its start.
function position(period) {
  if (!dated) return period * report.merged + 1;
  return new Date(report.start + Math.round(period * report.periodHours * HOUR)).toISOString().slice(0, -1);
}

function periodAt(x) {
  if (!dated) return (x - 1) / report.merged;
  const [day, clock = "00:00"] = x.split(/[ T]/);
  const time = Date.parse(`${day}T${clock.includes(":") ? clock : clock + ":00"}Z`);
  return (time - report.start) / (report.periodHours * HOUR);
}

// The periods from `first` up to `end`, in steps of one period, a few hours or whole days.
function viewOf(first, end) {
  const least = Math.ceil((end - first) / MOST_STEPS);
  const leastHours = least * report.periodHours;
  const hours = [1, 3, 6].find((each) => each >= leastHours) ?? 24 * Math.ceil(leastHours / 24);
  const step = least === 1 ? 1 : Math.max(least, Math.round(hours / report.periodHours));
  const firsts = [];
  for (let period = first - (first % step); period < end; period += step) firsts.push(period);
  return { step, firsts };
}

function summedUp(values, how = "mean") {
  return view.firsts.map((first) => {
    const part = values.slice(first, first + view.step);
    if (how.startsWith("min")) return Math.min(...part);
    if (how.startsWith("max")) return Math.max(...part);
    return part.reduce((sum, value) => sum + value) / part.length;
  });
}

function traceInView(trace, shown) {
  const x = view.firsts.map(position);
  if (trace.z) return { ...trace, x, z: trace.z.map((row) => summedUp(row, trace.meta)) };
  const drawn = { ...trace, x, y: summedUp(trace.y, trace.meta) };
  if (trace.type === "scatter" && x.length === 1) drawn.mode = "markers";
  const needless = view.step * report.merged === 1 && trace.meta?.endsWith("of several");
  drawn.visible = needless ? false : shown?.visible || true;
  return drawn;
}

function timeAxis() {
  const range = [view.firsts[0] - view.step / 2, view.firsts.at(-1) + view.step / 2].map(position);
  if (dated) return { type: "date", range, hoverformat: "%Y-%m-%d %H:%M", title: { text: report.zone ?? "" } };
  const few = view.firsts.length * view.step <= 12;
  return { range, tickformat: ",d", title: { text: "Period", standoff: 6 }, ...(few && { dtick: 1 }) };
}

function layoutOf(chart, box) {
  const own = structuredClone(chart.layout);
  const narrow = box.clientWidth < 640;
  const isMap = chart.data[0].type === "heatmap";
  const axis = { gridcolor: "#e8ebf0", zerolinecolor: "#b6bec9", automargin: true, separatethousands: true };
  const height = own.height ?? 300;
  return {
    ...own,
    height: narrow && !isMap ? height + 12 * chart.data.length : height,
    font: { family: "system-ui, sans-serif", color: "#1c2430" },
    // The same margins put a period at the same place in each chart.
    margin: narrow ? { l: 50, r: 8, t: 24, b: 40 } : { l: 120, r: 236, t: 24, b: 44 },
    showlegend: !isMap,
    legend: narrow ? { orientation: "h", y: -0.25 } : { traceorder: "reversed", font: { size: 11 } },
    barmode: own.barmode ?? "relative",
    bargap: own.bargap ?? 0,
    hovermode: isMap ? "closest" : "x unified",
    hoversubplots: "axis",
    hoverlabel: { namelength: -1 },
    xaxis: { ...axis, showgrid: false, ticks: "outside", ...(chart.over_time && timeAxis()), ...own.xaxis },
    yaxis: { ...axis, exponentformat: "none", ticks: "", ticklabelstandoff: 4, ...own.yaxis },
  };
}

function stepNote(chart) {
  if (!chart.over_time || view.step * report.merged === 1) return "";
  const hours = Number((view.step * report.periodHours).toPrecision(6));
  const several = hours < 1 ? `${Math.round(60 * hours)} minutes` : hours % 24 ? `${hours} hours` : `${hours / 24} days`;
  const span = { 1: "hour", 24: "day" }[hours] ?? several;
  const more = view.step > 1 ? "; zoom in for more" : "";
  return `${chart.data[0].z && chart.data[0].meta ? "peak" : "mean"} of each ${span}${more}`;
}

function draw(number, yRange) {
  const chart = report.charts[number];
  const box = boxes[number];
  const layout = layoutOf(chart, box);
  if (yRange) Object.assign(layout.yaxis, { range: yRange, autorange: false });
  box.style.height = `${layout.height}px`;
  box.previousElementSibling.querySelector("small").textContent = stepNote(chart);
  const data = chart.over_time ? chart.data.map((each, i) => traceInView(each, box.data?.[i])) : chart.data;
  return Plotly.react(box, data, layout, config);
}

function follow(zoomed, change) {
  if (change["xaxis.autorange"]) {
    view = viewOf(0, report.periods);
  } else if ("xaxis.range[0]" in change || "xaxis.range" in change) {
    const [from, to] = boxes[zoomed].layout.xaxis.range.map(periodAt);
    const first = Math.min(Math.max(Math.ceil(from), 0), report.periods - 1);
    view = viewOf(first, Math.min(Math.max(Math.floor(to), first) + 1, report.periods));
  } else {
    return;
  }
  const yRange = "yaxis.range[0]" in change ? boxes[zoomed].layout.yaxis.range : undefined;
  report.charts.forEach((chart, number) => chart.over_time && draw(number, number === zoomed && yRange));
}

async function drawAll() {
  for (const [number, chart] of report.charts.entries()) {
    await draw(number);
    if (chart.over_time) boxes[number].on("plotly_relayout", (change) => follow(number, change));
    await new Promise((resume) => setTimeout(resume)); // let the browser show it
  }
  document.body.dataset.drawn = "all";
}

drawAll();
