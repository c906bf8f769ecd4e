// Chooses the view from the address, and keeps it up to date. A view has
// load(page), which fetches its data, and draw(page, data), which describes it.

import {Refusal, get} from './api.js';
import {h, render} from './dom.js';
import {clock, moment} from './format.js';
import {group, groups} from './groups.js';
import {alert, incidents, overview} from './incidents.js';
import {quiet, sentence} from './parts.js';
import {series, station, stations} from './series.js';
import {troubleNotices, unwatched} from './trouble.js';

const refreshEvery = 2000, refreshHiddenEvery = 30_000;
const tabs = {Overview: '#/', Incidents: '#/incidents', Stations: '#/stations', Groups: '#/groups'};
// Keyed by the first part of the address, and the number of names after it.
const views = new Map(Object.entries({
  ' 0': overview, 'incidents 0': incidents, 'alert 1': alert, 'stations 0': stations,
  'station 1': station, 'series 2': series, 'groups 0': groups, 'group 1': group,
}));
const notFound = {load: () => Promise.reject(new Refusal('there is no such page')), draw: () => []};

const [header, trouble, main, footer] = ['header', '#trouble', 'main', 'footer'].map(selector => document.querySelector(selector));
let page, status, unreachable, timer;
let maintenance = [], latestRefresh = 0;

// A Page is one visit to a view. Its memory holds what the reader chose there.
class Page {
  #memory = new Map();

  constructor(hash) {
    const [, path, query] = hash.match(/^#?\/?([^?]*)\??(.*)$/);
    const [kind, ...names] = path.replace(/\/$/, '').split('/');
    this.path = path;
    this.query = Object.fromEntries(new URLSearchParams(query));
    this.view = views.get(`${kind} ${names.length}`) ?? notFound;
    try {
      this.names = names.map(decodeURIComponent);
    } catch {
      [this.view, this.names] = [notFound, []];
    }
  }

  get status() { return status; }

  get maintenance() { return maintenance.filter(window => Date.parse(window.end) > Date.parse(status.time)); }

  memory(key) {
    if (!this.#memory.has(key)) this.#memory.set(key, {});
    return this.#memory.get(key);
  }

  address(changes) {
    const query = String(new URLSearchParams(Object.entries({...this.query, ...changes}).filter(([, value]) => value)));
    return `#/${this.path}${query && '?'}${query}`;
  }

  // refine changes a filter and returns to the first page, without moving the focus.
  refine(changes) {
    history.replaceState(null, '', this.address({...changes, from: ''}));
    this.query = new Page(location.hash).query;
    draw();
    refresh();
  }

  draw() { draw(); }

  refresh() { return refresh(); }
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++latestRefresh;
  const [overall, own, windows] = await Promise.allSettled([get('status'), page.view.load(page), get('maintenance')]);
  if (mine !== latestRefresh) return;
  timer = setTimeout(refresh, document.hidden ? refreshHiddenEvery : refreshEvery);
  const refused = overall.status === 'fulfilled' && own.reason instanceof Refusal;
  unreachable = overall.reason ?? (refused ? undefined : own.reason);
  if (!unreachable) [status, page.data, page.refusal] = [overall.value, own.value, own.reason];
  maintenance = windows.value ?? maintenance;
  draw();
}

function content() {
  if (page.refusal) return [h('h1', null, 'Nothing to show'), h('p', {class: 'sentence'}, sentence(page.refusal.message))];
  if (!page.data) return !unreachable && quiet('Loading…');
  try {
    return page.view.draw(page, page.data);
  } catch (error) { // old content must not stand under a header that says it is fresh
    reportError(error);
    return [h('h1', null, 'This view cannot be drawn'), h('p', null, `${error}. Reload the page, or run “gaugewatch status”.`)];
  }
}

function troubleNotice() {
  if (unreachable) {
    return h('p', null, h('b', null, 'gaugewatch cannot be reached'), ` (${unreachable.message}). `,
      status && `What you see is from ${moment(status.time, true)}. `, 'This page keeps trying.');
  }
  return status && troubleNotices(status);
}

function draw() {
  const urgent = status ? status.open.critical + status.open.warning : 0;
  render(header,
    h('div', {class: 'bar'},
      h('a', {class: 'brand', href: '#/'}, h('img', {src: 'assets/icon.svg', alt: '', width: 22, height: 22}), 'gaugewatch'),
      h('nav', {'aria-label': 'Sections'}, Object.entries(tabs).map(([tab, href]) =>
        h('a', {href, 'aria-current': tab === page.view.tab && 'page'}, tab))),
      status && h('span', {class: 'updated'}, `Updated ${clock(status.time, true)} UTC`)),
    status?.banner && h('p', {class: 'banner'}, status.banner));
  render(trouble, troubleNotice());
  render(main, h('div', {key: page.path, class: unreachable ? 'outdated' : ''}, content()));
  render(footer, status && `gaugewatch ${status.version} · `, h('a', {href: 'api/v1/status'}, 'JSON'), ' · ', h('a', {href: 'metrics'}, 'Metrics'));
  const subject = page.names.join('/') || page.view.tab;
  const mark = unreachable ? 'offline' : [urgent, unwatched(status).toLowerCase()].filter(Boolean).join(', ');
  document.title = `${mark && `(${mark}) `}${subject ? `${subject} · ` : ''}gaugewatch`;
}

function visit() {
  page = new Page(location.hash);
  draw();
  refresh();
}

addEventListener('hashchange', () => {
  visit();
  main.focus({preventScroll: true});
  scrollTo(0, 0);
});
document.addEventListener('visibilitychange', () => document.hidden || refresh());
visit();
