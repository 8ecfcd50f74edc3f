import { quote } from '../runtime/suggest.ts';

/** Gives the text for request number `index`, from 0. */
export type TextTemplate = (index: number) => string;

const FORMS = '{{n}}, {{1..48}} or {{up|down}}';

/** Reads a text with placeholders. `what` names it in errors, which never quote the text: it may hold a password. */
export function parseTemplate(text: string, what: string, encode = (value: string): string => value): TextTemplate {
  let line = 1;
  const parts = text.split(/(\{\{(?!\{)(?:[^{}]*\}\})?)/).map((part, position): TextTemplate => {
    const place = `${what}, line ${line}`;
    line += part.split('\n').length - 1;
    if (position % 2 === 0) return () => part;
    const inside = part.slice(2, -2);
    if (inside === 'n') return (index) => String(index + 1);
    if (inside.includes('|')) {
      const choices = inside.split('|').map(encode);
      return (index) => choices[index % choices.length] as string;
    }
    const [, from, to] = /^(\d{1,15})\.\.(\d{1,15})$/.exec(inside) ?? [];
    if (from === undefined) throw new Error(`${place}: a "{{" must start ${FORMS}`);
    const [first, count] = [Number(from), Number(to) - Number(from) + 1];
    if (count < 1) throw new Error(`${place}: the range ${quote(inside)} must count upwards`);
    return (index) => String(first + (index % count));
  });
  return (index) => parts.reduce((filled, part) => filled + part(index), '');
}
