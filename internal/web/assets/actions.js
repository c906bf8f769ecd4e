// The buttons that change things. Each opens a form that says what it will do.

import {Refusal, send} from './api.js';
import {h} from './dom.js';
import {name, quiet, sentence, table, when} from './parts.js';

const mostWindowsListed = 50;

function offers({station, variable, group}, event) {
  const what = name(group ?? (variable ? `${station}/${variable}` : `every series of ${station}`));
  const open = event?.state === 'firing';
  const acceptable = event ? open && ['behaviour', 'station', 'group'].includes(event.topic) : true;
  return [
    open && !event.acknowledged && {
      label: 'Acknowledge', done: 'Acknowledged.',
      effect: 'Tell the others that you are dealing with this. The incident stays open.',
      run: note => send('POST', `alerts/${encodeURIComponent(event.id)}/acknowledge`, note),
    },
    acceptable && (station || group) && {
      label: 'Accept new level', done: 'The present level is now the normal one.',
      effect: ['Take the present level of ', what, ' as normal, and resolve the alerts about the change. This cannot be undone.'],
      run: note => send('POST', 'accept', {station, variable, group, ...note}),
    },
    station && {
      label: 'Start maintenance', done: 'Maintenance has started.', timed: true,
      effect: ['From now, do not judge or learn from the readings of ', what, '.'],
      run: fields => send('POST', 'maintenance', {station, variable, ...fields}),
    },
  ].filter(Boolean);
}

async function submitChange(page, done, run) {
  const state = page.memory('actions');
  if (state.busy) return;
  state.busy = true;
  try {
    const {warning} = await run();
    Object.assign(state, {open: undefined, outcome: warning ? `${done} But ${sentence(warning)}` : done, failed: false});
  } catch (error) {
    const outcome = error instanceof Refusal ? `Not done: ${sentence(error.message)}` : `No answer (${error.message}), so it may not have been done.`;
    Object.assign(state, {outcome, failed: true});
  }
  state.busy = false;
  page.draw();
  if (!state.failed) document.querySelector('.outcome')?.focus({preventScroll: true}); // the button that had the focus is gone
  page.refresh();
}

function form(page, offer, close) {
  const field = (label, attributes) => h('label', {key: label}, label, h('input', attributes));
  const onsubmit = event => {
    event.preventDefault();
    submitChange(page, offer.done, () => offer.run(Object.fromEntries(new FormData(event.target))));
  };
  return h('form', {key: offer.label, class: 'card', 'aria-label': offer.label, onsubmit, onkeydown: event => { if (event.key === 'Escape') close(); }},
    h('p', null, offer.effect),
    offer.timed && quiet('The window goes by the readings’ own times, so it does not cover older ones that are replayed or simulated.'),
    h('div', {class: 'controls'},
      field('Your name (optional)', {name: 'by', autocomplete: 'name'}),
      field('Comment (optional)', {name: 'comment', autocomplete: 'off'}),
      offer.timed && field('For, such as 90m, 2h or 3d', {name: 'duration', value: '2h', required: '', autocapitalize: 'off'}),
      h('button', {class: 'primary'}, offer.label),
      h('button', {type: 'button', onclick: close}, 'Cancel')));
}

function outcome(page) {
  const state = page.memory('actions');
  return h('p', {key: 'outcome', class: `outcome ${state.failed ? 'critical' : 'resolved'}`, role: 'status', tabindex: -1}, state.outcome);
}

function windowTable(page, windows) {
  const ending = ({id}) => h('button', {
    type: 'button', onclick: () => submitChange(page, 'Maintenance has ended.', () => send('DELETE', `maintenance/${encodeURIComponent(id)}`, {})),
  }, 'End');
  return windows.length > 0 && [
    table(['In maintenance', 'From', 'Until', 'Note', 'Action'], windows.slice(0, mostWindowsListed).map(window => ({key: window.id, cells: [
      name(`${window.station}/${window.variable ?? '*'}`), when(window.start), when(window.end),
      [window.by, window.comment].filter(Boolean).join(': '), window.source === 'api' ? ending(window) : 'Set in the config',
    ]}))),
    windows.length > mostWindowsListed && quiet('There are more. “gaugewatch maintenance” lists them all.'),
  ];
}

export const maintenanceList = (page, windows) => [windowTable(page, windows), outcome(page)];

// actions offers what can be done about a series, a station or a group, and about one of its incidents if given.
export function actions(page, subject, event) {
  const state = page.memory('actions'), all = offers(subject, event), chosen = all.find(offer => offer.label === state.open);
  const toggle = (label, focus) => {
    Object.assign(state, {open: label, outcome: undefined});
    page.draw();
    document.querySelector(focus)?.focus();
  };
  const windows = page.maintenance.filter(({station, variable}) =>
    station === subject.station && (!variable || !subject.variable || variable === subject.variable));
  return h('div', {class: 'actions'},
    h('div', {class: 'controls'}, all.map(offer => h('button', {
      key: offer.label, type: 'button', 'aria-expanded': String(offer === chosen),
      onclick: () => toggle(offer === chosen ? undefined : offer.label, '.actions input'),
    }, offer.label))),
    chosen && form(page, chosen, () => toggle(undefined, '.actions button')),
    maintenanceList(page, windows));
}
