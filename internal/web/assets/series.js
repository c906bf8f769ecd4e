// The list of stations, one station, and one series.

import {actions} from './actions.js';
import {get, getPage, unlessRefused} from './api.js';
import {h} from './dom.js';
import {count, duration, link, quantity, splitSeries} from './format.js';
import {badge, budgetFacts, countBadges, facts, filter, incidentList, name, pager, section, table, when} from './parts.js';
import {plot} from './plot.js';

export const mostPlots = 12;
const mostVariablesListed = 8;

// loadSeries fetches the first of some series with their windows, without those that have sent nothing.
export async function loadSeries(names) {
  const answers = await Promise.all(names.slice(0, mostPlots).map(splitSeries).map(([station, variable]) =>
    unlessRefused(get('series', {station, variable, windows: true}))));
  return answers.filter(Boolean).flat();
}

// loadHistory fetches a subject's open incidents apart from its past ones, which could crowd them out.
export async function loadHistory(subject) {
  const [open, past] = await Promise.all(['firing', 'resolved'].map(state => getPage('alerts', {...subject, state, limit: 20})));
  const ended = past.items.filter(event => !open.items.some(({id}) => id === event.id));
  const more = (open.next || past.next) && h('p', null, h('a', {href: `#/incidents?${new URLSearchParams({...subject, state: 'all'})}`}, 'All incidents'));
  return {
    all: [...open.items, ...ended],
    open: open.items.length > 0 && section('Open incidents', incidentList(open.items)),
    past: section('Past incidents', incidentList(ended, 'None.'), more),
  };
}

function stationRow({name: station, variables, open, stale, learning, time}) {
  const marks = [...countBadges(open), stale > 0 && badge('plain', `${stale} silent`), learning > 0 && badge('plain', `${learning} learning`)];
  return {key: station, cells: [
    h('a', {href: link('station', station)}, name(station)),
    marks.some(Boolean) ? marks : badge('plain', 'none open'),
    variables.slice(0, mostVariablesListed).join(', ') + (variables.length > mostVariablesListed ? ` and ${variables.length - mostVariablesListed} more` : ''),
    when(time),
  ]};
}

export const stations = {
  tab: 'Stations',
  load: ({query: {q, only, from}}) => getPage('stations', {q, only, after: from, limit: 50}),
  draw: (page, list) => [
    h('h1', null, 'Stations'),
    h('div', {class: 'controls'},
      h('input', {
        type: 'search', value: page.query.q ?? '', placeholder: 'Search stations and variables', 'aria-label': 'Search stations and variables',
        autocapitalize: 'off', spellcheck: 'false', oninput: event => page.refine({q: event.target.value}),
      }),
      filter(page, 'only', 'Show', [['', 'All'], ['open', 'With incidents'], ['stale', 'Silent'], ['learning', 'Learning']])),
    h('p', {class: 'quiet', role: 'status'}, count(list.total, 'station')),
    list.items.length > 0 && table(['Station', 'State', 'Variables', 'Latest reading'], list.items.map(stationRow)),
    pager(page, list),
  ],
};

const signals = {
  level: 'A level',
  counter: 'A counter, whose rate is watched',
  angle: 'An angle in degrees',
  state: 'An on/off state, with the usual level and length of each',
  rain: 'Rain, for which dry spells and storms are both ordinary',
};

const stateBadges = series => [
  series.stale && badge('warning', 'silent'), series.learning && badge('plain', 'learning'),
  series.signal && series.signal !== 'level' && badge('plain', series.signal),
];

export const station = {
  tab: 'Stations',
  load: ({names: [station], query}) => Promise.all([
    getPage('series', {station, windows: true, after: query.from, limit: mostPlots}), loadHistory({station})]),
  draw: (page, [list, history]) => [
    h('h1', null, name(page.names[0])),
    actions(page, {station: page.names[0]}),
    history.open,
    section(count(list.total, 'variable'), h('div', {class: 'plots'}, list.items.map(series =>
      plot(page, series, history.all.filter(event => event.series.includes(`${series.station}/${series.variable}`)), {
        title: [h('a', {href: link('series', series.station, series.variable)}, name(series.variable)), ' ', stateBadges(series)],
      })))),
    pager(page, list),
    history.past,
  ],
};

export const series = {
  tab: 'Stations',
  load: ({names: [station, variable]}) => Promise.all([get('series', {station, variable, windows: true}), loadHistory({station, variable})]),
  draw: (page, [[series], history]) => [
    h('h1', null, h('a', {href: link('station', series.station)}, name(series.station)), ' / ', name(series.variable), ' ', stateBadges(series)),
    actions(page, {station: series.station, variable: series.variable}),
    history.open,
    plot(page, series, history.all, {onset: history.all.find(event => event.state === 'firing')?.onset}),
    facts(
      ['Latest reading', [h('b', null, quantity(series.value, series.unit)), h('br'), when(series.time)]],
      ['Arrived', when(series.arrived)],
      ['Cadence', series.cadence_seconds ? duration(series.cadence_seconds) : 'Not known yet'],
      ['Watched as', signals[series.signal] ?? signals.level],
      ['Thresholds', series.learning ? 'Still learning, so they are rough' : 'Learned from this series'],
      ...budgetFacts(series.budget)),
    history.past,
  ],
};
