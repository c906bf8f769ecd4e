// The names in the config and in maintenance windows that fit no series.

import {number} from './format.js';
import {name, quiet, section, table} from './parts.js';

const kinds = {series: 'Entry under series', maintenance: 'Maintenance window', group: 'Group member', watershed: 'Weather series of a model'};

export function unmatchedSection({unmatched, unmatched_count: total}) {
  return total > 0 && section('Settings that match nothing',
    quiet('No series with these names has reported so far, so their settings apply to nothing. Letter case matters.'),
    table(['Setting', 'Name', 'Did you mean'], unmatched.map(one => ({key: `${one.kind} ${one.name}`, cells: [
      kinds[one.kind] ?? one.kind, name(one.name), one.near && name(one.near),
    ]}))),
    total > unmatched.length && quiet(`There are ${number(total - unmatched.length)} more.`));
}
