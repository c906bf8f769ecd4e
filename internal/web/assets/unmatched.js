// The names in the config and in maintenance windows that fit no series.

import {number} from './format.js';
import {name, quiet, section, table} from './parts.js';

const kinds = {
  series: 'Entry under series', while: 'Condition of a limit', maintenance: 'Maintenance window', group: 'Group member',
  watershed: 'Weather series of a model',
};

export function unmatchedSection({unmatched, unmatched_count: total}) {
  return total > 0 && section('Names to check in the settings',
    quiet('A setting applies only to series with exactly its name, and letter case matters.'),
    table(['Setting', 'Name', 'Matches', 'Near match'], unmatched.map(one => ({key: `${one.kind} ${one.name}`, cells: [
      kinds[one.kind] ?? one.kind, name(one.name), one.partly ? 'Only other series' : 'Nothing so far', one.near && name(one.near),
    ]}))),
    total > unmatched.length && quiet(`There are ${number(total - unmatched.length)} more.`));
}
