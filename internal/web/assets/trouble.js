// What is wrong with the daemon itself. It stands above every view.

import {h} from './dom.js';
import {count, duration} from './format.js';

const notice = (key, title, text) => h('p', {key}, h('b', null, `${title}: `), text);

export function troubleNotices({not_ready: notReady, backlog, failing_destinations: failing = [], other_daemons: others}) {
  return [
    notReady && notice('ready', 'Not ready, so alerts may be missing', `${notReady}.`),
    backlog && notice('backlog', 'Behind',
      `a backlog of ${count(backlog.messages, 'message')} is waiting, the oldest for ${duration(backlog.age_seconds)}.`),
    ...failing.map(({name, for_seconds: seconds, error}) =>
      notice(`to ${name}`, `Alerts are not reaching ${name}`, `${error}. It has failed for ${duration(seconds)}.`)),
    others && notice('others', 'Another daemon reads the same stream',
      `${others.join(', ')}. Alerts can come twice, so stop one, or run all with --cluster.`),
  ].filter(Boolean);
}

// unwatched says in a word or two why the incidents shown may not be all, if that is so.
export const unwatched = status => (status?.not_ready ? 'Not ready' : status?.backlog ? 'Behind' : '');
