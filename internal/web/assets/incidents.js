// The overview, the list of incidents, and one incident with its evidence.

import {actions, maintenanceList} from './actions.js';
import {get, getPage, unlessRefused} from './api.js';
import {h} from './dom.js';
import {count, duration, link, number, quantity} from './format.js';
import {groupTable, memberTable} from './groups.js';
import {
  asOf, budgetFacts, endingOf, eventBadges, facts, filter, incidentList, kindOf, name, pager, quiet, section, seriesLink, severities, table, when,
} from './parts.js';
import {plot} from './plot.js';
import {loadSeries, mostPlots} from './series.js';
import {unwatched} from './trouble.js';
import {unmatchedSection} from './unmatched.js';

function headline(status, open) {
  if (unwatched(status)) return `${unwatched(status)}: ${open > 0 ? `${count(open, 'open incident')} known` : 'incidents may be missing'}`;
  return open > 0 ? count(open, 'open incident') : status.series > 0 ? 'No open incidents' : 'No readings yet';
}

export const overview = {
  tab: 'Overview',
  load: () => Promise.all([get('alerts', {state: 'resolved', limit: 5}), getPage('groups', {limit: 5})]),
  draw(page, [past, groups]) {
    const {status} = page;
    const open = severities.reduce((sum, severity) => sum + status.open[severity], 0);
    const tile = (href, amount, label, tone) => h('a', {key: label, href, class: `card tile ${amount > 0 && tone || ''}`}, h('b', null, number(amount)), label);
    return [
      h('h1', null, headline(status, open)),
      status.series === 0 && !unwatched(status) && quiet('Publish readings on gauge.obs.<station>, or send a file with “gaugewatch publish”. New series need no set-up.'),
      h('div', {class: 'tiles'},
        tile('#/incidents?severity=critical', status.open.critical, 'critical', 'critical'),
        tile('#/incidents?severity=warning', status.open.warning, 'warning', 'warning'),
        tile('#/stations', status.stations, 'stations'),
        tile('#/stations', status.series, 'series'),
        tile('#/stations?only=stale', status.stale, 'silent series', 'warning'),
        tile('#/stations?only=learning', status.learning, 'still learning')),
      open > 0 && section('Open, most severe first', incidentList(status.urgent),
        open > status.urgent.length && h('p', null, h('a', {href: '#/incidents'}, `All ${number(open)} open incidents`))),
      unmatchedSection(status),
      page.maintenance.length > 0 && section('Maintenance', maintenanceList(page, page.maintenance)),
      past.length > 0 && section('Recently ended', incidentList(past), h('p', null, h('a', {href: '#/incidents?state=resolved'}, 'All past incidents'))),
      groups.total > 0 && section('Groups', groupTable(groups.items),
        groups.next && h('p', null, h('a', {href: '#/groups'}, `All ${number(groups.total)} groups`))),
    ];
  },
};

export const incidents = {
  tab: 'Incidents',
  load({query: {state, severity, station, variable, group, from}}) {
    return getPage('alerts', {state, severity, station, variable, group, before: from, limit: 50});
  },
  draw(page, list) {
    const subject = page.query.group ?? [page.query.station, page.query.variable].filter(Boolean).join('/');
    return [
      h('h1', null, 'Incidents', subject && [' of ', name(subject)]),
      h('div', {class: 'controls'},
        filter(page, 'state', 'State', [['', 'Open'], ['resolved', 'Past'], ['all', 'Both']]),
        filter(page, 'severity', 'Severity', [['', 'Any'], ['critical', 'Critical'], ['warning', 'Warning'], ['info', 'Info']])),
      incidentList(list.items, 'No incident fits.'),
      pager(page, list),
    ];
  },
};

const causes = {sensor: 'The sensor, more likely than the water', water: 'The water, more likely than the sensor'};

// What each detector saw. One that is not listed is shown by its name alone.
const detectorDescriptions = new Map(Object.entries({
  rate_of_change: 'A change faster than usual',
  spike: 'A reading or two far from those around them',
  ramp: 'A quick, smooth move',
  usual_range: 'Readings beyond the highs or lows of most days',
  outlier_maps: 'A few readings shaped like a spike',
  step: 'A step in the level',
  cusum: 'Departures from the forecast that add up on one side',
  shift_maps: 'Recent means shaped like a shift',
  inverse_sequential: 'Recent values unlike those before them',
  drift: 'A slow, steady move in one direction',
  trend_maps: 'Recent means shaped like a trend',
  climatology: 'A level outside what this series has been used to',
  noise: 'More scatter than usual',
  spectral: 'A change in the rhythm of the scatter',
  flat_line: 'The same value for longer than usual',
  attenuated_signal: 'Less movement than usual',
  absurd_value: 'A reading over 100,000 times the size of this series',
  limits: 'A reading beyond a limit in the config',
  silence: 'Time without a reading',
  stream: 'Messages known to have left the stream unread',
  clock: 'How far the readings are dated from their arrival',
  host_step: 'A step of the host’s clock',
  host_step_while_down: 'A step of the host’s clock while gaugewatch was not running',
  stream_step: 'A step of the clock by which NATS stores readings',
  stream_offset: 'How far the clock of NATS is from the host’s',
  dropped: 'Readings that were late or rejected',
  received: 'All the readings that came meanwhile',
  stations: 'Stations with the same trouble',
  missing: 'Readings in a row without a value',
  multivariate: 'The station’s variables, out of their usual relation',
  target_control: 'The targets, away from what the controls predict',
}));

