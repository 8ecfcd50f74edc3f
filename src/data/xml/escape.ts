const REFERENCES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

// Each pattern also matches the characters that XML cannot hold at all, such as the control bytes that some devices
// send.
const IN_TEXT = /[&<>]|[^\t\n\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const IN_ATTRIBUTE = /[&<>"]|[^\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const NOT_XML = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const PLAIN = /^[ !#-%'-;=?-~]*$/;

function reference(character: string): string {
  return REFERENCES[character] ?? '\uFFFD';
}

export function escapeText(text: string): string {
  return PLAIN.test(text) ? text : text.replace(IN_TEXT, reference);
}

export function escapeAttribute(text: string): string {
  return PLAIN.test(text) ? text : text.replace(IN_ATTRIBUTE, reference);
}

/** `<name>text</name>`, or nothing if there is no text to give. */
export function textElement(name: string, text: string | undefined): string {
  return text === undefined ? '' : `<${name}>${escapeText(text)}</${name}>`;
}

/** The text with a replacement mark for each character that XML, and so YANG, cannot hold. */
export function printable(text: string): string {
  return text.replace(NOT_XML, '\uFFFD');
}
