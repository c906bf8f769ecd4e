// The list of target-control groups, and one group.

import {actions} from './actions.js';
import {get, getPage} from './api.js';
import {h} from './dom.js';
import {count, duration, link, number} from './format.js';
import {badge, budgetFacts, facts, name, pager, quiet, section, seriesLink, table, when} from './parts.js';
import {plot} from './plot.js';
import {loadHistory, loadSeries, mostPlots} from './series.js';

function detection(group) {
  if (!group.time_to_detection_seconds) return 'Not known yet';
  return `${duration(group.time_to_detection_seconds)} for a change of ${number(100 * group.change)}%`;
}

export function groupTable(groups) {
  return table(['Group', 'Members', 'Time to detection'], groups.map(group => {
    const inRole = role => count(group.members.filter(member => member.role === role).length, role);
    return {key: group.name, cells: [
      [h('a', {href: link('group', group.name)}, name(group.name)), ' ', group.learning && badge('plain', 'learning')],
      `${inRole('target')}, ${inRole('control')}`,
      detection(group),
    ]};
  }));
}

export function memberTable({members}) {
  const largest = Math.max(1, ...members.map(member => Math.abs(member.weight)));
  const bar = weight => h('svg', {class: 'weight', 'aria-hidden': 'true'},
    h('rect', {x: `${50 + 50 * Math.min(weight, 0) / largest}%`, width: `${50 * Math.abs(weight) / largest}%`, height: '100%'}),
    h('line', {x1: '50%', x2: '50%', y2: '100%'}));
  return table(['Series', 'Role', 'Weight'], members.map(({series, role, weight, in_use: inUse}) =>
    ({key: series, cells: [seriesLink(series), role, inUse && weight !== null ? [bar(weight), number(weight, 3)] : badge('plain', 'not in use')]})));
}

export const groups = {
  tab: 'Groups',
  load: ({query}) => getPage('groups', {after: query.from, limit: 50}),
  draw: (page, list) => [
    h('h1', null, 'Groups'),
    quiet('A group compares target series with controls that share their weather, and so finds a change that either alone would hide.'),
    list.total > 0 ? groupTable(list.items) : h('p', null, 'The config has no groups.'),
    pager(page, list),
  ],
};

export const group = {
  tab: 'Groups',
  async load({names: [name]}) {
    const [[group], history] = await Promise.all([get('groups', {name}), loadHistory({group: name})]);
    return {group, history, plotted: await loadSeries(group.members.map(member => member.series))};
  },
  draw: (page, {group, history, plotted}) => [
    h('h1', null, name(group.name), ' ', group.learning && badge('plain', 'learning')),
    actions(page, {group: group.name}),
    history.open,
    facts(
      ['Time to detection', detection(group)],
      ['Compared every', group.block_seconds ? duration(group.block_seconds) : 'Not known yet'],
      ['Weights last set', when(group.reoptimized)],
      ...budgetFacts(group.budget)),
    section('Weights', memberTable(group), quiet(
      'The targets’ weights sum to 1. A control’s weight is the relative change in the targets that a change in it predicts. ',
      'Half of all changes of the set size are found within the time to detection.')),
    section('Members', h('div', {class: 'plots'}, plotted.map(series => {
      const id = `${series.station}/${series.variable}`;
      return plot(page, series, history.all.filter(event => event.series.includes(id)), {title: seriesLink(id)});
    })), group.members.length > mostPlots && quiet(`These are the first ${mostPlots}. The table links to the others.`)),
    history.past,
  ],
};
