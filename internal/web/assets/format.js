// Numbers, times and names in words. Times are in UTC, as in the alerts' summaries.

const months = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

export function number(x, digits = 4) {
  const size = Math.abs(x);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return x.toExponential(2);
  return x.toLocaleString('en', size >= 10 ** digits ? {maximumFractionDigits: 0} : {maximumSignificantDigits: digits});
}

export const quantity = (x, unit) => (x === null ? 'missing' : `${number(x)} ${unit ?? ''}`.trim());

export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

export function duration(seconds) {
  const units = [[31_536_000, 'year'], [86_400, 'day'], [3600, 'hour'], [60, 'minute']];
  const [size, name] = units.find(([size]) => seconds >= 2 * size || seconds === size) ?? [1, 'second'];
  const amount = seconds / size;
  return count(amount >= 10 ? Math.round(amount) : Number(amount.toPrecision(2)), name);
}

export const clock = (time, seconds) => new Date(time).toISOString().slice(11, seconds ? 19 : 16);

export function day(time) {
  const date = new Date(time);
  return `${date.getUTCDate()} ${months[date.getUTCMonth()]}`;
}

export function month(time) {
  const date = new Date(time);
  return `${months[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

export const moment = (time, seconds) => `${new Date(time).getUTCDate()} ${month(time)} ${clock(time, seconds)} UTC`;

// link returns the address of a view, such as link('series', station, variable).
export const link = (...parts) => `#/${parts.map(encodeURIComponent).join('/')}`;

export function splitSeries(name) {
  const slash = name.indexOf('/');
  return [name.slice(0, slash), name.slice(slash + 1)];
}