const offset = seconds => `${duration(Math.abs(seconds))} ${seconds < 0 ? 'behind' : 'ahead'}`;

const evidenceFormats = new Map(Object.entries({
  silence: duration, clock: offset, host_step: offset, host_step_while_down: offset, stream_step: offset, stream_offset: offset,
}));

// What an incident is about, if it names no station.
const places = {stream: 'The stream of readings', host_clock: 'The hosts', capacity: 'New series', clock: 'Many stations', dropped: 'Several senders'};

function evidenceTable(event) {
  if (event.evidence.length === 0) return quiet('This kind of incident rests on no statistic.');
  return table(['Detector', 'What it saw', 'Statistic', 'Threshold'], event.evidence.map(({detector, statistic, threshold}, i) => {
    const show = evidenceFormats.get(detector) ?? (x => quantity(x, detector === 'limits' ? event.unit : ''));
    return {key: i, cells: [h('code', null, detector), detectorDescriptions.get(detector), h('b', null, show(statistic)), show(threshold)]};
  }));
}

function sizeFacts({kind, topic, limit, detail, from, to, unit}) {
  if (from === undefined || to === undefined) return [];
  if (kind === 'flatline' && topic === 'state') return [[`Usually ${detail} for at most`, duration(from)], ['When raised', duration(to)]];
  if (kind === 'flatline') return [['Stuck at', quantity(to, unit)]];
  if (limit === 'rate') return [['Change allowed', quantity(from, unit)], ['Change seen', quantity(to, unit)]];
  const labels = topic === 'limits' ? ['Limit', 'Seen'] : kind === 'variance' ? ['Usual noise', 'Noise seen'] : ['Expected', 'Seen'];
  return [[labels[0], quantity(from, unit)], [labels[1], quantity(to, unit)]];
}

function whereLink(event) {
  if (event.group) return h('a', {href: link('group', event.group)}, name(event.group));
  if (event.variable) return seriesLink(event.series[0]);
  if (event.topic === 'dropped' && event.station && event.series.length === 0) return name(event.station); // it may have no page
  if (event.station) return h('a', {href: link('station', event.station)}, name(event.station));
  if (places[event.topic]) return places[event.topic];
  return h('a', {href: '#/stations?only=stale'}, 'Silent stations');
}

export const alert = {
  tab: 'Incidents',
  async load({names: [id]}) {
    const event = await get(`alerts/${encodeURIComponent(id)}`);
    const group = event.group && (await unlessRefused(get('groups', {name: event.group})))?.[0];
    const names = group ? group.members.map(member => member.series) : event.series;
    return {event, group, names, plotted: await loadSeries(names)};
  },
  draw(page, {event, group, names, plotted}) {
    const watched = group || (event.variable && plotted[0]), over = event.state === 'resolved', taken = event.acknowledged;
    const evidence = section('Evidence', evidenceTable(event));
    return [
      h('p', {class: 'meta'}, eventBadges(event), h('span', null, kindOf(event)), h('span', null, whereLink(event))),
      asOf(event),
      h('h1', {class: 'summary'}, event.summary),
      facts(
        ['Began', when(event.onset)], [over ? 'Ended' : 'Latest alert', when(event.time)], ...sizeFacts(event),
        ['Likely cause', causes[event.cause]], ['Ended because', over && endingOf(event).reason],
        ['Controls', event.no_controls && 'None in use, so the targets are judged against their own past'],
        ['Acknowledged', taken && [name(taken.by), ', ', when(taken.time), taken.comment && [': ', name(taken.comment)]]]),
      actions(page, event, event),
      plotted.length > 1 && evidence, // many plots would push it out of sight
      h('div', {class: 'plots'}, plotted.map(series => {
        const id = `${series.station}/${series.variable}`;
        return plot(page, series, event.series.includes(id) ? [event] : [], {title: seriesLink(id), onset: event.onset});
      })),
      names.length > mostPlots && quiet(`These are the first ${mostPlots} series.`),
      plotted.length <= 1 && evidence,
      group && section('Weights now', memberTable(group)),
      section('Background', facts(
        ...(watched ? budgetFacts(watched.budget) : []),
        ['Learning', watched?.learning && 'Still learning, so thresholds are rough'],
        ['Labels', Object.entries(event.labels ?? {}).map(([label, value]) => `${label}: ${value}`).join(', ')],
        ['Incident', h('a', {href: `api/v1/alerts/${encodeURIComponent(event.id)}`}, h('code', null, event.id))])),
    ];
  },
};
