// The plot of one series. Positions are percentages of the frame, so it fits any width unmeasured.

import {h} from './dom.js';
import {clock, day, duration, moment, month, number, quantity} from './format.js';
import {quiet, switcher} from './parts.js';

const flagNames = {3: 'suspect', 4: 'fail'};
const second = 1000, minute = 60 * second, hour = 60 * minute, fullDay = 24 * hour;
const percent = x => `${x.toFixed(2)}%`;

// ranges returns the points of each range, shortest first. Each adds the older
// means of a coarser window to the finer points before it.
function ranges(windows) {
  const all = [];
  for (const {step_seconds: step, points} of windows) {
    const finer = all.at(-1) ?? [];
    const older = points
      .map(p => ({...p, time: Date.parse(p.time), step: step * second, mean: all.length > 0}))
      .filter(p => p.value !== null && (finer.length === 0 || p.time < finer[0].time));
    if (older.length > (finer.length > 0 ? 1 : 0)) all.push([...older, ...finer]);
  }
  return all;
}

// rangeShowing picks the shortest range with some calm before an onset, or else the middle one.
function rangeShowing(all, onset) {
  if (!onset) return Math.min(1, all.length - 1);
  const found = all.findIndex(points => Date.parse(onset) - points[0].time >= (points.at(-1).time - points[0].time) / 5);
  return found < 0 ? all.length - 1 : found;
}

// runs splits points where readings are lacking, so that no line crosses a gap.
function runs(points) {
  const all = [];
  points.forEach((p, i) => {
    if (i === 0 || p.time - points[i - 1].time > 2.5 * Math.max(p.step, points[i - 1].step)) all.push([]);
    all.at(-1).push(p);
  });
  return all;
}

function valueScale(points, limits) {
  let low = Math.min(...points.map(p => p.value)), high = Math.max(...points.map(p => p.value));
  const spread = high - low || Math.abs(high) / 10 || 1;
  // A far limit or a very wide band would flatten the readings, so neither sets the scale.
  const near = [...limits, ...points.flatMap(p => [p.low, p.high])].filter(v => v !== null && v > low - spread && v < high + spread);
  const floor = low >= 0 ? 0 : -Infinity;
  low = Math.max(floor, Math.min(low, ...near)) - spread / 12;
  high = Math.max(high, ...near) + spread / 12;
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = [1, 2, 5, 10].map(m => m * power).find(step => (high - low) / step <= 6);
  const ticks = Array.from({length: 7}, (_, i) => (Math.ceil(low / step) + i) * step).filter(v => v <= high);
  return {low, high, ticks, y: v => Math.max(-1000, Math.min(1000, 100 * (high - v) / (high - low)))};
}

function timeScale(points, end) {
  const start = points[0].time, span = Math.max(end - start, points[0].step) * 1.02;
  const steps = [second, 5 * second, 15 * second, minute, 5 * minute, 15 * minute, 30 * minute, hour, 2 * hour, 4 * hour, 6 * hour, 12 * hour,
    fullDay, 2 * fullDay, 4 * fullDay, 7 * fullDay, 14 * fullDay, 28 * fullDay];
  const step = steps.find(step => span / step <= 5) ?? span / 4;
  const label = t => (step > 28 * fullDay ? month(t) : t % fullDay === 0 ? day(t) : clock(t, step < minute));
  const x = t => Math.max(0, Math.min(100, 100 * (t - start) / span));
  const ticks = Array.from({length: 6}, (_, i) => (Math.ceil(start / step) + i) * step).filter(t => x(t) < 97);
  return {start, span, ticks, label, x};
}

function axes(time, value) {
  return h('g', {class: 'axes'},
    value.ticks.map(v => [
      h('line', {x2: '100%', y1: percent(value.y(v)), y2: percent(value.y(v))}),
      h('text', {x: -6, y: percent(value.y(v)), dy: 4, 'text-anchor': 'end'}, number(v, 6)),
    ]),
    time.ticks.map(t => h('text', {x: percent(time.x(t)), y: '100%', dy: 17, 'text-anchor': 'middle'}, time.label(t))));
}

function curves(points, {x}, {y}) {
  const trace = (run, field) => run.map(p => `${x(p.time).toFixed(2)} ${y(p[field]).toFixed(2)}`).join('L');
  const banded = runs(points.filter(p => p.low !== null && p.high !== null));
  return h('svg', {viewBox: '0 0 100 100', preserveAspectRatio: 'none', width: '100%', height: '100%'},
    h('path', {class: 'band', d: banded.map(run => `M${trace(run, 'high')}L${trace([...run].reverse(), 'low')}Z`).join('')}),
    h('path', {class: 'line', d: runs(points).map(run => `M${trace(run, 'value')}h0`).join('')}));
}

const endOf = event => (event.state === 'resolved' ? Date.parse(event.time) : Infinity);

function incidentSpan(event, {x}) {
  const left = x(Date.parse(event.onset)), place = {x: percent(left), width: percent(Math.max(x(endOf(event)) - left, 0.4))};
  return h('g', {key: event.id, class: `span ${event.severity}`},
    h('title', null, event.summary), h('rect', {...place, class: 'wash', height: '100%'}), h('rect', {...place, height: 3}));
}

function describePoint(p, unit) {
  return [
    moment(p.time, p.step < minute),
    quantity(p.value, unit) + (p.mean ? ` (mean over ${duration(p.step / second)})` : ''),
    p.low !== null && p.high !== null && `expected ${number(p.low)} to ${number(p.high)}`,
    flagNames[p.flag] && `flagged ${flagNames[p.flag]}`,
  ].filter(Boolean).join(' · ');
}

