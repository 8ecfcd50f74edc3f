export const BROWSER = { 'user-agent': 'Mozilla/5.0', accept: 'text/html' };

/** A request with no login but what `headers` hold. Redirects are not followed. */
export async function visit(url, headers = {}, request = {}) {
  const response = await fetch(url, { headers, redirect: 'manual', ...request });
  const text = await response.text();
  const isJson = text !== '' && response.headers.get('content-type')?.includes('json');
  return { status: response.status, headers: response.headers, text, json: isJson ? JSON.parse(text) : undefined };
}

export const logIn = (url, username = 'admin', password = 'admin', headers = {}) =>
  visit(
    `${url}/session`,
    { 'content-type': 'application/json', ...headers },
    { method: 'POST', body: JSON.stringify({ username, password }) },
  );

/** The header with which a browser would send back the cookies of a reply. */
export const cookieOf = ({ headers }) => ({
  cookie: headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; '),
});
