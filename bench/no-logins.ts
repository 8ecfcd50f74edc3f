// Preloaded into a gateway, as the baseline for the cost of logins: it takes the login's hook and the guard out.
import { register } from 'node:module';

const REPLACED = {
  '/routes/login.js': `const caller = { name: '', role: 'admin', address: '' };
    export function requireLogin(app) { app.decorateRequest('caller', { getter: () => caller }); }
    export function challengeFor() {}
    export function hasOnlyCookie() {}
    export const WRONG_PASSWORD = '', FOREIGN_NAME = '';`,
  '/access/guard.js': 'export function Guarded(datastore) { return datastore; }',
};
const hooks = `export function load(url, context, next) {
  const [, source] = ${JSON.stringify(Object.entries(REPLACED))}.find(([ending]) => url.endsWith(ending)) ?? [];
  return source ? { format: 'module', source, shortCircuit: true } : next(url, context);
}`;
register(`data:text/javascript,${encodeURIComponent(hooks)}`);