// cursorControls let the pointer and the arrow keys pick a point.
function cursorControls(points, time, at, moveTo) {
  const point = event => {
    const frame = event.currentTarget.getBoundingClientRect();
    const t = time.start + time.span * (event.clientX - frame.left) / frame.width;
    moveTo(points.reduce((a, b) => (Math.abs(b.time - t) < Math.abs(a.time - t) ? b : a)).time);
  };
  return {
    onpointermove: point,
    onpointerdown: point,
    onpointerleave: event => event.pointerType === 'mouse' && moveTo(undefined),
    onblur: () => queueMicrotask(() => moveTo(undefined)), // a blur can come in the middle of a render
    onkeydown: event => {
      const next = points[{ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: points.length - 1}[event.key]];
      if (!next) return;
      event.preventDefault();
      moveTo(next.time);
    },
  };
}

function legend(entries) {
  return h('ul', {class: 'legend'}, entries.map(([key, text, tone = '']) => text && h('li', {key}, h('i', {class: `key-${key} ${tone}`}), text)));
}

const limitNames = {low: 'Low limit', high: 'High limit', warn_low: 'Low warning', warn_high: 'High warning'};
const limitClass = key => key.startsWith('warn_') ? 'warning-limit' : 'limit';

// describeRules words the parts of a series' limits that are not lines.
function describeRules({limits: {rate, for_seconds: delay, while: condition}}) {
  const ends = ['above', 'below'].filter(side => side in (condition ?? {})).map(side => `${side} ${number(condition[side])}`);
  return [
    rate && `The limit on change is ${number(rate.max)} in ${duration(rate.per_seconds)}.`,
    delay && `A breach must last ${duration(delay)}.`,
    condition && `The limits apply while ${condition.variable} is ${ends.join(' and ')}.`,
  ].filter(Boolean).join(' ');
}

// plot draws a series with its windows. With an onset, it opens on a range that shows that time.
export function plot(page, series, incidents, {title, onset} = {}) {
  const id = `${series.station}/${series.variable}`, all = ranges(series.windows ?? []);
  const heading = h('h3', null, title ?? 'Readings', series.unit && h('span', {class: 'quiet'}, ` ${series.unit}`));
  if (all.length === 0) return h('figure', {key: id, class: 'card plot'}, heading, quiet('There are too few readings to plot yet.'));

  const chosen = page.memory(`plot ${id}`);
  const range = Math.min(chosen.range ?? rangeShowing(all, onset), all.length - 1), points = all[range];
  const limits = Object.keys(limitNames).filter(key => key in series.limits).map(key => [key, series.limits[key]]);
  const time = timeScale(points, Math.max(points.at(-1).time, Date.parse(series.time)));
  const value = valueScale(points, limits.map(([, limit]) => limit));
  const picked = points.findIndex(p => p.time === chosen.cursor), at = picked < 0 ? points.length - 1 : picked;
  const dot = (p, kind, r) => h('circle', {class: kind, cx: percent(time.x(p.time)), cy: percent(value.y(p.value)), r});
  const flagged = flag => points.some(p => p.flag === flag) && `Flagged ${flagNames[flag]}`;
  const shown = incidents.filter(event => endOf(event) >= time.start && Date.parse(event.onset) <= time.start + time.span);
  const firstReading = points.find(p => !p.mean), inScale = v => v >= value.low && v <= value.high;
  const choose = change => {
    Object.assign(chosen, change);
    page.draw();
  };

  return h('figure', {key: id, class: 'card plot'},
    h('figcaption', null, heading, all.length > 1 && switcher(`Range of ${id}`,
      all.map((points, i) => [i, duration((points.at(-1).time - points[0].time) / second)]), range, range => choose({range}))),
    h('svg', {
      class: 'frame', tabindex: 0, role: 'slider', 'aria-label': `Plot of ${id}. The arrow keys step through its points`,
      'aria-valuemax': points.length - 1, 'aria-valuenow': at, 'aria-valuetext': describePoint(points[at], series.unit),
      ...cursorControls(points, time, at, cursor => choose({cursor})),
    },
    shown.map(event => incidentSpan(event, time)), axes(time, value), curves(points, time, value),
    points[0].mean && h('line', {class: 'join', x1: percent(time.x(firstReading.time)), x2: percent(time.x(firstReading.time)), y2: '100%'}),
    limits.map(([key, limit]) => inScale(limit) &&
      h('line', {class: limitClass(key), x2: '100%', y1: percent(value.y(limit)), y2: percent(value.y(limit))})),
    points.map(p => flagNames[p.flag] && dot(p, `flag ${flagNames[p.flag]}`, 3)),
    picked >= 0 && dot(points[at], 'cursor', 6)),
    h('p', {class: 'readout'}, describePoint(points[at], series.unit)),
    onset && Date.parse(onset) < time.start && quiet('The incident began before this plot does.'),
    describeRules(series) && quiet(describeRules(series)),
    legend([
      ['band', 'Expected'],
      ['join', points[0].mean && 'Means left of this line'],
      ...['limit', 'warning-limit'].map(kind => [kind, limits.filter(([key]) => limitClass(key) === kind)
        .map(([key, limit]) => `${limitNames[key]} ${number(limit)}${inScale(limit) ? '' : ' (off the scale)'}`).join(', ')]),
      ['suspect', flagged(3)], ['fail', flagged(4)], ['span', shown.length > 0 && 'Incident', shown[0]?.severity],
    ]));
}
