// The gateway's API. A failure is an Error whose message is for people.

const TIMEOUT_MS = 30_000;

async function request(path, options) {
  const url = new URL(path, location.origin + location.pathname); // fetch refuses a base that holds a login.
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("The gateway does not answer. Check that it is on.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const get = (path, query = {}) => request(`api/${path}?${new URLSearchParams(query)}`);

export const post = (path, body = {}) =>
  request(`api/${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
