// Pieces that several views share.

import {h} from './dom.js';
import {count, duration, link, moment, number, splitSeries} from './format.js';

const kinds = {
  outlier: 'Outlier', shift: 'Shift in level', trend: 'Trend', variance: 'Change in noise', flatline: 'Stuck sensor',
  range: 'Out of range', stale: 'Silence', multivariate: 'Several variables', target_control: 'Targets against controls',
};

export const severities = ['critical', 'warning', 'info'];

// Some topics of the kind stale are no silence.
const topics = {clock: 'Logger’s clock', host_clock: 'Host’s clock', dropped: 'Dropped readings', capacity: 'Capacity'};
const stateKinds = {flatline: 'Overdue switch', outlier: 'Unexpected value'};

export const kindOf = event => (event.topic === 'state' ? stateKinds[event.kind] : topics[event.topic]) ?? kinds[event.kind] ?? event.kind;

// name keeps right-to-left text in a name from reordering the words around it.
export const name = text => h('bdi', null, text);

export const badge = (tone, text = tone) => h('span', {class: `badge ${tone}`}, text);

export const countBadges = open => severities.map(severity => open[severity] > 0 && badge(severity, `${number(open[severity])} ${severity}`));

export const seriesLink = series => h('a', {href: link('series', ...splitSeries(series))}, name(series));

export const quiet = (...text) => h('p', {class: 'quiet'}, text);

// sentence ends the daemon's words with a full stop, unless they ask a question.
export const sentence = text => (text.endsWith('?') ? text : `${text}.`);

export const section = (title, ...content) => h('section', {key: title}, h('h2', null, title), content);

// when shows a time in UTC, with the reader's own time as a tooltip.
export const when = time => (time ? h('time', {datetime: time, title: new Date(time).toString()}, moment(time)) : 'never');

// facts lists [label, content] pairs, and skips those without content.
export function facts(...pairs) {
  return h('dl', {class: 'facts'}, pairs.map(([label, content]) =>
    content && h('div', {key: label}, h('dt', null, label), h('dd', null, content))));
}

// table takes rows of {key, cells}. On a phone, each cell shows its heading beside it.
export function table(headings, rows) {
  return h('table', null,
    h('thead', null, h('tr', null, headings.map(heading => h('th', {scope: 'col'}, heading)))),
    h('tbody', null, rows.map(({key, cells}) =>
      h('tr', {key}, cells.map((cell, i) => h('td', {'data-label': headings[i]}, h('div', null, cell)))))));
}

// Only a recovery is shown in green. An event that an earlier release stored does not say whether it was one.
const endings = {
  recovered: {tone: 'resolved', label: 'recovered', reason: 'The readings are back as they were'},
  learned: {tone: 'plain', label: 'learned, not recovered', reason: 'The change lasted for so long that later readings are judged against it'},
  closed: {tone: 'plain', label: 'closed', reason: 'It was closed, which does not mean that the readings are back'},
};

export const endingOf = event => endings[event.ending ?? (event.learned && 'learned')] ?? {tone: 'plain', label: 'ended'};

export function eventBadges(event) {
  if (event.state === 'resolved') return [badge(endingOf(event).tone, endingOf(event).label), badge('plain', `was ${event.severity}`)];
  return [badge(event.severity), event.acknowledged && badge('plain', 'acknowledged')];
}

const freshSeconds = 3600;

// asOf dates the sentence of an incident that has been open for a while, since "for 3 hours" was counted at its latest alert.
export function asOf(event) {
  const age = (Date.now() - new Date(event.time)) / 1000;
  return event.state === 'firing' && age > freshSeconds && h('p', {class: 'meta'}, h('span', null, 'Still open. As of ', when(event.time), `, ${duration(age)} ago:`));
}

export function incidentList(events, none) {
  if (events.length === 0) return quiet(none);
  return h('ul', {class: 'incidents'}, events.map(event =>
    h('li', {key: event.id, class: `card incident ${event.state === 'resolved' ? endingOf(event).tone : event.severity}`},
      asOf(event),
      h('a', {href: link('alert', event.id)}, event.summary),
      h('p', {class: 'meta'}, eventBadges(event),
        h('span', null, kindOf(event)),
        h('span', null, name(event.group ?? (event.variable ? event.series[0] : event.station ?? 'Whole network'))),
        h('span', null, 'began ', when(event.onset)),
        event.state === 'resolved' && h('span', null, 'ended ', when(event.time))))));
}

export function budgetFacts({interval_seconds: interval, watched_seconds: watched, alerts}) {
  if (!interval) return [];
  const allowed = watched / interval;
  return [
    ['Budget', `One needless alert in ${duration(interval)}`],
    ['Alert rate', [
      `${count(alerts, 'alert')} in ${duration(watched)}; the budget allows ${number(allowed, 2)}. `,
      alerts > Math.max(1, allowed) && [badge('plain', 'over budget'), ' Real faults count too.'],
    ]],
  ];
}

// switcher is a row of buttons, of which one is pressed. Choices are [value, label].
export function switcher(label, choices, current, choose) {
  return h('div', {class: 'switcher', role: 'group', 'aria-label': label}, choices.map(([value, text]) =>
    h('button', {key: value, type: 'button', 'aria-pressed': String(value === current), onclick: () => choose(value)}, text)));
}

// filter is a switcher for one parameter of the page's address.
export function filter(page, parameter, label, choices) {
  return switcher(label, choices, page.query[parameter] ?? '', value => page.refine({[parameter]: value}));
}

export function pager(page, {next}) {
  return (page.query.from || next) && h('nav', {class: 'pager', 'aria-label': 'Pages'},
    page.query.from && h('a', {key: 'first', href: page.address({from: ''})}, '← First page'),
    next && h('a', {key: 'next', href: page.address({from: next}), rel: 'next'}, 'Next page →'));
}
