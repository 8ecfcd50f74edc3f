/** A string literal that stays on one line and in ASCII, whatever a module has put in it. */
export function literal(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function propertyName(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : literal(name);
}

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, '  ');
}

export function objectType(members: readonly string[]): string {
  return members.length === 0 ? '{}' : `{\n${indent(members.join('\n'))}\n}`;
}

export function union(types: readonly string[]): string {
  return [...new Set(types)].join(' | ') || 'never';
}

/** A doc comment with its line end, or nothing. `tags` are ours; the paragraphs are a module's, and stay text. */
export function docComment(paragraphs: readonly (string | undefined)[], tags: readonly string[] = []): string {
  const prose = paragraphs.flatMap((paragraph) => inert(paragraph ?? '') || []).join('\n\n');
  const lines = [...(prose ? prose.split('\n') : []), ...tags];
  if (lines.length <= 1) return lines.map((line) => `/** ${line} */\n`).join('');
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join('\n')}\n */\n`;
}

/** Defuses whatever would end the comment, make a tag or a compiler directive, or steer a terminal or an editor. */
function inert(text: string): string {
  return text
    .replace(/\r\n?|[\u0085\u2028\u2029]/g, '\n')
    .replace(/(?!\n)[\p{Cc}\p{Bidi_Control}]/gu, ' ')
    .replaceAll('*/', '*\\/')
    .replace(/(?<![A-Za-z0-9])@/g, '\\@')
    .trim();
}
