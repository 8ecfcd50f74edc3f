/** Someone else's text as a description. Descriptions are CommonMark, so whatever could be markup is escaped. */
export function asProse(text: string): string {
  return text
    .split(/\n\s*\n/)
    .map((paragraph) =>
      paragraph
        .trim()
        .replace(/\s+/g, ' ')
        .replace(/[\\`*_[\]<>&|~]|^[-+#=]|(?<=^\d{1,9})[.)]/g, '\\$&'),
    )
    .join('\n\n');
}

/** A description made of the paragraphs that are not empty. */
export function describe(...paragraphs: (string | false | undefined)[]): string | undefined {
  return asProse(paragraphs.filter(Boolean).join('\n\n')) || undefined;
}
