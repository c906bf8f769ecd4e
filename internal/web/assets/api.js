// Calls to the daemon. Paths are relative, so the page works under a proxy's prefix.

const timeout = 10_000;

// A Refusal is the daemon's own answer. Any other error means that it was not reached.
export class Refusal extends Error {}

async function call(path, parameters, options) {
  // The base leaves out credentials in the page's address, which fetch refuses.
  const url = new URL(`api/v1/${path}`, location.origin + location.pathname);
  for (const [name, value] of Object.entries(parameters)) {
    if (value) url.searchParams.set(name, value);
  }
  const response = await fetch(url, {...options, signal: AbortSignal.timeout(timeout)});
  const body = response.headers.get('Content-Type')?.startsWith('application/json') ? await response.json() : null;
  if (response.ok) return {body, headers: response.headers};
  if (body?.error) throw new Refusal(body.error);
  throw new Error(`HTTP ${response.status}`);
}

export async function get(path, parameters = {}) {
  return (await call(path, parameters)).body;
}

// getPage returns a list's items, their total where known, and the cursor of the next page, if any.
export async function getPage(path, parameters) {
  const {body, headers} = await call(path, parameters);
  const next = new URLSearchParams(headers.get('Link')?.match(/\?(.*)>/)[1]);
  return {items: body, total: Number(headers.get('X-Total-Count')), next: next.get('after') ?? next.get('before')};
}

export async function send(method, path, body) {
  return (await call(path, {}, {method, headers: {'Content-Type': 'application/json'}, body: JSON.stringify(body)})).body;
}

// unlessRefused gives null in place of a refusal, for the parts that a view can do without.
export function unlessRefused(answer) {
  return answer.catch(error => {
    if (error instanceof Refusal) return null;
    throw error;
  });
}
