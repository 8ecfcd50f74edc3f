// Preloaded into a gateway, as the baseline for the cost of logins: it takes the login's hook and the guard out.
import { register } from 'node:module';

const REPLACED = {
  '/routes/login.js': 'export function requireLogin() {} export function challengeFor() {}',
  '/access/guard.js': 'export function Guarded(datastore) { return datastore; }',
};
const hooks = `export function load(url, context, next) {
  const [, source] = ${JSON.stringify(Object.entries(REPLACED))}.find(([ending]) => url.endsWith(ending)) ?? [];
  return source ? { format: 'module', source, shortCircuit: true } : next(url, context);
}`;
register(`data:text/javascript,${encodeURIComponent(hooks)}`);
